// Aee-opener is the tracing authority's service.
package main

import (
	"context"
	"fmt"

	"github.com/alecthomas/kong"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/serve"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	openerschema "github.com/aee-v2x/aee/migrations/opener"
	"github.com/aee-v2x/aee/services/opener"
)

type grammar struct {
	Serve      serveCommand   `cmd:"" default:"withargs" help:"Serve investigators, approvers and auditors (the default)."`
	Check      checkCommand   `cmd:"" help:"List what is wrong with the settings, the files and the databases."`
	Roles      rolesCommand   `cmd:"" help:"Print the SQL that makes the roles and the schema on Postgres."`
	Migrate    migrateCommand `cmd:"" help:"Bring the database's schema up to date, as its owner."`
	RestartLog restartCommand `cmd:"" help:"Start the audit log anew, after restoring the database to an earlier point."`
	Probe      serve.Probe    `cmd:"" help:"Ask a running opener whether it is ready."`
}

func parser() *kong.Kong {
	return cli.NewParser("aee-opener", "The tracing authority: names a signer once a case is approved, and logs every step.", new(grammar), serve.Ports(7420))
}

func main() { cli.Main(parser()) }

type serveCommand struct{ opener.Config }

// errNoApprovals refuses what a Config made in Go takes for the default.
var errNoApprovals = cli.Usagef("--approvals must be at least 1: naming a vehicle always takes two people")

func (c *serveCommand) Run(ctx context.Context, con *cli.Console, parsed *kong.Context) error {
	if c.Approvals == 0 {
		return errNoApprovals
	}
	c.Logger = cli.ServiceLog(parsed, c.Log(con.Err))
	return serve.Run(ctx, func() (serve.Running, error) { return opener.Start(ctx, c.Config) })
}

type checkCommand struct {
	opener.Config
	cli.CheckOutput
}

func (c *checkCommand) Run(ctx context.Context, con *cli.Console, parsed *kong.Context) error {
	report := opener.Check(ctx, c.Config)
	if c.Approvals == 0 {
		report.Try("settings", errNoApprovals, "")
	}
	return c.Print(con, cli.CheckSettings(parsed, report))
}

type rolesCommand struct{}

func (rolesCommand) Run(con *cli.Console) error {
	_, err := fmt.Fprint(con.Out, openerschema.Roles)
	return err
}

type databaseFlag struct {
	Database string `default:"opener.db" env:"AEE_DATABASE" nopassword:"" placeholder:"URL" help:"Where cases and log are kept: a postgres:// URL, or the path of an SQLite file (${default})."`
}

type migrateCommand struct{ databaseFlag }

func (c *migrateCommand) Run(ctx context.Context, con *cli.Console) error {
	if err := database.Migrate(ctx, database.Config{URL: c.Database, Logger: con.TaskLog()}, openerschema.Schema); err != nil {
		return err
	}
	fmt.Fprintln(con.Err, "The schema is up to date.")
	return nil
}

type restartCommand struct {
	databaseFlag
	cli.Confirmation

	LogKey     string `env:"AEE_LOG_KEY" required:"" placeholder:"FILE" help:"The audit log's private key."`
	Checkpoint string `required:"" once:"" placeholder:"FILE" help:"The newest checkpoint that anyone holds, such as an auditor's state file."`
	Reason     string `required:"" once:"" placeholder:"TEXT" help:"What happened, for the auditors."`
}

func (c *restartCommand) Run(ctx context.Context, con *cli.Console) error {
	checkpoint, err := audit.ReadCheckpoint(c.Checkpoint)
	if err != nil {
		return err
	}
	if err := database.CheckExists(c.Database); err != nil {
		return fmt.Errorf("%w; name the restored database, or, only if no backup is left, make an empty one with `aee-opener migrate`", err)
	}
	if err := database.Announce(ctx, c.Database, con.TaskLog()); err != nil {
		return err
	}
	if err := c.Confirm(ctx, con, "Start the audit log anew? Unfinished cases lapse, and every auditor sees the break."); err != nil {
		return err
	}
	done, err := opener.RestartLog(ctx, opener.Restart{Database: c.Database, LogKey: c.LogKey, Checkpoint: checkpoint, Reason: c.Reason})
	if err != nil {
		return err
	}
	fmt.Fprintln(con.Out, done.Origin)
	if done.Repeated {
		fmt.Fprintln(con.Err, "This restart was done before; nothing has changed.")
	} else {
		fmt.Fprintf(con.Err, "The log has started anew. Unfinished cases that lapsed and must be filed again: %d.\n", done.Lapsed)
	}
	return nil
}
