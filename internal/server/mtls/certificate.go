package mtls

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/text"
)

// loadCertificate reads the server's own certificate, and checks it as its clients will.
func (t *Trust) loadCertificate(f Files, servers bundle, now time.Time) finding {
	found := finding{subject: "certificate"}
	chain, key, err := keyfile.Pair(f.Read, f.Cert, f.Key)
	if errors.Is(err, keyfile.ErrNoKey) {
		err = fmt.Errorf("%w; give --key", err)
	}
	if err != nil {
		found.problems = append(found.problems, err)
		if chain, err = keyfile.Parse(f.Read, f.Cert, keyfile.ParseCertificates); err != nil {
			return found
		}
	}
	t.certificate, t.chain = KeyPair(chain, key), chain
	found.summary = fmt.Sprintf("for %s, until %s", strings.Join(hostsOf(chain[0]), ", "), text.Time(chain[0].NotAfter))

	faults := leafFaults(chain[0], now)
	paths, refusal := chain[0].Verify(x509.VerifyOptions{Roots: servers.pool, Intermediates: keyfile.Pool(chain[1:]), CurrentTime: now})
	if refusal == nil {
		t.chain, t.rooted = paths[0], true
	} else {
		faults = append(faults, authorityFaults(chain, now)...)
	}
	for _, fault := range faults {
		found.problems = append(found.problems, fmt.Errorf("%s: %s", f.Cert, fault))
	}
	if refusal != nil && len(faults) == 0 && len(servers.Certificates) > 0 {
		t.unrooted = fmt.Errorf("%s does not lead to a root in %s (%w), so clients with that file refuse it; add the missing intermediate to the first, or the root to the second",
			f.Cert, f.ServerRoots, refusal)
		found.warnings = append(found.warnings, t.unrooted)
	}
	return found
}

// leafFaults says why no client would accept a server's certificate.
func leafFaults(leaf *x509.Certificate, now time.Time) []string {
	faults := faultsOf(leaf, "the certificate", now)
	if len(hostsOf(leaf)) == 0 {
		faults = append(faults, "the certificate has no DNS name or IP address as a subject alternative name (SAN), and clients ignore its common name; have it issued again with the names by which they call")
	}
	if key, ok := leaf.PublicKey.(*ecdsa.PublicKey); ok && key.Params().BitSize < 256 {
		faults = append(faults, "TLS 1.3 cannot use the certificate's key; have one certified that is "+keyfile.KeyKinds)
	}
	return faults
}

// authorityFaults is for a chain that no known root vouches for. It looks only
// at the leaf's issuer, since a client's path may end there.
func authorityFaults(chain []*x509.Certificate, now time.Time) (faults []string) {
	for _, issuer := range chain[1:] {
		if chain[0].CheckSignatureFrom(issuer) != nil {
			continue
		}
		if faults = faultsOf(issuer, fmt.Sprintf("its issuer %q", issuer.Subject), now); len(faults) == 0 {
			break
		}
	}
	return faults
}

func faultsOf(c *x509.Certificate, name string, now time.Time) (faults []string) {
	switch {
	case now.After(c.NotAfter):
		faults = append(faults, fmt.Sprintf("%s expired at %s, and this machine's clock reads %s; renew it", name, text.Time(c.NotAfter), text.Time(now)))
	case now.Before(c.NotBefore):
		faults = append(faults, fmt.Sprintf("%s is not valid yet: it holds %s, and this machine's clock reads %s; wait, or correct the clock", name, certpath.Validity(c), text.Time(now)))
	}
	if !Allows(c, x509.ExtKeyUsageServerAuth) {
		faults = append(faults, name+" is not for servers; have it issued again with the extended key usage serverAuth")
	}
	if len(c.UnhandledCriticalExtensions) > 0 {
		faults = append(faults, fmt.Sprintf("%s has the critical extension %s in a form that clients refuse in a server's chain; have it issued again without", name, c.UnhandledCriticalExtensions[0]))
	}
	return faults
}

// Allows reports whether a certificate's extended key usages leave it fit for a use.
func Allows(c *x509.Certificate, use x509.ExtKeyUsage) bool {
	return len(c.ExtKeyUsage)+len(c.UnknownExtKeyUsage) == 0 || slices.Contains(c.ExtKeyUsage, use) || slices.Contains(c.ExtKeyUsage, x509.ExtKeyUsageAny)
}

// hostsOf returns the names by which a server can be called.
func hostsOf(c *x509.Certificate) []string {
	hosts := slices.Clone(c.DNSNames)
	for _, ip := range c.IPAddresses {
		hosts = append(hosts, ip.String())
	}
	return hosts
}

// succeed compares a new reading with the one that it would replace. A
// certificate that the server roots refuse may be meant for other clients, but
// not where its predecessor led to them.
func (t *Trust) succeed(last *Trust) error {
	if last.rooted && t.unrooted != nil && !slices.EqualFunc(t.certificate.Certificate, last.certificate.Certificate, bytes.Equal) {
		return t.unrooted
	}
	hosts := hostsOf(t.chain[0])
	lost := slices.DeleteFunc(hostsOf(last.chain[0]), func(host string) bool {
		return slices.Contains(hosts, host) || t.chain[0].VerifyHostname(host) == nil
	})
	if len(lost) > 0 {
		t.warnings = append(t.warnings, fmt.Errorf("the new certificate lacks %s, so clients that call by that name refuse it", strings.Join(lost, " and ")))
	}
	return nil
}
