package serve

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/server/preflight"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
)

// inOneFile returns a chain with its key, so that a reload sees both at once.
func inOneFile(t *testing.T, id *devpki.Identity) []byte {
	prefix := t.TempDir() + "/id"
	must.Do(id.Write(prefix))
	return append(must.Get(os.ReadFile(prefix+".pem")), must.Get(os.ReadFile(prefix+".key"))...)
}

// unchecked serves TLS with any certificate, as the first release did.
func unchecked(t *testing.T, id *devpki.Identity) string {
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))
	server := grpc.NewServer(grpc.Creds(credentials.NewTLS(&tls.Config{Certificates: []tls.Certificate{id.TLS()}})))
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

func TestACertificateThatNoClientAcceptsIsRefusedAndExplained(t *testing.T) {
	r := newRig(t)
	loopback := []net.IP{net.IPv4(127, 0, 0, 1)}
	during := func(from, until time.Duration) *devpki.Authority {
		return r.servers.During(devpki.Validity{From: time.Now().Add(from), Until: time.Now().Add(until)})
	}
	lapsed := must.Get(during(-2*time.Hour, -time.Hour).Intermediate("lapsed")).During(devpki.Around(time.Now()))
	good := r.read("server.pem")
	for name, c := range map[string]struct {
		id             *devpki.Identity
		cause, notSaid string
	}{
		"expired":           {must.Get(during(-2*time.Hour, -time.Hour).Server("127.0.0.1")), "expired at", "check"},
		"early":             {must.Get(during(time.Hour, 2*time.Hour).Server("127.0.0.1")), "holds from", "roots"},
		"a lapsed issuer":   {must.Get(lapsed.Server("127.0.0.1")), `"CN=lapsed" expired at`, "check"},
		"no name":           {must.Get(r.servers.Server()), "no DNS name or IP address", "call it"},
		"for clients alone": {must.Get(r.servers.Issue(&x509.Certificate{IPAddresses: loopback, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}})), "serverAuth", "roots"},
	} {
		conn := must.Get(mtls.Dial(unchecked(t, c.id), mtls.Client{Certificate: r.registrar().TLS(), Roots: r.servers.Pool()}))
		_, hint := r.call(conn, forStaff)
		conn.Close()
		r.write("server.pem", inOneFile(t, c.id))
		_, atStart := Start(r.config, r.service())
		for when, err := range map[string]error{"to a client": hint, "at the start": atStart, "on reload": r.store.ForceReload()} {
			if err == nil || !strings.Contains(err.Error(), c.cause) || strings.Contains(err.Error(), c.notSaid) {
				t.Errorf("%s, %s: %v", name, when, err)
			}
		}
		r.awaitMetric(`aee_tls_last_reload_successful{authority="test"} 0`)
		r.wantAnswer(r.dial(r.registrar()), forStaff, "registrar aee.test/desk-1")
		r.write("server.pem", good)
		r.awaitMetric(`aee_tls_last_reload_successful{authority="test"} 1`)
	}
}

// files names the rig's files, and those of a trust directory that is still empty.
func (r *rig) files() mtls.Files {
	return mtls.Files{
		Cert: r.config.Cert, Key: r.config.Key, DeviceRoots: r.path("devices.pem"), StaffRoots: r.config.StaffRoots, CRLs: r.config.CRLs,
		ApproverRoots: r.path("approvers.pem"), ServerRoots: r.path("servers.pem"),
	}
}

func TestACertificateIsNotReplacedByOneThatTheServerRootsRefuse(t *testing.T) {
	r := newRig(t)
	r.write("servers.pem", devpki.PEM(r.servers.Root()))
	store := must.Get(mtls.NewStore(r.files()))
	renewed := must.Get(must.Get(r.servers.Intermediate("online")).Server("127.0.0.1"))

	r.write("server.pem", inOneFile(t, &devpki.Identity{Key: renewed.Key, Chain: renewed.Chain[:1]}))
	if _, err := store.Reload(); err == nil || !strings.Contains(err.Error(), "missing intermediate") {
		t.Errorf("on reload: %v", err)
	}
	if warnings := must.Get(r.files().Load()).Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0].Error(), "missing intermediate") {
		t.Errorf("at the start: %v", warnings)
	}
	r.write("server.pem", inOneFile(t, renewed))
	must.Get(store.Reload())
	if warnings := store.Current().Warnings(); len(warnings) != 1 || !strings.Contains(warnings[0].Error(), "lacks localhost") {
		t.Errorf("with a name less: %v", warnings)
	}
}

func TestApproverRootsVouchForApproversAlone(t *testing.T) {
	r := newRig(t)
	court := authority("court")
	store := must.Get(mtls.NewStore(r.files()))
	identify := func(id *devpki.Identity) (authz.Caller, error) {
		return authz.Identify(store.Current(), id.Chain, time.Now())
	}
	judge := named(court, "spiffe://court/approver/a", "spiffe://court/investigator/a")
	if _, err := identify(judge); err == nil {
		t.Error("an approver was known before its root")
	}

	r.write("approvers.pem", devpki.PEM(court.Root()))
	must.Get(store.Reload())
	if c, err := identify(judge); err != nil || !c.ByApproverRoots || !c.Has(authz.Approver) || c.Has(authz.Investigator) {
		t.Errorf("got %+v, %v", c, err)
	}
	if c, err := identify(must.Get(r.staff.Staff("approver", "b"))); err != nil || c.ByApproverRoots || !c.Has(authz.Approver) {
		t.Errorf("under the staff root: %+v, %v", c, err)
	}
	for _, role := range append(authz.Staff(), authz.Vehicle) {
		if _, err := identify(must.Get(court.Staff(string(role), "c"))); (err == nil) != (role == authz.Approver) {
			t.Errorf("%s: %v", role, err)
		}
	}

	r.write("crl.pem", must.Get(court.CRL(judge.Chain[0])))
	must.Get(store.Reload())
	if _, err := identify(judge); handshakeCause(err) != causeRevoked {
		t.Errorf("once revoked: %v", err)
	}
}

func TestCheckListsEveryProblem(t *testing.T) {
	r := newRig(t)
	var report preflight.Report
	if r.files().Check(&report); report.Count(preflight.OK) != 4 || len(report.Findings) != 4 {
		t.Errorf("good files: %v", report.Findings)
	}

	past := devpki.Validity{From: time.Now().Add(-2 * time.Hour), Until: time.Now().Add(-time.Hour)}
	ending := must.Get(devpki.NewAuthority("ending", devpki.Validity{Until: time.Now().Add(time.Hour)}))
	r.write("server.pem", devpki.PEM(must.Get(r.servers.During(past).Server()).Chain...))
	r.write("devices.pem", devpki.PEM(r.staff.Root(), ending.Root()))
	r.write("approvers.pem", []byte("empty"))
	r.write("crl.pem", must.Get(authority("staff").CRL()))
	files := r.files()
	files.CRLs = append(files.CRLs, r.path("absent.crl"))
	report = preflight.Report{}
	files.Check(&report)
	var all strings.Builder
	for _, f := range report.Findings {
		if all.WriteString(f.Detail + "\n"); f.Level != preflight.OK && f.Remedy == "" {
			t.Errorf("no remedy: %v", f)
		}
	}
	for _, want := range []string{"is not the key of", "expired at", "no DNS name", "is in both", "approvers.pem", "did not sign", "absent.crl", "expires at"} {
		if !strings.Contains(all.String(), want) {
			t.Errorf("%q is not among\n%s", want, &all)
		}
	}
	if report.Count(preflight.Problem) != 7 {
		t.Errorf("got %v", report.Findings)
	}
}
