package opener

import (
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"slices"

	"github.com/aee-v2x/aee/internal/server/mtls"
)

// A person is DOMAIN/NAME: the same for every certificate and role they hold.
type person string

// A caller is a person with the roles that they act in.
type caller struct {
	person                          person
	investigator, approver, auditor bool

	path  []*x509.Certificate // from their certificate to its root
	trust *mtls.Trust         // what the call was checked against
}

func (c caller) asInvestigator() caller {
	return caller{person: c.person, investigator: true, path: c.path, trust: c.trust}
}

func (c caller) asApprover() caller {
	return caller{person: c.person, approver: true, path: c.path, trust: c.trust}
}

func (c caller) key() keyDigest { return keyOf(c.path) }

// knowsRevoked reports whether the present revocation lists name a certificate
// of someone's stored path. An expiry does not count: certificates may last an hour.
func (c caller) knowsRevoked(path []*x509.Certificate) bool {
	if len(path) == 0 {
		return false
	}
	newest := slices.MaxFunc(path, func(a, b *x509.Certificate) int { return a.NotBefore.Compare(b.NotBefore) })
	return errors.Is(c.trust.Check(path, newest.NotBefore), mtls.ErrRevoked)
}

// A keyDigest stands for a public key, under whatever name it is certified.
type keyDigest [sha256.Size]byte

// keyOf returns the digest of a path's own key, or zero if there is no path.
func keyOf(path []*x509.Certificate) keyDigest {
	if len(path) == 0 {
		return keyDigest{}
	}
	// Encoded afresh where possible, since a certificate can spell one key in several ways.
	key, err := x509.MarshalPKIXPublicKey(path[0].PublicKey)
	if err != nil {
		key = path[0].RawSubjectPublicKeyInfo
	}
	return sha256.Sum256(key)
}
