package console

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"google.golang.org/grpc"

	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// Config is what a console shows. The zero value shows the judge alone.
type Config struct {
	Port  uint16 // on loopback; 0 for any that is free
	Trust string // the trust directory
	// AuditState returns the file of an auditor's last verified checkpoint.
	AuditState func() (string, error)
	// Users are whom the pages act as: one person, or in the demo one for each role.
	Users []User
	// Sample is a recording that the junction starts with.
	Sample string
	Now    func() time.Time
}

// A User is a certificate, with its connection to each service that it knows.
type User struct {
	Certificate    tls.Certificate
	Issuer, Opener *grpc.ClientConn
}

// A Console is a running one.
type Console struct {
	config Config
	guard  *guard
	desks  []desk
	board  board
	server *http.Server
	served chan error
}

// A desk is one role's pages, and who sits at them.
type desk struct {
	Role   authz.Role
	Person string
	Links  []link
}

type link struct{ Title, Path string }

// Start serves the pages that the users' roles allow, until Close.
func Start(config Config) (*Console, error) {
	if config.Now == nil {
		config.Now = time.Now
	}
	c, routes := &Console{config: config, served: make(chan error, 1)}, http.NewServeMux()
	for _, user := range config.Users {
		if err := c.seat(routes, user); err != nil {
			return nil, err
		}
	}
	c.desks = append(c.desks, desk{Role: "judge", Links: c.judgePages(routes)})
	c.commonPages(routes)

	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", config.Port))
	if err != nil {
		return nil, fmt.Errorf("%w; choose another --port, or leave it out", err)
	}
	c.guard = &guard{address: listener.Addr().String(), secret: rand.Text(), next: routes}
	c.server = &http.Server{Handler: c.guard, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 64 << 10}
	go func() { c.served <- c.server.Serve(listener) }()
	return c, nil
}

// Roles returns those whose pages it shows, the judge's last.
func (c *Console) Roles() (roles []string) {
	for _, d := range c.desks {
		roles = append(roles, string(d.Role))
	}
	return roles
}

// Link returns the address of the first page. Whoever has it acts as the users.
func (c *Console) Link() string { return "http://" + c.guard.address + c.guard.base() }

// Ticket returns an address that leads to the link once, within a minute. It is
// for a browser's command line, which other users of the machine can read.
func (c *Console) Ticket() string { return "http://" + c.guard.address + c.guard.newTicket() }

// Close lets running requests finish for a moment, so that they remove their uploads.
func (c *Console) Close() error {
	err := c.server.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	c.guard.wait(ctx)
	if served := <-c.served; !errors.Is(served, http.ErrServerClosed) {
		return served
	}
	return err
}

// trust reads the directory afresh, as each command does.
func (c *Console) trust() (*trust.Directory, error) {
	dir, err := trust.Load(c.config.Trust)
	if err == nil {
		err = dir.Check()
	}
	return dir, err
}
