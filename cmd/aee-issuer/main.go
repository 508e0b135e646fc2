// Aee-issuer is the registration authority's service.
package main

import (
	"context"
	"fmt"

	"github.com/alecthomas/kong"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/server/serve"
	"github.com/aee-v2x/aee/services/issuer"
)

type grammar struct {
	Serve     serveCommand     `cmd:"" default:"withargs" help:"Serve vehicles and registrars (the default)."`
	Migrate   migrateCommand   `cmd:"" help:"Bring the database's schema up to date, as its owner."`
	Retention retentionCommand `cmd:"" help:"Drop old epochs, unless they are under a legal hold."`
	Probe     serve.Probe      `cmd:"" help:"Ask a running issuer whether it is ready."`
}

func parser() *kong.Kong {
	return cli.NewParser("aee-issuer", "Admits vehicles and issues their anonymous credentials.", new(grammar), serve.Ports(7410))
}

func main() { cli.Main(parser()) }

type serveCommand struct{ issuer.Config }

func (c *serveCommand) Run(ctx context.Context, con *cli.Console) error {
	c.Logger = c.Log(con.Err)
	server, err := issuer.Start(ctx, c.Config)
	if err != nil {
		return err
	}
	<-ctx.Done()
	return server.Close()
}

// ownerDatabase is the flag of the commands that the serving role may not run.
type ownerDatabase struct {
	Database string `default:"issuer.db" env:"AEE_DATABASE" nopassword:"" placeholder:"URL" help:"A postgres:// URL for the owner's role, or the path of an SQLite file (${default})."`
}

type migrateCommand struct{ ownerDatabase }

func (c *migrateCommand) Run(ctx context.Context, con *cli.Console) error {
	if err := issuer.Migrate(ctx, c.Database); err != nil {
		return err
	}
	fmt.Fprintln(con.Err, "The schema is up to date.")
	return nil
}
