package console

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/connectivity"

	"github.com/aee-v2x/aee/internal/server/authz"
)

// seat adds the pages of each role that the user's certificate claims. Only the
// services decide what it may do.
func (c *Console) seat(routes *http.ServeMux, user User) error {
	person, roles, err := authz.StaffIdentity(user.Certificate.Leaf)
	if err != nil {
		return err
	}
	before := len(c.desks)
	for _, role := range authz.Staff() {
		if !slices.Contains(roles, role) || role == authz.Clerk && slices.Contains(roles, authz.Registrar) {
			continue
		}
		conn, service := user.Opener, "opener"
		if role == authz.Registrar || role == authz.Clerk {
			conn, service = user.Issuer, "issuer"
		}
		pages := c.pagesOf(role)
		if pages == nil {
			continue
		}
		if conn == nil {
			return fmt.Errorf("the %s's pages need the %s's address: give --%[2]s, or save it with `aee profile save`", role, service)
		}
		c.desks = append(c.desks, desk{role, person.String(), pages(routes, seat{c, role, person.String(), user.Certificate, conn})})
	}
	if len(c.desks) == before {
		return errors.New("the certificate has no role that the console has pages for; give a staff certificate, or none to judge evidence")
	}
	return nil
}

// A seat is what one role's pages work with.
type seat struct {
	*Console
	role        authz.Role
	person      string
	certificate tls.Certificate
	conn        *grpc.ClientConn
}

func (s seat) get(routes *http.ServeMux, path string, h handler) {
	s.Console.get(routes, path, s.reconnecting(h))
}

func (s seat) post(routes *http.ServeMux, path string, files limit, h handler) {
	s.Console.post(routes, path, files, s.reconnecting(h))
}

// reconnecting tries at once a service that was down. By itself, gRPC would fail
// each call for up to two minutes after the service is back.
func (s seat) reconnecting(h handler) handler {
	return func(r *request) (answer, error) {
		if s.conn.GetState() == connectivity.TransientFailure {
			ctx, cancel := context.WithTimeout(r.Context(), time.Second)
			defer cancel()
			s.conn.ResetConnectBackoff()
			s.conn.WaitForStateChange(ctx, connectivity.TransientFailure)
		}
		return h(r)
	}
}

func (c *Console) pagesOf(role authz.Role) func(*http.ServeMux, seat) []link {
	return map[authz.Role]func(*http.ServeMux, seat) []link{
		authz.Registrar:    registryPages,
		authz.Clerk:        registryPages,
		authz.Investigator: investigatorPages,
		authz.Approver:     approverPages,
		authz.Auditor:      auditorPages,
	}[role]
}
