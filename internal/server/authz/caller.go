// Package authz decides who a caller is, from its certificate, and what it may call.
package authz

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/server/staff"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Role is a kind of caller.
type Role = staff.Role

// The roles: a vehicle's, and those of staff.
const (
	Vehicle Role = "vehicle"

	Registrar    = staff.Registrar
	Clerk        = staff.Clerk
	Investigator = staff.Investigator
	Approver     = staff.Approver
	Auditor      = staff.Auditor
	Trustee      = staff.Trustee
)

// Staff lists the roles that people hold.
func Staff() []Role { return staff.Roles() }

// ErrNoIdentity is the refusal of a certificate that names no usable caller.
var ErrNoIdentity = errors.New("certificate names no caller")

// Person is a member of staff, in whatever role.
type Person = staff.Person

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

// CheckName reports whether s can be a person's name, or a domain.
func CheckName(s string) error { return staff.CheckName(s) }

// StaffIdentity is [staff.Identity], with an error that is [ErrNoIdentity].
func StaffIdentity(certificate *x509.Certificate) (Person, []Role, error) {
	person, roles, err := staff.Identity(certificate)
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrNoIdentity, err)
	}
	return person, roles, err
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
