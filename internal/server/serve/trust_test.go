package serve

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"
	"golang.org/x/text/encoding/unicode"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
)

const (
	denied    = aeev1.ErrorReason_ERROR_REASON_ROLE_NOT_ALLOWED
	untrusted = aeev1.ErrorReason_ERROR_REASON_CERTIFICATE_UNTRUSTED
	expired   = aeev1.ErrorReason_ERROR_REASON_CERTIFICATE_EXPIRED
	revoked   = aeev1.ErrorReason_ERROR_REASON_CERTIFICATE_REVOKED
)

func named(a *devpki.Authority, uris ...string) *devpki.Identity {
	template := new(x509.Certificate)
	for _, uri := range uris {
		template.URIs = append(template.URIs, must.Get(url.Parse(uri)))
	}
	return must.Get(a.Issue(template))
}

func TestRolesDecideAndTheDefaultIsDeny(t *testing.T) {
	r := newRig(t)
	vehicle, registrar := r.dial(must.Get(r.devices.Device("unit-7"))), r.dial(r.registrar())
	r.wantAnswer(vehicle, forVehicles, "vehicle UNIT-7")
	r.wantAnswer(registrar, forStaff, "registrar aee.test/desk-1")
	r.wantRefusal(vehicle, forStaff, denied)
	r.wantRefusal(registrar, forVehicles, denied)
	r.wantRefusal(r.dial(must.Get(r.staff.Staff("auditor", "desk-1"))), forStaff, denied)
	for _, method := range []string{forgotten, "/test.Service/Absent", forStaff[1:], "/" + forStaff, strings.ToLower(forStaff)} {
		r.wantRefusal(registrar, method, denied)
	}
	r.awaitMetric(`aee_rpc_requests_total{authority="test",code="PermissionDenied",method="unknown"} 5`)
}

func TestOnePersonUnderTwoRolesAndSpellings(t *testing.T) {
	r := newRig(t)
	both := named(r.staff, "spiffe://Example.org/auditor/Desk-1", "spiffe://example.org/approver/desk-1")
	r.wantAnswer(r.dial(both), forStaff, "approver example.org/desk-1")
}

func TestRefusedCertificatesAreLoggedCountedAndExplained(t *testing.T) {
	r := newRig(t)
	past := devpki.Validity{From: time.Now().Add(-2 * time.Hour), Until: time.Now().Add(-time.Hour)}
	lost := r.registrar()
	r.reloading(func() { r.write("crl.pem", must.Get(r.staff.CRL(lost.Chain[0]))) })
	bare := must.Get(must.Get(r.staff.Intermediate("desks")).Staff("registrar", "desk-1"))
	bare.Chain = bare.Chain[:1]
	for _, c := range []struct {
		name   string
		id     *devpki.Identity
		cause  string
		reason fault.Reason
	}{
		{"a manufacturer's registrar", must.Get(r.devices.Staff("registrar", "desk-1")), causeUntrusted, untrusted},
		{"a vehicle from the staff root", must.Get(r.staff.Device("UNIT-7")), causeUntrusted, untrusted},
		{"a namesake of the root", must.Get(authority("staff").Staff("registrar", "desk-1")), causeUntrusted, untrusted},
		{"a server's certificate", must.Get(r.devices.Server("UNIT-7")), causeUntrusted, untrusted},
		{"no intermediate", bare, causeUntrusted, untrusted},
		{"expired", must.Get(r.staff.During(past).Staff("registrar", "desk-1")), causeExpired, expired},
		{"revoked", lost, causeRevoked, untrusted},
		{"no vehicle ID", must.Get(r.devices.Device("not an ID")), causeNoIdentity, untrusted},
		{"no name", named(r.staff, "spiffe://a/registrar/"), causeNoIdentity, untrusted},
		{"two people", named(r.staff, "spiffe://a/registrar/b", "spiffe://a/approver/c"), causeNoIdentity, untrusted},
	} {
		t.Log(c.name)
		failures := func() float64 { return testutil.ToFloat64(r.metrics.handshakeFailures.WithLabelValues(c.cause)) }
		before := failures()
		conn := r.dial(c.id)
		if e := r.wantRefusal(conn, forStaff, c.reason); !strings.Contains(e.Message, "refused your certificate") {
			t.Errorf("no hint in %q", e.Message)
		}
		conn.Close()
		r.eventually("a count of "+c.cause, func() bool { return failures() > before })
		r.awaitLog("cause=" + c.cause)
	}
}

func TestOnlyTLS13WithACertificate(t *testing.T) {
	r := newRig(t)
	for cause, config := range map[string]*tls.Config{
		causeNoCertificate: {RootCAs: r.servers.Pool()},
		causeProtocol:      {RootCAs: r.servers.Pool(), Certificates: []tls.Certificate{r.registrar().TLS()}, MaxVersion: tls.VersionTLS12},
		causeClientRefused: {RootCAs: r.staff.Pool()},
	} {
		conn, err := tls.Dial("tcp", r.Addr(), config)
		if err == nil {
			_, err = io.ReadFull(conn, make([]byte, 1))
			conn.Close()
		}
		if err == nil {
			t.Errorf("%s: the server spoke", cause)
		}
		r.awaitMetric(fmt.Sprintf(`aee_tls_handshake_failures_total{authority="test",cause=%q} 1`, cause))
	}
}

func TestAnOpenConnectionIsCheckedOnEveryCall(t *testing.T) {
	r := newRig(t)
	desks := must.Get(r.staff.Intermediate("desks"))
	id := must.Get(desks.During(devpki.Validity{From: time.Now().Add(-time.Hour), Until: time.Now().Add(time.Hour)}).Staff("registrar", "desk-1"))
	conn := r.dial(id)
	accepted := func() { t.Helper(); r.wantAnswer(conn, forStaff, "registrar aee.test/desk-1") }
	accepted()

	r.skew.Store(int64(2 * time.Hour))
	r.wantRefusal(conn, forStaff, expired)
	r.skew.Store(0)
	accepted()

	r.reloading(func() { r.write("crl.pem", must.Get(desks.CRL(id.Chain[0]))) })
	r.wantRefusal(conn, forStaff, revoked)
	r.reloading(func() { r.write("crl.pem", must.Get(r.staff.CRL(desks.Chain[0]))) })
	r.wantRefusal(conn, forStaff, revoked)
	// A list in its authority's name counts, whichever key signed it.
	r.reloading(func() { r.write("crl.pem", must.Get(authority("desks").CRL(id.Chain[0]))) })
	r.wantRefusal(conn, forStaff, revoked)
	// But a namesake that a manufacturer certified cannot revoke it.
	namesake := must.Get(r.devices.Intermediate("desks"))
	r.reloading(func() {
		r.write("crl.pem", append(must.Get(namesake.CRL(id.Chain[0])), devpki.PEM(namesake.Chain[0])...))
	})
	accepted()

	r.reloading(func() { r.write("staff.pem", devpki.PEM(authority("successor").Root())) })
	r.wantRefusal(conn, forStaff, untrusted)
	r.awaitMetric(`aee_tls_handshakes_total{authority="test"} 1`)
}

func TestABundleHoldsAnOldAndANewRoot(t *testing.T) {
	r := newRig(t)
	next := authority("staff") // the same name, with a new key
	r.reloading(func() { r.write("staff.pem", devpki.PEM(r.staff.Root(), next.Root())) })
	r.wantAnswer(r.dial(r.registrar()), forStaff, "registrar aee.test/desk-1")
	r.wantAnswer(r.dial(must.Get(must.Get(next.Intermediate("desks")).Staff("registrar", "desk-2"))), forStaff, "registrar aee.test/desk-2")
}

// Kubernetes links each file to ..data/NAME, and replaces the link ..data.
func TestReloadThroughASwappedLink(t *testing.T) {
	mount := func(r *rig, version string, id *devpki.Identity) {
		must.Succeed(r.t, id.Write(r.path(version+"/tls")))
		must.Succeed(r.t, os.Symlink(version, r.path("..new")))
		must.Succeed(r.t, os.Rename(r.path("..new"), r.path("..data")))
	}
	r := newRig(t, func(r *rig) {
		mount(r, "..1", must.Get(r.servers.Server("127.0.0.1")))
		must.Succeed(r.t, errors.Join(os.Symlink("..data/tls.pem", r.path("tls.pem")), os.Symlink("..data/tls.key", r.path("tls.key"))))
		r.config.Cert, r.config.Key = r.path("tls.pem"), r.path("tls.key")
	})
	r.wantAnswer(r.dial(r.registrar()), forStaff, "registrar aee.test/desk-1")

	next := authority("next servers")
	r.reloading(func() { mount(r, "..2", must.Get(must.Get(next.Intermediate("online")).Server("127.0.0.1"))) })
	r.wantAnswer(r.dialTrusting(r.registrar(), next.Pool()), forStaff, "registrar aee.test/desk-1")

	_, err := r.call(r.dial(r.registrar()), forStaff)
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); !ok || !strings.Contains(err.Error(), "server-roots.pem") {
		t.Errorf("a client with the old root got %v", err)
	}
}

func TestABrokenFileKeepsTheLastGoodSet(t *testing.T) {
	r := newRig(t)
	must.Succeed(r.t, must.Get(r.servers.Server("127.0.0.1")).Write(r.path("other")))
	for _, c := range []struct {
		file   string
		broken []byte
	}{
		{"server.key", r.read("other.key")},
		{"server.pem", nil},
		{"staff.pem", append(r.read("staff.pem"), "-----BEGIN CERTIFICATE-----\n!\n-----END CERTIFICATE-----\n"...)},
		{"staff.pem", r.read("devices.pem")},
		{"crl.pem", must.Get(authority("staff").CRL())},
		{"devices.pem", r.read("devices.pem")[:100]},
	} {
		good := r.read(c.file)
		r.write(c.file, c.broken)
		r.awaitMetric(`aee_tls_last_reload_successful{authority="test"} 0`)
		r.awaitLog(r.path(c.file))
		r.wantAnswer(r.dial(r.registrar()), forStaff, "registrar aee.test/desk-1")
		r.write(c.file, good)
		r.awaitMetric(`aee_tls_last_reload_successful{authority="test"} 1`)
	}
}

func TestFilesSavedByPowerShell(t *testing.T) {
	r := newRig(t, func(r *rig) {
		for _, name := range []string{"server.pem", "server.key", "staff.pem", "devices.pem", "crl.pem"} {
			crlf := strings.ReplaceAll(string(r.read(name)), "\n", "\r\n")
			r.write(name, must.Get(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes([]byte(crlf))))
		}
	})
	r.wantAnswer(r.dial(r.registrar()), forStaff, "registrar aee.test/desk-1")
}

func TestAClientWithAWrongClockIsToldSo(t *testing.T) {
	r := newRig(t)
	conn := must.Get(mtls.Dial(r.Addr(), mtls.Client{Certificate: r.registrar().TLS(), Roots: r.servers.Pool(), Now: func() time.Time { return time.Unix(0, 0) }}))
	defer conn.Close()
	_, err := r.call(conn, forStaff)
	if _, ok := errors.AsType[x509.CertificateInvalidError](err); !ok || !strings.Contains(err.Error(), "clock") {
		t.Errorf("got %v", err)
	}
}

func TestExpiryIsExported(t *testing.T) {
	soon := time.Now().Add(time.Hour)
	r := newRig(t, func(r *rig) {
		retired := must.Get(devpki.NewAuthority("retired", devpki.Validity{Until: time.Now().Add(-time.Hour)}))
		ending := must.Get(devpki.NewAuthority("ending", devpki.Validity{Until: soon}))
		r.write("devices.pem", devpki.PEM(retired.Root(), r.devices.Root(), ending.Root()))
	})
	r.awaitMetric(fmt.Sprintf(`aee_certificate_expiry_timestamp_seconds{authority="test",kind="device_roots"} %g`, float64(soon.Unix())))
	for _, kind := range []string{"server", "staff_roots", "crl"} {
		r.awaitMetric(fmt.Sprintf(`aee_certificate_expiry_timestamp_seconds{authority="test",kind=%q}`, kind))
	}
}
