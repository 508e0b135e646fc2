// Package authz decides who a caller is, from its certificate, and what it may call.
package authz

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Role is a kind of caller.
type Role string

// The roles. Staff carry theirs in the name spiffe://DOMAIN/ROLE/NAME.
const (
	Vehicle      Role = "vehicle"
	Registrar    Role = "registrar"
	Clerk        Role = "clerk"
	Investigator Role = "investigator"
	Approver     Role = "approver"
	Auditor      Role = "auditor"
	Trustee      Role = "trustee"
)

// Staff lists the roles that people hold.
func Staff() []Role { return []Role{Registrar, Clerk, Investigator, Approver, Auditor, Trustee} }

// ErrNoIdentity is the refusal of a certificate that names no usable caller.
var ErrNoIdentity = errors.New("certificate names no caller")

// Person is a member of staff, in whatever role. Both parts are in lower case,
// so that a second spelling does not make a second person.
type Person struct{ Domain, Name string }

// String returns DOMAIN/NAME.
func (p Person) String() string { return p.Domain + "/" + p.Name }

// Caller is who makes a call.
type Caller struct {
	// Role is the one under which this call was allowed.
	Role    Role
	Person  Person        // unless Role is Vehicle
	Vehicle aee.VehicleID // if it is
	// Path runs from the caller's certificate to the root that vouched for it.
	Path []*x509.Certificate
	// ByApproverRoots is whether the trust directory's approver roots vouch for
	// the caller. Where the staff roots do too, Path leads to those.
	ByApproverRoots bool
	// Trust is the set of roots and revocation lists that the call was checked against.
	Trust *mtls.Trust

	roles []Role
}

// Has reports whether the caller's certificate grants a role.
func (c Caller) Has(role Role) bool { return slices.Contains(c.roles, role) }

// Identify verifies a chain, leaf first, under the roots for the kind of caller
// that it names.
func Identify(trust *mtls.Trust, chain []*x509.Certificate, now time.Time) (Caller, error) {
	if len(chain) == 0 {
		return Caller{}, ErrNoIdentity
	}
	c := Caller{Trust: trust}
	var err error
	if c.Person, c.roles, err = StaffIdentity(chain[0]); err != nil {
		return Caller{}, err
	}
	if len(c.roles) > 0 {
		return c.asStaff(chain, now)
	}
	if c.Path, err = trust.VerifyDevice(chain, now); err != nil {
		return Caller{}, fmt.Errorf("as a vehicle, since it has no name spiffe://DOMAIN/ROLE/NAME: %w", err)
	}
	if c.Vehicle, err = device.VehicleID(chain[0]); err != nil {
		return Caller{}, fmt.Errorf("%w: %w", ErrNoIdentity, err)
	}
	c.roles = []Role{Vehicle}
	return c, nil
}

// asStaff leaves a caller those of its claimed roles that its root may vouch for.
func (c Caller) asStaff(chain []*x509.Certificate, now time.Time) (_ Caller, err error) {
	c.Path, err = c.Trust.VerifyStaff(chain, now)
	if c.Has(Approver) {
		path, refusal := c.Trust.VerifyApprover(chain, now)
		c.ByApproverRoots = refusal == nil
		// Unless the approver roots merely do not know the chain, theirs is the answer.
		if _, unknown := errors.AsType[x509.UnknownAuthorityError](refusal); err != nil && !unknown {
			c.Path, c.roles, err = path, []Role{Approver}, refusal
		}
	}
	if err != nil {
		return Caller{}, fmt.Errorf("as staff: %w", err)
	}
	return c, nil
}

var personName = regexp.MustCompile(`^[A-Za-z0-9._@+-]{1,128}$`)

// CheckName reports whether s can be a person's name, or a domain.
func CheckName(s string) error {
	if !personName.MatchString(s) {
		return errors.New("a name is 1 to 128 ASCII letters, digits and ._@+-")
	}
	return nil
}

// StaffIdentity returns the person and the roles that a certificate claims,
// unverified. There are no roles if it is not a staff certificate.
func StaffIdentity(certificate *x509.Certificate) (person Person, roles []Role, err error) {
	for _, uri := range certificate.URIs {
		role, name, _ := strings.Cut(strings.TrimPrefix(uri.Path, "/"), "/")
		if uri.Scheme != "spiffe" || !slices.Contains(Staff(), Role(role)) {
			continue
		}
		if err := cmp.Or(CheckName(uri.Host), CheckName(name)); err != nil {
			return Person{}, nil, fmt.Errorf("%w: in spiffe://DOMAIN/%s/NAME, %w", ErrNoIdentity, role, err)
		}
		named := Person{strings.ToLower(uri.Host), strings.ToLower(name)}
		if len(roles) > 0 && named != person {
			return Person{}, nil, fmt.Errorf("%w: it names both %s and %s", ErrNoIdentity, person, named)
		}
		person, roles = named, append(roles, Role(role))
	}
	return person, roles, nil
}

type callerKey struct{}

// With returns a context that carries the caller.
func With(ctx context.Context, c Caller) context.Context {
	return context.WithValue(ctx, callerKey{}, c)
}

// From returns the caller of a call. Outside one it is the zero Caller, which has no role.
func From(ctx context.Context) Caller {
	c, _ := ctx.Value(callerKey{}).(Caller)
	return c
}
