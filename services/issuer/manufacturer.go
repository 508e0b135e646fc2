package issuer

import (
	"cmp"
	"context"
	"crypto/x509"
	"path/filepath"
	"slices"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/certpath"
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

// maker is a manufacturer's name with the trusted roots that have it.
type maker struct {
	name  manufacturer // as those roots spell it; empty for any manufacturer
	roots []*x509.Certificate
}

// same reports whether two names, such as an organisation's and its root's, admit the same devices.
func (m maker) same(other maker) bool {
	return m.name.is(string(other.name)) || len(m.roots) > 0 && slices.Equal(m.roots, other.roots)
}

// terms returns the names under which a vehicle may await one of the maker's units.
func (m maker) terms() []string {
	names := []string{string(m.name)}
	for _, root := range m.roots {
		names = append(names, namesOf(root)...)
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// vouchedFor reports whether a key's unit is the maker's. vouchedSQL says the same.
func (m maker) vouchedFor(k *memberKey) bool {
	return m.name.is(string(k.manufacturer)) || slices.ContainsFunc(m.roots, func(root *x509.Certificate) bool {
		return manufacturerOf(root).is(string(k.manufacturer)) && (k.rootName == "" || k.rootName == root.Subject.CommonName)
	})
}

// deviceRoots are the manufacturers' roots.
type deviceRoots []*x509.Certificate

// deviceRootsFor reads the roots as they are now, unless no name is to be looked up.
func (s *service) deviceRootsFor(names ...manufacturer) (deviceRoots, error) {
	if cmp.Or(names...) == "" {
		return nil, nil
	}
	roots, err := certpath.LoadRoots(filepath.Join(s.trustDir, deviceRootsFile))
	return roots.Certificates, err
}

func (roots deviceRoots) named(name manufacturer) maker {
	m := maker{name: name}
	for _, root := range roots {
		names := namesOf(root)
		if i := slices.IndexFunc(names, name.is); i >= 0 && name != "" {
			m.name, m.roots = manufacturer(names[i]), append(m.roots, root)
		}
	}
	return m
}

// trusted is named for terms. A mistyped name is refused here, since it would
// lock its vehicles out without a word.
func (roots deviceRoots) trusted(name manufacturer) (maker, error) {
	if m := roots.named(name); name == "" || len(m.roots) > 0 {
		return m, nil
	}
	var known []string
	for _, root := range roots {
		known = append(known, text.Quote(namesOf(root)[0]))
	}
	slices.Sort(known)
	return maker{}, fault.New(fault.Invalid, aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_MANUFACTURER,
		"no device root is named %s; the issuer trusts %s", text.Quote(string(name)), strings.Join(slices.Compact(known), ", "))
}

// resolve returns the maker that new terms name.
func (s *service) resolve(name manufacturer) (maker, error) {
	roots, err := s.deviceRootsFor(name)
	if err != nil {
		return maker{}, err
	}
	return roots.trusted(name)
}

// resolveAll returns the makers that a search names. One whose root was removed
// is still known by its vehicles, which are then of most interest.
func (s *service) resolveAll(ctx context.Context, names []manufacturer) ([]maker, error) {
	roots, err := s.deviceRootsFor(names...)
	if err != nil {
		return nil, err
	}
	makers := make([]maker, len(names))
	for i, name := range names {
		var unknown error
		if makers[i], unknown = roots.trusted(name); unknown != nil {
			if recorded, err := s.store.hasManufacturer(ctx, name); err != nil || !recorded {
				return nil, cmp.Or(err, unknown)
			}
			makers[i] = maker{name: name}
		}
	}
	return makers, nil
}
