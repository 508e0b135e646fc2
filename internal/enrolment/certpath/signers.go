package certpath

import (
	"crypto/x509"
	"fmt"
	"slices"
)

// maxSigners is how many certificates a file of revocation lists may hold.
const maxSigners = 64

// An authority is a root, or a certificate that leads to one.
type authority struct {
	*x509.Certificate
	// roots is that root and its namesakes in the same bundle: one authority's old and new keys.
	roots []*x509.Certificate
}

// authoritiesUnder returns the roots, and those of certs that lead to one. Dates
// are not compared, since a list outlives its signer.
func authoritiesUnder(bundles []Roots, certs []*x509.Certificate) []authority {
	var known []authority
	for _, bundle := range bundles {
		namesakes := make(map[nameKey][]*x509.Certificate)
		for _, root := range bundle.Certificates {
			name := keyOf(root.RawSubject)
			namesakes[name] = append(namesakes[name], root)
		}
		for _, root := range bundle.Certificates {
			known = append(known, authority{root, namesakes[keyOf(root.RawSubject)]})
		}
	}
	certs = slices.Clone(certs)
	for i := 0; i < len(known) && len(certs) > 0; i++ {
		parent, name := known[i], keyOf(known[i].RawSubject)
		certs = slices.DeleteFunc(certs, func(c *x509.Certificate) bool {
			below := keyOf(c.RawIssuer) == name && c.CheckSignatureFrom(parent.Certificate) == nil
			if below {
				known = append(known, authority{c, parent.roots})
			}
			return below
		})
	}
	return known
}

// findSigners notes who signed a list. It fails if authorities of the list's name
// are known, and none of them did.
func (l *list) findSigners(parsed *x509.RevocationList, authorities []authority) error {
	var refusal error
	for _, a := range authorities {
		if keyOf(a.RawSubject) != l.name {
			continue
		}
		if refusal = a.CheckSignature(parsed.SignatureAlgorithm, parsed.RawTBSRevocationList, parsed.Signature); refusal == nil {
			l.signers, l.roots = append(l.signers, a.Certificate), append(l.roots, a.roots...)
		}
	}
	if len(l.signers) == 0 && refusal != nil {
		return fmt.Errorf("the authority %q did not sign this list (%w); fetch it again, or if it signs lists with another key, add that key's certificate to the file", l.issuer, refusal)
	}
	return nil
}
