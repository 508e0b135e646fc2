package serve

import (
	"context"
	"crypto/x509"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
)

// The test service's methods. Each runs the rig's handler.
const (
	forVehicles = "/test.Service/ForVehicles"
	forStaff    = "/test.Service/ForStaff"
	forgotten   = "/test.Service/Forgotten" // is missing from the policy
)

// rig is a server with its authorities, files, clock and log.
type rig struct {
	*Server
	t                       *testing.T
	dir                     string
	config                  Config
	servers, devices, staff *devpki.Authority
	handler                 func(context.Context) (string, error)
	unready                 atomic.Pointer[error]
	skew                    atomic.Int64
	log                     logBuffer
}

func authority(name string) *devpki.Authority {
	return must.Get(devpki.NewAuthority(name, devpki.Around(time.Now())))
}

// newRig starts a server, once adjust has had its way. The default handler names the caller.
func newRig(t *testing.T, adjust ...func(*rig)) *rig {
	t.Helper()
	t.Parallel()
	r := &rig{t: t, dir: t.TempDir(), servers: authority("servers"), devices: authority("devices"), staff: authority("staff")}
	must.Succeed(r.t, must.Get(r.servers.Server("127.0.0.1", "localhost")).Write(r.path("server")))
	r.write("devices.pem", devpki.PEM(r.devices.Root()))
	r.write("staff.pem", devpki.PEM(r.staff.Root()))
	r.write("crl.pem", must.Get(r.staff.CRL()))
	r.config = Config{
		Cert: r.path("server.pem"), Key: r.path("server.key"), StaffRoots: r.path("staff.pem"), CRLs: []string{r.path("crl.pem")},
		ReloadInterval: 10 * time.Millisecond, RateLimit: 1e6,
		Now:    func() time.Time { return time.Now().Add(time.Duration(r.skew.Load())) },
		Logger: slog.New(slog.NewTextHandler(&r.log, nil)),
	}
	r.handler = func(ctx context.Context) (string, error) {
		c := authz.From(ctx)
		if c.Role == authz.Vehicle {
			return "vehicle " + c.Vehicle.String(), nil
		}
		return string(c.Role) + " " + c.Person.String(), nil
	}
	for _, f := range adjust {
		f(r)
	}
	var err error
	r.Server, err = Start(r.config, r.service())
	must.Succeed(r.t, err)
	t.Cleanup(func() { must.Succeed(r.t, r.Close()) })
	return r
}

func (r *rig) service() Service {
	desc := &grpc.ServiceDesc{ServiceName: "test.Service", HandlerType: (*any)(nil)}
	for _, method := range []string{forVehicles, forStaff, forgotten} {
		desc.Methods = append(desc.Methods, grpc.MethodDesc{
			MethodName: filepath.Base(method),
			Handler: func(_ any, ctx context.Context, decode func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
				if err := decode(new(wrapperspb.StringValue)); err != nil {
					return nil, err
				}
				return intercept(ctx, nil, &grpc.UnaryServerInfo{FullMethod: method}, func(ctx context.Context, _ any) (any, error) {
					answer, err := r.handler(ctx)
					return wrapperspb.String(answer), err
				})
			},
		})
	}
	return Service{
		Name: "test", DeviceRoots: r.path("devices.pem"),
		Policy:   authz.Policy{forVehicles: {authz.Vehicle}, forStaff: {authz.Registrar, authz.Approver}},
		Register: func(s grpc.ServiceRegistrar) { s.RegisterService(desc, r) },
		Ready: func(context.Context) error {
			if err := r.unready.Load(); err != nil {
				return *err
			}
			return nil
		},
	}
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) write(name string, data []byte) {
	must.Succeed(r.t, files.Replace(r.path(name), data, 0o600))
}

func (r *rig) read(name string) []byte { return must.Get(os.ReadFile(r.path(name))) }

func (r *rig) registrar() *devpki.Identity { return must.Get(r.staff.Staff("registrar", "desk-1")) }

func (r *rig) dial(id *devpki.Identity) *grpc.ClientConn { return r.dialTrusting(id, r.servers.Pool()) }

func (r *rig) dialTrusting(id *devpki.Identity, roots *x509.CertPool) *grpc.ClientConn {
	conn := must.Get(mtls.Dial(r.Addr(), mtls.Client{Certificate: id.TLS(), Roots: roots}))
	r.t.Cleanup(func() { conn.Close() })
	return conn
}

func (r *rig) call(conn *grpc.ClientConn, method string) (string, error) {
	reply := new(wrapperspb.StringValue)
	err := conn.Invoke(r.t.Context(), method, new(wrapperspb.StringValue), reply)
	return reply.GetValue(), err
}

func (r *rig) wantAnswer(conn *grpc.ClientConn, method, want string) {
	r.t.Helper()
	if got, err := r.call(conn, method); err != nil || got != want {
		r.t.Fatalf("%s = %q, %v; want %q", method, got, err, want)
	}
}

func (r *rig) wantRefusal(conn *grpc.ClientConn, method string, reason fault.Reason) fault.Error {
	r.t.Helper()
	_, err := r.call(conn, method)
	if !fault.Is(err, reason) {
		r.t.Fatalf("%s: got %#v, want %s", method, err, reason)
	}
	return *fault.From(err)
}

func (r *rig) get(path string) (int, string) {
	response, err := http.Get("http://" + r.OpsAddr() + path)
	must.Succeed(r.t, err)
	defer response.Body.Close()
	return response.StatusCode, string(must.Get(io.ReadAll(response.Body)))
}

func (r *rig) eventually(what string, holds func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("timed out waiting for %s; the log:\n%s", what, &r.log)
		}
	}
}

func (r *rig) awaitMetric(line string) {
	r.t.Helper()
	r.eventually(line, func() bool {
		_, metrics := r.get("/metrics")
		return strings.Contains(metrics, line)
	})
}

func (r *rig) awaitLog(text string) {
	r.t.Helper()
	r.eventually(text, func() bool { return strings.Contains(r.log.String(), text) })
}

// reloading makes a change to the TLS files and waits until the server has taken it up.
func (r *rig) reloading(change func()) {
	r.t.Helper()
	before := r.store.Current()
	change()
	r.eventually("a reload", func() bool { return r.store.Current() != before })
}

type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
