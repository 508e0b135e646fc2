// Package certpath verifies clients' certificate chains against roots and
// revocation lists, in a handshake or long after it.
//
// crypto/x509 builds and checks each path. This package adds what RFC 5280 asks
// for and manufacturers' certificates use: names compared by their meaning,
// constraints on directory names, and critical alternative names of other forms.
package certpath

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
)

// MaxLength is how many certificates a chain may have.
const MaxLength = 8

// Why a chain is refused.
var (
	ErrUntrusted = errors.New("certificate is not trusted")
	ErrExpired   = errors.New("certificate is outside its validity")
	ErrRevoked   = errors.New("certificate is revoked")
)

// Verify returns a path from the leaf of a chain to one of the roots, which was
// valid for client authentication at the given time and which the lists, if
// there are any, do not revoke. The pool should come from [Roots.Pool].
func Verify(roots *x509.CertPool, chain []*x509.Certificate, at time.Time, lists *Revocations) ([]*x509.Certificate, error) {
	return verify(roots, chain, at, func(path []*x509.Certificate) error {
		return cmp.Or(checkNonCritical(path), lists.Check(path, at))
	})
}

// VerifyEnrolled is [Verify] for the chain of a vehicle that an issuer has
// enrolled. It passes over a directory name constraint that is not critical, as
// the first release's issuer and judge do: what they accepted must stay traceable.
func VerifyEnrolled(roots *x509.CertPool, chain []*x509.Certificate, at time.Time) ([]*x509.Certificate, error) {
	return verify(roots, chain, at, func([]*x509.Certificate) error { return nil })
}

// verify returns a path that crypto/x509 builds and check accepts.
func verify(roots *x509.CertPool, chain []*x509.Certificate, at time.Time, check func(path []*x509.Certificate) error) ([]*x509.Certificate, error) {
	if len(chain) == 0 || len(chain) > MaxLength {
		return nil, fmt.Errorf("%w: a chain has 1 to %d certificates, not %d", ErrUntrusted, MaxLength, len(chain))
	}
	// crypto/x509 would take nil for the system's roots, and the zero time for now.
	if roots == nil || at.IsZero() {
		return nil, fmt.Errorf("%w: the roots or the time is missing", ErrUntrusted)
	}
	paths, err := build(roots, chain, at, nil)
	if _, unknown := errors.AsType[x509.UnknownAuthorityError](err); unknown {
		paths, err = build(roots, chain, at, spellings(roots, chain))
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return nil, expired(invalid.Cert)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUntrusted, err)
	}
	paths = slices.DeleteFunc(paths, func(path []*x509.Certificate) bool {
		err = check(path)
		return err != nil
	})
	if len(paths) == 0 {
		return nil, err
	}
	// Of several, one that every judge accepts.
	return paths[max(0, slices.IndexFunc(paths, func(path []*x509.Certificate) bool { return Extension(path) == "" }))], nil
}

// build has crypto/x509 verify copies of the certificates, in which an issuer
// that has a spelling in subjects is spelt so. The paths hold the originals.
func build(roots *x509.CertPool, chain []*x509.Certificate, at time.Time, subjects map[nameKey][]byte) ([][]*x509.Certificate, error) {
	copies, intermediates := make([]*x509.Certificate, len(chain)), x509.NewCertPool()
	for i, cert := range chain {
		copies[i] = handled(cert)
		if subjects != nil {
			if subject, ok := subjects[keyOf(cert.RawIssuer)]; ok {
				copies[i].RawIssuer = subject
			}
		}
		if i > 0 {
			addAuthority(intermediates, copies[i])
		}
	}
	paths, err := copies[0].Verify(x509.VerifyOptions{
		Roots: roots, Intermediates: intermediates, CurrentTime: at, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
	for _, path := range paths {
		for i, cert := range path {
			if j := slices.Index(copies, cert); j >= 0 {
				path[i] = chain[j]
			}
		}
	}
	return paths, err
}

// spellings returns how each authority that might be on the path spells its own name.
func spellings(roots *x509.CertPool, chain []*x509.Certificate) map[nameKey][]byte {
	subjects := make(map[nameKey][]byte)
	for _, cert := range chain[1:] {
		subjects[keyOf(cert.RawSubject)] = cert.RawSubject
	}
	for _, subject := range roots.Subjects() { //nolint:staticcheck // deprecated for the system's pool alone
		subjects[keyOf(subject)] = subject
	}
	return subjects
}

// Extension describes the first thing in a verified path that crypto/x509 alone
// refuses, as the first release's judge does. It is "" if there is none.
func Extension(path []*x509.Certificate) string {
	for i, cert := range path {
		switch {
		case hasCriticalOtherNames(cert):
			return "a critical alternative name such as hardwareModuleName"
		case hasCriticalOtherConstraints(cert):
			return "a critical name constraint such as directoryName"
		case i > 0 && !bytes.Equal(path[i-1].RawIssuer, cert.RawSubject):
			return "an issuer's name that is spelt otherwise in the issuer's own certificate"
		}
	}
	return ""
}

// InDate reports whether a certificate holds at a time.
func InDate(c *x509.Certificate, at time.Time) bool {
	return !at.Before(c.NotBefore) && !at.After(c.NotAfter)
}

// Validity says when a certificate holds, for a message.
func Validity(c *x509.Certificate) string {
	return fmt.Sprintf("from %s until %s", text.Time(c.NotBefore), text.Time(c.NotAfter))
}

func expired(c *x509.Certificate) error {
	return fmt.Errorf("%w: serial number %X of %q holds %s", ErrExpired, c.SerialNumber, c.Issuer, Validity(c))
}
