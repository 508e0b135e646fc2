// Package devpki makes certificate authorities and certificates for development,
// demonstrations and tests, and a [Kit]: one directory with every key, certificate
// and trust file that a trial needs. Whoever holds a kit holds every power, so a
// deployment brings its own.
package devpki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"math/big"
	"net"
	"net/url"
	"slices"
	"time"
)

// Domain is the trust domain of the names that an Authority certifies.
const Domain = "aee.test"

// Validity is the time for which a certificate holds.
type Validity struct{ From, Until time.Time }

// Around returns a validity from a day before t, which forgives a slow clock,
// until two years after it.
func Around(t time.Time) Validity { return Validity{t.AddDate(0, 0, -1), t.AddDate(2, 0, 0)} }

// Authority signs certificates. Its chain ends with its root.
type Authority struct {
	Identity
	validity Validity
}

// NewAuthority makes a root, whose certificates hold as long as it does.
func NewAuthority(name string, validity Validity) (*Authority, error) {
	return (&Authority{validity: validity}).Intermediate(name)
}

// Intermediate makes an authority below a.
func (a *Authority) Intermediate(name string) (*Authority, error) {
	id, err := a.Issue(&x509.Certificate{
		Subject:  pkix.Name{CommonName: name},
		IsCA:     true,
		KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
	})
	if err != nil {
		return nil, err
	}
	id.Chain = append(id.Chain[:1], a.Chain...)
	return &Authority{*id, a.validity}, nil
}

// LoadAuthority reads an authority that Write saved.
func LoadAuthority(prefix string) (*Authority, error) {
	id, err := Load(prefix)
	if err != nil {
		return nil, err
	}
	return &Authority{*id, Validity{id.Chain[0].NotBefore, id.Chain[0].NotAfter}}, nil
}

// During returns the same authority, issuing for another time.
func (a *Authority) During(validity Validity) *Authority { return &Authority{a.Identity, validity} }

// Root returns the certificate that relying parties must trust.
func (a *Authority) Root() *x509.Certificate { return a.Chain[len(a.Chain)-1] }

// Pool returns a pool that holds only the root.
func (a *Authority) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(a.Root())
	return pool
}

// Device certifies a vehicle's on-board unit.
func (a *Authority) Device(vehicle string) (*Identity, error) { return a.client("vehicle", vehicle) }

// Staff certifies a person in a role, such as "registrar".
func (a *Authority) Staff(role, name string) (*Identity, error) { return a.client(role, name) }

// Roadside certifies a roadside unit for one place.
func (a *Authority) Roadside(place string) (*Identity, error) { return a.client("roadside", place) }

func (a *Authority) client(kind, name string) (*Identity, error) {
	uri, err := url.Parse("spiffe://" + Domain + "/" + kind + "/" + url.PathEscape(name))
	if err != nil {
		return nil, err
	}
	return a.Issue(&x509.Certificate{
		Subject:     pkix.Name{CommonName: name},
		URIs:        []*url.URL{uri},
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
}

// Server certifies a service under its DNS names and IP addresses.
func (a *Authority) Server(hosts ...string) (*Identity, error) {
	template := &x509.Certificate{
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	if len(hosts) > 0 {
		template.Subject.CommonName = hosts[0]
	}
	return a.Issue(template)
}

// Issue certifies a new P-256 key as the template says, for a's validity. The
// chain holds the intermediates but not the root.
func (a *Authority) Issue(template *x509.Certificate) (*Identity, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	leaf := *template
	leaf.NotBefore, leaf.NotAfter, leaf.BasicConstraintsValid = a.validity.From, a.validity.Until, true
	parent, signer, intermediates := &leaf, crypto.Signer(key), a.Chain
	if len(a.Chain) > 0 {
		parent, signer, intermediates = a.Chain[0], a.Key, a.Chain[:len(a.Chain)-1]
	}
	der, err := x509.CreateCertificate(rand.Reader, &leaf, parent, key.Public(), signer)
	if err != nil {
		return nil, fmt.Errorf("certifying %q: %w", leaf.Subject.CommonName, err)
	}
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, fmt.Errorf("certifying %q: %w", leaf.Subject.CommonName, err)
	}
	return &Identity{Key: key, Chain: slices.Concat([]*x509.Certificate{certificate}, intermediates)}, nil
}

// CRL returns a revocation list, in PEM, of certificates that a signed.
func (a *Authority) CRL(revoked ...*x509.Certificate) ([]byte, error) {
	list := &x509.RevocationList{Number: big.NewInt(int64(len(revoked))), ThisUpdate: a.validity.From, NextUpdate: a.validity.Until}
	for _, certificate := range revoked {
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries,
			x509.RevocationListEntry{SerialNumber: certificate.SerialNumber, RevocationTime: a.validity.From})
	}
	der, err := x509.CreateRevocationList(rand.Reader, list, a.Chain[0], a.Key)
	if err != nil {
		return nil, err
	}
	return encode("X509 CRL", der), nil
}
