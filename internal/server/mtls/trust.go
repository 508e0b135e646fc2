package mtls

import (
	"crypto/tls"
	"crypto/x509"
	"maps"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/certpath"
)

// Why a chain is refused.
var (
	ErrUntrusted = certpath.ErrUntrusted
	ErrExpired   = certpath.ErrExpired
	ErrRevoked   = certpath.ErrRevoked
)

// Trust is one reading of a server's TLS files. It never changes.
type Trust struct {
	certificate tls.Certificate
	chain       []*x509.Certificate // the server's own
	rooted      bool                // whether chain leads to the server roots
	unrooted    error               // why not, if there are any

	devices, staff, approvers bundle
	crls                      *certpath.Revocations
	warnings                  []error
}

// bundle is the roots of one kind of caller, which vouch for no other kind.
type bundle struct {
	certpath.Roots
	pool *x509.CertPool
}

// Warnings says what was amiss with the files, short of a reason to refuse them.
func (t *Trust) Warnings() []error { return slices.Clone(t.warnings) }

// DeviceRoots returns the manufacturers' roots.
func (t *Trust) DeviceRoots() *x509.CertPool { return t.devices.pool }

// ServerConfig returns the settings for one handshake, in which verify alone
// decides on the client's chain. Sessions are never resumed.
func (t *Trust) ServerConfig(verify func(chain []*x509.Certificate) error) *tls.Config {
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		Certificates: []tls.Certificate{t.certificate},
		// crypto/tls proves that the client holds the leaf's key. It could check
		// the chain against one pool only, and each kind of caller has its own.
		ClientAuth:             tls.RequireAnyClientCert,
		VerifyConnection:       func(state tls.ConnectionState) error { return verify(state.PeerCertificates) },
		SessionTicketsDisabled: true,
	}
}

// VerifyDevice returns a path from the chain's leaf to a manufacturer's root.
func (t *Trust) VerifyDevice(chain []*x509.Certificate, at time.Time) ([]*x509.Certificate, error) {
	return certpath.Verify(t.devices.pool, chain, at, t.crls)
}

// VerifyStaff returns a path from the chain's leaf to a staff root.
func (t *Trust) VerifyStaff(chain []*x509.Certificate, at time.Time) ([]*x509.Certificate, error) {
	return certpath.Verify(t.staff.pool, chain, at, t.crls)
}

// VerifyApprover returns a path from the chain's leaf to one of the trust directory's approver roots.
func (t *Trust) VerifyApprover(chain []*x509.Certificate, at time.Time) ([]*x509.Certificate, error) {
	return certpath.Verify(t.approvers.pool, chain, at, t.crls)
}

// Check reports whether a verified path, leaf to root, is in date and not
// revoked. It is cheap enough for every call.
func (t *Trust) Check(path []*x509.Certificate, at time.Time) error { return t.crls.Check(path, at) }

// Expiries returns when each kind of file next needs attention: "server",
// "device_roots", "staff_roots", "approver_roots" and "crl", where they are in use.
func (t *Trust) Expiries(now time.Time) map[string]time.Time {
	expiries := map[string]time.Time{
		"server":         certpath.FirstExpiry(t.chain),
		"device_roots":   t.devices.Expiry(now),
		"staff_roots":    t.staff.Expiry(now),
		"approver_roots": t.approvers.Expiry(now),
		"crl":            t.crls.NextUpdate(),
	}
	maps.DeleteFunc(expiries, func(_ string, end time.Time) bool { return end.IsZero() })
	return expiries
}
