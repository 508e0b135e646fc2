package certpath

import (
	"crypto/x509"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
)

// Revocations is a set of revocation lists. It never changes, and nil revokes nothing.
type Revocations struct {
	lists    []*list
	warnings []error
}

// list is what is kept of a revocation list. One that is past its next update
// still counts: dropping it would readmit what it names.
type list struct {
	file, issuer string
	name         nameKey
	serials      map[serial]struct{}
	nextUpdate   time.Time
	// signers is the known authorities whose signature is on the list, and roots
	// those that they stand under, with those roots' other keys.
	signers, roots []*x509.Certificate
}

type serial string

func serialOf(n *big.Int) serial { return serial(n.Text(16)) }

// Check reports whether a verified path, leaf to root, is in date and not
// revoked. It is cheap enough for every call.
func (r *Revocations) Check(path []*x509.Certificate, at time.Time) error {
	for i, cert := range path {
		if !InDate(cert, at) {
			return expired(cert)
		}
		if r.revoke(cert, path[i+1:]) {
			return fmt.Errorf("%w: serial number %X of %q", ErrRevoked, cert.SerialNumber, cert.Issuer)
		}
	}
	return nil
}

// revoke reports whether a list names a certificate, given the authorities above it.
func (r *Revocations) revoke(cert *x509.Certificate, above []*x509.Certificate) bool {
	if r == nil {
		return false
	}
	number := serialOf(cert.SerialNumber)
	return slices.ContainsFunc(r.lists, func(l *list) bool {
		// The number first, which spares nearly every caller the comparing of names.
		_, listed := l.serials[number]
		return listed && l.name == keyOf(cert.RawIssuer) && l.speaksFor(cert, above)
	})
}

// speaksFor is false only for a list that is known to be a namesake's. An
// authority may sign its lists with another key than its certificates (RFC 5280,
// 5.1.1.3), so a signer that cannot be told is no reason to admit the caller.
func (l *list) speaksFor(cert *x509.Certificate, above []*x509.Certificate) bool {
	if len(above) == 0 {
		return !selfIssued(cert) // a root's number may also be that of a certificate below it
	}
	return len(l.signers) == 0 || hasKey(l.signers, above[0]) || hasKey(l.roots, above[len(above)-1])
}

// Warnings says what is amiss with lists that count nonetheless.
func (r *Revocations) Warnings(now time.Time) []error {
	if r == nil {
		return nil
	}
	warnings := slices.Clone(r.warnings)
	for _, l := range r.lists {
		if !l.nextUpdate.IsZero() && now.After(l.nextUpdate) {
			warnings = append(warnings, fmt.Errorf("%s: the list of %q was due to be replaced at %s, so it may lack later revocations; fetch the current one",
				l.file, l.issuer, text.Time(l.nextUpdate)))
		}
	}
	return warnings
}

// NextUpdate returns when the first list is due to be replaced, or the zero time.
func (r *Revocations) NextUpdate() (first time.Time) {
	if r == nil {
		return first
	}
	for _, l := range r.lists {
		if !l.nextUpdate.IsZero() && (first.IsZero() || l.nextUpdate.Before(first)) {
			first = l.nextUpdate
		}
	}
	return first
}
