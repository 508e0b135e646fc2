// Package console holds the command that shows a profile's pages in a browser.
package console

import (
	"context"
	"fmt"
	"os/exec"
	"runtime"
	"strings"

	"google.golang.org/grpc"

	"github.com/aee-v2x/aee/internal/cli"
	pages "github.com/aee-v2x/aee/internal/console"
)

// Commands is this package's part of the aee tool.
type Commands struct {
	Console command `cmd:"" help:"Open the pages that your certificate's roles allow, in a browser."`
}

// Browser is the flags of a command that serves a console.
type Browser struct {
	NoBrowser bool   `help:"Only print the console's link."`
	Port      uint16 `placeholder:"N" help:"The console's port on 127.0.0.1; any free one unless given."`
}

// Show serves a console until the context ends.
func (b Browser) Show(ctx context.Context, con *cli.Console, config pages.Config) error {
	config.Port = b.Port
	console, err := pages.Start(config)
	if err != nil {
		return err
	}
	fmt.Fprintln(con.Out, console.Link())
	fmt.Fprintf(con.Err, "That link shows the pages for: %s. Whoever has it on this machine acts as you. Ctrl-C ends it.\n", strings.Join(console.Roles(), ", "))
	if !b.NoBrowser {
		go func() { // some openers return only when the browser does
			if err := openBrowser(console.Ticket()); err != nil {
				fmt.Fprintf(con.Err, "No browser could be opened (%v), so paste the link into one.\n", err)
			}
		}()
	}
	<-ctx.Done()
	return console.Close()
}

func openBrowser(address string) error {
	switch runtime.GOOS {
	case "darwin":
		return exec.Command("open", address).Run()
	case "windows":
		return exec.Command("rundll32", "url.dll,FileProtocolHandler", address).Run()
	}
	return exec.Command("xdg-open", address).Run()
}

type command struct {
	Browser
	Issuer string `env:"AEE_ISSUER" placeholder:"ADDR" group:"Settings" help:"The issuer's host and port, for a registrar or a clerk."`
	Opener string `env:"AEE_OPENER" placeholder:"ADDR" group:"Settings" help:"The opener's host and port, for an investigator, an approver or an auditor."`
	cli.Trust
	cli.Identity
	cli.AuditState
}

func (*command) Help() string {
	return "It serves only this machine, and only a browser that has its link. Without a certificate it shows the judge's page, which needs no service."
}

func (c *command) Run(ctx context.Context, con *cli.Console) error {
	config := pages.Config{Trust: c.Trust.Trust, AuditState: c.Path}
	if c.Identity == (cli.Identity{}) {
		return c.Show(ctx, con, config)
	}
	dir, err := c.Load()
	if err != nil {
		return err
	}
	var user pages.User
	if user.Certificate, err = c.KeyPair(); err != nil {
		return err
	}
	for conn, address := range map[**grpc.ClientConn]string{&user.Issuer: c.Issuer, &user.Opener: c.Opener} {
		if address == "" {
			continue
		}
		if *conn, err = cli.Connect(address, dir, user.Certificate); err != nil {
			return err
		}
		defer (*conn).Close()
	}
	config.Users = []pages.User{user}
	return c.Show(ctx, con, config)
}
