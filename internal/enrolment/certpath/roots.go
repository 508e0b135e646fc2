package certpath

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/text"
)

// minRSABits is the least that crypto/rsa verifies with.
const minRSABits = 1024

// Roots is a bundle of roots. The zero value trusts nobody.
type Roots struct {
	Certificates []*x509.Certificate
	// Skipped has a warning for each thing in the file that vouches for nobody.
	Skipped []error
}

// LoadRoots reads a bundle with at least one usable root. One manufacturer's
// unusable root must not stop the others' vehicles, so it is skipped. A damaged
// one is an error.
func LoadRoots(path string) (Roots, error) { return ReadRoots(keyfile.Plain, path) }

// ReadRoots is [LoadRoots] for a file that may have to be decrypted.
func ReadRoots(read keyfile.Reader, path string) (Roots, error) {
	roots, err := keyfile.Parse(read, path, parseRoots)
	for i, warning := range roots.Skipped {
		roots.Skipped[i] = fmt.Errorf("%s: %w", path, warning)
	}
	return roots, err
}

func parseRoots(data []byte) (Roots, error) {
	blocks, err := keyfile.Blocks(data)
	if err != nil {
		return Roots{}, err
	}
	var roots Roots
	var unusable []error
	for i, block := range blocks {
		if block.Type != keyfile.CertificateType {
			roots.Skipped = append(roots.Skipped, fmt.Errorf("block %d is skipped: it is %s, and only plain certificates count in a file of roots", i+1, text.Quote(block.Type)))
			continue
		}
		root, err := x509.ParseCertificate(block.Bytes)
		if err == nil {
			err = checkUsable(root)
		}
		if err == nil {
			roots.Certificates = append(roots.Certificates, root)
			continue
		}
		subject, ok := SubjectOf(block.Bytes)
		if !ok {
			return Roots{}, fmt.Errorf("PEM block %d is not a valid certificate: %w", i+1, err)
		}
		unusable = append(unusable, fmt.Errorf("the root %q is skipped, and vouches for nobody (%w); ask its owner for a usable one, with a key of %s", subject, err, keyfile.KeyKinds))
	}
	switch {
	case len(roots.Certificates) > 0:
		roots.Skipped = append(unusable, roots.Skipped...)
		return roots, nil
	case len(unusable) > 0:
		return Roots{}, fmt.Errorf("no root is usable: %w", errors.Join(unusable...))
	}
	return Roots{}, keyfile.Missing("a certificate", blocks)
}

func checkUsable(root *x509.Certificate) error {
	if unknown := handled(root).UnhandledCriticalExtensions; len(unknown) > 0 {
		return fmt.Errorf("it has the unknown critical extension %s", unknown[0])
	}
	switch key := root.PublicKey.(type) {
	case *ecdsa.PublicKey, ed25519.PublicKey:
		return nil
	case *rsa.PublicKey:
		if key.N.BitLen() >= minRSABits {
			return nil
		}
	}
	return errors.New("its key is of an unsupported kind or size")
}

// SubjectOf names a certificate that crypto/x509 may refuse. It fails unless der
// has a certificate's structure.
func SubjectOf(der []byte) (subject string, ok bool) {
	var certificate struct {
		Signed struct {
			Version                             int `asn1:"optional,explicit,tag:0"`
			Serial, Algorithm, Issuer, Validity asn1.RawValue
			Subject                             pkix.RDNSequence
			Key                                 asn1.RawValue
		}
		Algorithm pkix.AlgorithmIdentifier
		Signature asn1.BitString
	}
	rest, err := asn1.Unmarshal(der, &certificate)
	return certificate.Signed.Subject.String(), err == nil && len(rest) == 0
}

// Pool returns a new pool of the roots, which enforces their critical constraints
// on directory names. It is never nil.
func (r Roots) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	for _, root := range r.Certificates {
		addAuthority(pool, handled(root))
	}
	return pool
}

// Live returns the roots that are in date. The others stay for old evidence.
func (r Roots) Live(now time.Time) []*x509.Certificate {
	return slices.DeleteFunc(slices.Clone(r.Certificates), func(c *x509.Certificate) bool { return !InDate(c, now) })
}

// Expiry returns when the next root expires. One that has expired matters only if it was the last.
func (r Roots) Expiry(now time.Time) time.Time {
	if live := r.Live(now); len(live) > 0 {
		return FirstExpiry(live)
	}
	return FirstExpiry(r.Certificates)
}

// FirstExpiry returns when the first of some certificates expires, or the zero time if there are none.
func FirstExpiry(certs []*x509.Certificate) time.Time {
	if len(certs) == 0 {
		return time.Time{}
	}
	return slices.MinFunc(certs, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
}

// Shared returns a root whose key is also in the other bundle, or nil.
func (r Roots) Shared(other Roots) *x509.Certificate {
	if i := slices.IndexFunc(r.Certificates, func(root *x509.Certificate) bool { return hasKey(other.Certificates, root) }); i >= 0 {
		return r.Certificates[i]
	}
	return nil
}

func hasKey(certs []*x509.Certificate, of *x509.Certificate) bool {
	return slices.ContainsFunc(certs, func(c *x509.Certificate) bool {
		return bytes.Equal(c.RawSubjectPublicKeyInfo, of.RawSubjectPublicKeyInfo)
	})
}
