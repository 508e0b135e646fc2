package opener_test

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/server/serve"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
	"github.com/aee-v2x/aee/services/issuer"
	"github.com/aee-v2x/aee/services/opener"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

const (
	day  = 24 * time.Hour
	week = 7 * day
)

var groupStart = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

// A world is a real issuer and a real opener on one clock, which stands still
// unless a test moves it.
type world struct {
	t     *testing.T
	kit   *devpki.Kit
	clock atomic.Int64
	logs  lockedBuffer // the opener's

	issuerConfig issuer.Config
	openerConfig opener.Config
	issuer       *issuer.Server
	opener       *opener.Server

	court *devpki.Authority // the approver roots, once there is a quorum
}

// eachDatabase runs test in a started world on SQLite, and in one on Postgres.
func eachDatabase(t *testing.T, test func(*testing.T, *world)) {
	t.Parallel()
	pgtest.Each(t, func(t *testing.T, url string) { test(t, worldAt(t, url).start()) })
}

// onSQLite returns a world that has not started.
func onSQLite(t *testing.T) *world { return worldAt(t, filepath.Join(t.TempDir(), "test.db")) }

// worldAt returns a world with migrated databases in or beside an empty one.
func worldAt(t *testing.T, url string) *world {
	registry, cases := url, url+".opener"
	if database.DialectOf(url) == database.Postgres {
		registry, cases = must.Get(database.FreshSchema(t.Context(), url, "issuer")), must.Get(database.FreshSchema(t.Context(), url, "opener"))
	}
	must.Succeed(t, issuer.Migrate(t.Context(), registry))
	must.Succeed(t, opener.Migrate(t.Context(), cases))
	return newWorld(t, registry, cases)
}

func newWorld(t *testing.T, registry, cases string) *world {
	w := &world{t: t, kit: must.Get(devpki.Create(t.TempDir(), devpki.Options{Schedule: aee.Schedule{Start: groupStart}}))}
	w.clock.Store(groupStart.Add(time.Hour).Unix())
	w.issuerConfig, w.openerConfig = throwaway.IssuerConfig(w.kit, registry, w.now), throwaway.OpenerConfig(w.kit, cases, registry, w.now)
	w.issuerConfig.EpochsAhead = 0
	for _, c := range []*serve.Config{&w.issuerConfig.Config, &w.openerConfig.Config} {
		c.RateLimit, c.CallTimeout = 100_000, 5*time.Minute
	}
	w.openerConfig.Logger = slog.New(slog.NewTextHandler(&w.logs, &slog.HandlerOptions{Level: slog.LevelDebug}))
	return w
}

func (w *world) now() time.Time          { return time.Unix(w.clock.Load(), 0).UTC() }
func (w *world) advance(d time.Duration) { w.clock.Add(int64(d / time.Second)) }
func (w *world) trust() *trust.Directory { return must.Get(trust.Load(w.openerConfig.Trust)) }

func (w *world) start() *world {
	w.startIssuer()
	w.startOpener()
	return w
}

// startIssuer starts the issuer, or restarts it, which writes a heartbeat.
func (w *world) startIssuer() {
	if w.issuer != nil {
		must.Succeed(w.t, w.issuer.Close())
	}
	server := must.Get(issuer.Start(w.t.Context(), w.issuerConfig))
	w.issuer = server
	w.t.Cleanup(func() { _ = server.Close() })
}

// startOpener starts the opener, or restarts it.
func (w *world) startOpener() {
	if w.opener != nil {
		must.Succeed(w.t, w.opener.Close())
	}
	w.opener = w.replica()
}

func (w *world) replica() *opener.Server {
	server := must.Get(opener.Start(w.t.Context(), w.openerConfig))
	w.t.Cleanup(func() { _ = server.Close() })
	return server
}

func (w *world) dial(address string, id *devpki.Identity) *grpc.ClientConn {
	conn := must.Get(mtls.Dial(address, mtls.Client{Certificate: id.TLS(), Roots: w.kit.Servers.Pool(), Now: w.now}))
	w.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// sql runs statements behind a service's back.
func (w *world) sql(url string, statements ...string) {
	w.t.Helper()
	db := must.Get(database.Open(w.t.Context(), database.Config{URL: url}))
	defer db.Close()
	for _, statement := range statements {
		if _, err := db.ExecContext(w.t.Context(), statement); err != nil {
			w.t.Fatalf("%s: %v", statement, err)
		}
	}
}

// enrol has a vehicle join for the present epoch, and returns a subject that it
// signed, with three messages.
func (w *world) enrol(vehicle string) *aeev1.CaseSubject {
	return subjectBy(w.join(vehicle, w.kit.Devices), 3, 20)
}

type member struct {
	*aee.Member
	event *aee.Event
	group aee.GroupID
}

func (w *world) join(vehicle string, maker *devpki.Authority) member {
	ctx := w.t.Context()
	registrar := aeev1.NewRegistrarServiceClient(w.dial(w.issuer.Addr(), must.Get(w.kit.IssuerStaff.Staff("registrar", "desk-1"))))
	must.Get(registrar.ApproveVehicles(ctx, &aeev1.ApproveVehiclesRequest{VehicleIds: []string{vehicle}}))

	group, epoch, err := w.trust().Groups().At(w.now())
	must.Succeed(w.t, err)
	id, key, unit := group.ID(), aee.GenerateMemberKey(), must.Get(maker.Device(vehicle))
	request := must.Get(key.Join(group, must.Get(aee.ParseVehicleID(vehicle))))
	signature := must.Get(device.Sign(unit.Key, unit.Chain, request, w.now(), epoch, epoch))
	resp := must.Get(aeev1.NewEnrolmentServiceClient(w.dial(w.issuer.Addr(), unit)).Enrol(ctx, &aeev1.EnrolRequest{
		GroupId: id[:], VehicleId: vehicle, JoinRequest: request.Bytes(),
		DeviceSignature: &aeev1.DeviceSignature{
			Chain: signature.DER(), Time: timestamppb.New(w.now()), FirstEpoch: uint32(epoch), LastEpoch: uint32(epoch), Signature: signature.Value,
		},
	}))
	credential := must.Get(aee.ParseCredential(resp.GetCredentials()[0]))
	return member{must.Get(key.Accept(group, epoch, credential)), must.Get(group.Event(epoch, []byte("junction-1 at noon"))), id}
}

func subjectBy(m member, messages, size int) *aeev1.CaseSubject {
	signer := must.Get(m.Signer(m.event))
	subject := &aeev1.CaseSubject{
		GroupId: m.group[:], Epoch: uint32(m.event.Epoch()), Event: m.event.Name(), Signature: must.Get(signer.GroupSign(nil)).Bytes(),
	}
	for i := range messages {
		message := bytes.Repeat([]byte{byte(i)}, size)
		subject.EventMessages = append(subject.EventMessages, &aeev1.EventMessage{Message: message, Signature: must.Get(signer.EventSign(message)).Bytes()})
	}
	return subject
}

func appendFile(t *testing.T, path string, data []byte) {
	must.Succeed(t, os.WriteFile(path, append(must.Get(os.ReadFile(path)), data...), 0o600))
}

type lockedBuffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

// errOf drops a call's result.
func errOf[T any](_ T, err error) error { return err }

func wantReason(t *testing.T, err error, reason fault.Reason) {
	t.Helper()
	if !fault.Is(err, reason) {
		t.Fatalf("got error %v, want %s", err, reason)
	}
}

func wantEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}
