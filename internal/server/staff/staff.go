// Package staff reads the person and the roles that a certificate names. It
// links no gRPC, so that the judge reads a name exactly as the services do.
package staff

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Role is a kind of caller.
type Role string

// The roles that people carry, in the name spiffe://DOMAIN/ROLE/NAME.
const (
	Registrar    Role = "registrar"
	Clerk        Role = "clerk"
	Investigator Role = "investigator"
	Approver     Role = "approver"
	Auditor      Role = "auditor"
	Trustee      Role = "trustee"
)

// Roles lists the roles that people hold.
func Roles() []Role { return []Role{Registrar, Clerk, Investigator, Approver, Auditor, Trustee} }

// Person is a member of staff, in whatever role. Both parts are in lower case,
// so that a second spelling does not make a second person.
type Person struct{ Domain, Name string }

// String returns DOMAIN/NAME.
func (p Person) String() string { return p.Domain + "/" + p.Name }

var personName = regexp.MustCompile(`^[A-Za-z0-9._@+-]{1,128}$`)

// CheckName reports whether s can be a person's name, or a domain.
func CheckName(s string) error {
	if !personName.MatchString(s) {
		return errors.New("a name is 1 to 128 ASCII letters, digits and ._@+-")
	}
	return nil
}

// Identity returns the person and the roles that a certificate claims,
// unverified. There are no roles if it is not a staff certificate.
func Identity(certificate *x509.Certificate) (person Person, roles []Role, err error) {
	for _, uri := range certificate.URIs {
		role, name, _ := strings.Cut(strings.TrimPrefix(uri.Path, "/"), "/")
		if uri.Scheme != "spiffe" || !slices.Contains(Roles(), Role(role)) {
			continue
		}
		if err := cmp.Or(CheckName(uri.Host), CheckName(name)); err != nil {
			return Person{}, nil, fmt.Errorf("in spiffe://DOMAIN/%s/NAME, %w", role, err)
		}
		named := Person{strings.ToLower(uri.Host), strings.ToLower(name)}
		if len(roles) > 0 && named != person {
			return Person{}, nil, fmt.Errorf("it names both %s and %s", person, named)
		}
		person, roles = named, append(roles, Role(role))
	}
	return person, roles, nil
}
