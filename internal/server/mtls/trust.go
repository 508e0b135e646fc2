package mtls

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/keyfile"
)

// maxChain is how many certificates a caller may present.
const maxChain = 8

// Why a chain is refused.
var (
	ErrUntrusted = errors.New("certificate is not trusted")
	ErrExpired   = errors.New("certificate is outside its validity")
	ErrRevoked   = errors.New("certificate is revoked")
)

// Files names a server's TLS files. Either bundle of roots may be left out.
type Files struct {
	Cert, Key               string
	DeviceRoots, StaffRoots string
	CRLs                    []string
}

func (f Files) paths() []string {
	return append([]string{f.Cert, f.Key, f.DeviceRoots, f.StaffRoots}, f.CRLs...)
}

// Trust is one reading of a server's TLS files. It never changes.
type Trust struct {
	certificate    tls.Certificate
	chain          []*x509.Certificate
	devices, staff bundle
	crls           revocations
}

// bundle is the roots of one kind of caller, which vouch for no other kind.
type bundle struct {
	roots []*x509.Certificate
	pool  *x509.CertPool
}

func loadBundle(path string) (bundle, error) {
	if path == "" {
		return bundle{pool: x509.NewCertPool()}, nil
	}
	roots, err := keyfile.Certificates(path)
	return bundle{roots, keyfile.Pool(roots)}, err
}

// Load reads all the files, or fails.
func (f Files) Load() (*Trust, error) {
	t := new(Trust)
	var err error
	if t.certificate, err = LoadKeyPair(f.Cert, f.Key); err != nil {
		return nil, err
	}
	if t.chain, err = x509.ParseCertificates(slices.Concat(t.certificate.Certificate...)); err != nil {
		return nil, err
	}
	if t.devices, err = loadBundle(f.DeviceRoots); err != nil {
		return nil, err
	}
	if t.staff, err = loadBundle(f.StaffRoots); err != nil {
		return nil, err
	}
	for _, root := range t.staff.roots {
		sameKey := func(c *x509.Certificate) bool {
			return slices.Equal(c.RawSubjectPublicKeyInfo, root.RawSubjectPublicKeyInfo)
		}
		if slices.ContainsFunc(t.devices.roots, sameKey) {
			return nil, fmt.Errorf("%q is in both %s and %s, so a manufacturer could appoint staff: give staff a root of their own",
				root.Subject, f.StaffRoots, f.DeviceRoots)
		}
	}
	if t.crls, err = loadRevocations(f.CRLs, slices.Concat(t.devices.roots, t.staff.roots)); err != nil {
		return nil, err
	}
	return t, nil
}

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
func (t *Trust) VerifyDevice(chain []*x509.Certificate, now time.Time) ([]*x509.Certificate, error) {
	return t.verify(t.devices, chain, now)
}

// VerifyStaff returns a path from the chain's leaf to a staff root.
func (t *Trust) VerifyStaff(chain []*x509.Certificate, now time.Time) ([]*x509.Certificate, error) {
	return t.verify(t.staff, chain, now)
}

func (t *Trust) verify(kind bundle, chain []*x509.Certificate, now time.Time) ([]*x509.Certificate, error) {
	if len(chain) == 0 || len(chain) > maxChain {
		return nil, fmt.Errorf("%w: a chain has 1 to %d certificates, not %d", ErrUntrusted, maxChain, len(chain))
	}
	paths, err := chain[0].Verify(x509.VerifyOptions{
		Roots:         kind.pool,
		Intermediates: keyfile.Pool(chain[1:]),
		CurrentTime:   now,
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return nil, expired(invalid.Cert)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUntrusted, err)
	}
	for _, path := range paths {
		if err = t.Check(path, now); err == nil {
			return path, nil
		}
	}
	return nil, err
}

// Check reports whether a verified path, leaf to root, is in date and not
// revoked. It is cheap enough for every call.
func (t *Trust) Check(path []*x509.Certificate, now time.Time) error {
	for i, certificate := range path {
		if now.Before(certificate.NotBefore) || now.After(certificate.NotAfter) {
			return expired(certificate)
		}
		if i+1 < len(path) && t.crls.revoke(certificate, path[i+1]) {
			return fmt.Errorf("%w: serial number %X of %q", ErrRevoked, certificate.SerialNumber, certificate.Issuer)
		}
	}
	return nil
}

func expired(c *x509.Certificate) error {
	return fmt.Errorf("%w: serial number %X of %q holds %s", ErrExpired, c.SerialNumber, c.Issuer, validity(c))
}

// Expiries returns when each kind of file next needs attention: "server",
// "device_roots", "staff_roots" and "crl", where they are in use.
func (t *Trust) Expiries(now time.Time) map[string]time.Time {
	expiries := make(map[string]time.Time)
	note := func(kind string, end time.Time) {
		if earliest, ok := expiries[kind]; !end.IsZero() && (!ok || end.Before(earliest)) {
			expiries[kind] = end
		}
	}
	for _, certificate := range t.chain {
		note("server", certificate.NotAfter)
	}
	for kind, roots := range map[string][]*x509.Certificate{"device_roots": t.devices.roots, "staff_roots": t.staff.roots} {
		// A root that has expired stays for old evidence, and matters only if it was the last.
		live := slices.DeleteFunc(slices.Clone(roots), func(c *x509.Certificate) bool { return now.After(c.NotAfter) })
		if len(live) == 0 {
			live = roots
		}
		for _, root := range live {
			note(kind, root.NotAfter)
		}
	}
	for _, lists := range t.crls {
		for _, list := range lists {
			note("crl", list.nextUpdate)
		}
	}
	return expiries
}
