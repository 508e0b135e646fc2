package authz

import (
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// Policy gives the roles that may use each method, by its full gRPC name.
// A method that it lacks is refused to everyone.
type Policy map[string][]Role

// Allow returns the caller in the first of the method's roles that it holds.
func (p Policy) Allow(c Caller, method string) (Caller, error) {
	allowed := p[method]
	for _, role := range allowed {
		if c.Has(role) {
			c.Role = role
			return c, nil
		}
	}
	const reason = aeev1.ErrorReason_ERROR_REASON_ROLE_NOT_ALLOWED
	if len(allowed) == 0 {
		return Caller{}, fault.New(fault.Denied, reason, "this service offers no such method; check its address and version")
	}
	return Caller{}, fault.New(fault.Denied, reason, "this takes the role %s, and your certificate has the role %s",
		Join(allowed, " or "), Join(c.roles, " and "))
}

// Join lists roles in words.
func Join(roles []Role, separator string) string {
	names := make([]string, len(roles))
	for i, role := range roles {
		names[i] = string(role)
	}
	return strings.Join(names, separator)
}
