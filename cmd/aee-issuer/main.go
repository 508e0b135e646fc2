// Aee-issuer is the registration authority's service.
package main

import (
	"context"
	"fmt"

	"github.com/alecthomas/kong"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/serve"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	"github.com/aee-v2x/aee/services/issuer"
)

type grammar struct {
	Serve     serveCommand     `cmd:"" default:"withargs" help:"Serve vehicles and registrars (the default)."`
	Check     checkCommand     `cmd:"" help:"List what is wrong with the settings, the files and the database."`
	Roles     rolesCommand     `cmd:"" help:"Print the SQL that makes the roles and the schema on Postgres."`
	Migrate   migrateCommand   `cmd:"" help:"Bring the database's schema up to date, as its owner."`
	Retention retentionCommand `cmd:"" help:"Drop old epochs, unless they are under a legal hold."`
	Probe     serve.Probe      `cmd:"" help:"Ask a running issuer whether it is ready."`
}

func parser() *kong.Kong {
	return cli.NewParser("aee-issuer", "Admits vehicles and issues their anonymous credentials.", new(grammar), serve.Ports(7410))
}

func main() { cli.Main(parser()) }

type serveCommand struct{ issuer.Config }

func (c *serveCommand) Run(ctx context.Context, con *cli.Console, parsed *kong.Context) error {
	c.Logger = cli.ServiceLog(parsed, c.Log(con.Err))
	return serve.Run(ctx, func() (serve.Running, error) { return issuer.Start(ctx, c.Config) })
}

type checkCommand struct {
	issuer.Config
	cli.CheckOutput
}

func (c *checkCommand) Run(ctx context.Context, con *cli.Console, parsed *kong.Context) error {
	return c.Print(con, cli.CheckSettings(parsed, issuer.Check(ctx, c.Config)))
}

type rolesCommand struct{}

func (rolesCommand) Run(con *cli.Console) error {
	_, err := fmt.Fprint(con.Out, issuerschema.Roles)
	return err
}

// ownerDatabase is the flag of the commands that the serving role may not run.
type ownerDatabase struct {
	Database string `default:"issuer.db" env:"AEE_DATABASE" nopassword:"" placeholder:"URL" help:"A postgres:// URL for the owner's role, or the path of an SQLite file (${default})."`
}

type migrateCommand struct{ ownerDatabase }

func (c *migrateCommand) Run(ctx context.Context, con *cli.Console) error {
	if err := database.Migrate(ctx, database.Config{URL: c.Database, Logger: con.TaskLog()}, issuerschema.Schema); err != nil {
		return err
	}
	fmt.Fprintln(con.Err, "The schema is up to date.")
	return nil
}
