package certpath

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
)

var (
	oidAlternativeNames = asn1.ObjectIdentifier{2, 5, 29, 17}
	oidNameConstraints  = asn1.ObjectIdentifier{2, 5, 29, 30}
)

// The forms of a GeneralName, by their tags in RFC 5280, 4.2.1.6.
const (
	formOther     = 0
	formEmail     = 1
	formDNS       = 2
	formDirectory = 4
	formURI       = 6
	formIP        = 7
	formLast      = 8
)

type generalName = asn1.RawValue

func wellFormed(n generalName) bool { return n.Class == asn1.ClassContextSpecific && n.Tag <= formLast }

// ofOtherForm reports whether crypto/x509 passes over a name.
func ofOtherForm(n generalName) bool {
	return !wellFormed(n) || !slices.Contains([]int{formEmail, formDNS, formURI, formIP}, n.Tag)
}

// sameForm tells otherNames apart by the OID that they start with.
func sameForm(a, b generalName) bool {
	var typeA, typeB asn1.ObjectIdentifier
	if a.Tag == formOther && b.Tag == formOther {
		_, errA := asn1.Unmarshal(a.Bytes, &typeA)
		_, errB := asn1.Unmarshal(b.Bytes, &typeB)
		return errA != nil || errB != nil || typeA.Equal(typeB)
	}
	return a.Tag == b.Tag
}

func extension(extensions []pkix.Extension, id asn1.ObjectIdentifier) (e pkix.Extension, ok bool) {
	if i := slices.IndexFunc(extensions, func(e pkix.Extension) bool { return e.Id.Equal(id) }); i >= 0 {
		return extensions[i], true
	}
	return e, false
}

// alternativeNames fails unless the certificate has well-formed ones.
func alternativeNames(c *x509.Certificate) (names []generalName, critical, ok bool) {
	e, _ := extension(c.Extensions, oidAlternativeNames)
	rest, err := asn1.Unmarshal(e.Value, &names)
	return names, e.Critical, err == nil && len(rest) == 0 && len(names) > 0 && all(names, wellFormed)
}

// constraints is those of an authority's name constraints that crypto/x509 passes over.
type constraints struct {
	permitted, excluded []generalName
	critical            bool
}

func constraintsOf(c *x509.Certificate) (found constraints, ok bool) {
	type subtree struct{ Base generalName }
	var value struct {
		Permitted []subtree `asn1:"optional,tag:0"`
		Excluded  []subtree `asn1:"optional,tag:1"`
	}
	bases := func(subtrees []subtree) (names []generalName) {
		for _, s := range subtrees {
			if ofOtherForm(s.Base) {
				names = append(names, s.Base)
			}
		}
		return names
	}
	e, _ := extension(c.Extensions, oidNameConstraints)
	_, err := asn1.Unmarshal(e.Value, &value)
	found = constraints{bases(value.Permitted), bases(value.Excluded), e.Critical}
	both := slices.Concat(found.permitted, found.excluded)
	return found, err == nil && len(both) > 0 && all(both, wellFormed)
}

// check applies the constraints to the certificates below their authority, leaf first.
func (c constraints) check(below []*x509.Certificate) error {
	for i, cert := range below {
		if i > 0 && selfIssued(cert) {
			continue // RFC 5280, 6.1.3 (b)
		}
		names, _, ok := alternativeNames(cert)
		if _, has := extension(cert.Extensions, oidAlternativeNames); has && !ok {
			return errors.New("a certificate's alternative names are malformed")
		}
		if keyOf(cert.RawSubject) != "" {
			names = append(names, generalName{Tag: formDirectory, Bytes: cert.RawSubject})
		}
		if !all(names, c.allow) {
			return fmt.Errorf("a name of serial number %X is outside the name constraints of an authority above it", cert.SerialNumber)
		}
	}
	return nil
}

func (c constraints) allow(name generalName) bool {
	ofForm := func(base generalName) bool { return sameForm(base, name) }
	if name.Tag != formDirectory {
		// RFC 5280, 4.2.1.10: a name is refused if a critical constraint on its form cannot be processed.
		return !c.critical || !slices.ContainsFunc(c.permitted, ofForm) && !slices.ContainsFunc(c.excluded, ofForm)
	}
	key := keyOf(name.Bytes)
	holds := func(base generalName) bool { return ofForm(base) && key.within(keyOf(base.Bytes)) }
	return !slices.ContainsFunc(c.excluded, holds) && (slices.ContainsFunc(c.permitted, holds) || !slices.ContainsFunc(c.permitted, ofForm))
}

func hasCriticalOtherNames(c *x509.Certificate) bool {
	names, critical, ok := alternativeNames(c)
	return ok && critical && all(names, ofOtherForm)
}

func hasCriticalOtherConstraints(c *x509.Certificate) bool {
	found, ok := constraintsOf(c)
	return ok && found.critical
}

// handled returns a copy whose critical extensions, if this package honours
// them, no longer stop crypto/x509. It may enter a pool only by addAuthority.
func handled(c *x509.Certificate) *x509.Certificate {
	clone := *c
	clone.UnhandledCriticalExtensions = slices.DeleteFunc(slices.Clone(c.UnhandledCriticalExtensions), func(id asn1.ObjectIdentifier) bool {
		return id.Equal(oidAlternativeNames) && hasCriticalOtherNames(c) || id.Equal(oidNameConstraints) && hasCriticalOtherConstraints(c)
	})
	return &clone
}

// checkNonCritical applies the constraints that [addAuthority] leaves out to a path, leaf first.
func checkNonCritical(path []*x509.Certificate) error {
	for i, authority := range path {
		if found, ok := constraintsOf(authority); ok && !found.critical {
			if err := found.check(path[:i]); err != nil {
				return fmt.Errorf("%w: %w", ErrUntrusted, err)
			}
		}
	}
	return nil
}

// addAuthority has the pool itself enforce critical constraints, whoever verifies with it.
func addAuthority(pool *x509.CertPool, c *x509.Certificate) {
	if found, ok := constraintsOf(c); ok && found.critical {
		pool.AddCertWithConstraint(c, found.check)
	} else {
		pool.AddCert(c)
	}
}

func selfIssued(c *x509.Certificate) bool { return keyOf(c.RawSubject) == keyOf(c.RawIssuer) }

func all(names []generalName, holds func(generalName) bool) bool {
	return !slices.ContainsFunc(names, func(n generalName) bool { return !holds(n) })
}
