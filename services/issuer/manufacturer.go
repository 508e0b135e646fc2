package issuer

import (
	"crypto/x509"
	"path/filepath"
	"slices"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// manufacturer is a name in a device root's subject. A name, unlike a
// fingerprint, still holds after the manufacturer rotates its root.
type manufacturer string

// namesOf returns a root's organisations and then its common name.
func namesOf(root *x509.Certificate) []string {
	return append(slices.Clone(root.Subject.Organization), root.Subject.CommonName)
}

func manufacturerOf(root *x509.Certificate) manufacturer { return manufacturer(namesOf(root)[0]) }

func (m manufacturer) names(root *x509.Certificate) bool {
	return slices.ContainsFunc(namesOf(root), m.is)
}

func (m manufacturer) is(name string) bool { return strings.EqualFold(string(m), name) }

// resolve returns a manufacturer as its root spells it. A mistyped name is
// refused here, since it would lock its vehicles out without a word.
func (s *service) resolve(m manufacturer) (manufacturer, error) {
	if m == "" {
		return "", nil
	}
	roots, err := keyfile.Certificates(filepath.Join(s.trustDir, deviceRootsFile))
	if err != nil {
		return "", err
	}
	var known []string
	for _, root := range roots {
		names := namesOf(root)
		if i := slices.IndexFunc(names, m.is); i >= 0 {
			return manufacturer(names[i]), nil
		}
		known = append(known, text.Quote(names[0]))
	}
	slices.Sort(known)
	return "", fault.New(fault.Invalid, aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_MANUFACTURER,
		"no device root is named %s; the issuer trusts %s", text.Quote(string(m)), strings.Join(slices.Compact(known), ", "))
}
