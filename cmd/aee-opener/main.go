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
	"github.com/aee-v2x/aee/services/opener"
)

type grammar struct {
	Serve      serveCommand   `cmd:"" default:"withargs" help:"Serve investigators, approvers and auditors (the default)."`
	Migrate    migrateCommand `cmd:"" help:"Bring the database's schema up to date, as its owner."`
	RestartLog restartCommand `cmd:"" help:"Start the audit log anew, after restoring the database to an earlier point."`
	Probe      serve.Probe    `cmd:"" help:"Ask a running opener whether it is ready."`
}

func parser() *kong.Kong {
	return cli.NewParser("aee-opener", "The tracing authority: names a signer once a case is approved, and logs every step.", new(grammar), serve.Ports(7420))
}

func main() { cli.Main(parser()) }

type serveCommand struct{ opener.Config }

func (c *serveCommand) Run(ctx context.Context, con *cli.Console) error {
	if c.Approvals == 0 {
		return cli.Usagef("--approvals must be at least 1: naming a vehicle always takes two people")
	}
	c.Logger = c.Log(con.Err)
	server, err := opener.Start(ctx, c.Config)
	if err != nil {
		return err
	}
	<-ctx.Done()
	return server.Close()
}

type databaseFlag struct {
	Database string `default:"opener.db" env:"AEE_DATABASE" nopassword:"" placeholder:"URL" help:"Where cases and log are kept: a postgres:// URL, or the path of an SQLite file (${default})."`
}

type migrateCommand struct{ databaseFlag }

func (c *migrateCommand) Run(ctx context.Context, con *cli.Console) error {
	if err := opener.Migrate(ctx, c.Database); err != nil {
		return err
	}
	fmt.Fprintln(con.Err, "The schema is up to date.")
	return nil
}

type restartCommand struct {
	databaseFlag
	LogKey     string `env:"AEE_LOG_KEY" required:"" placeholder:"FILE" help:"The audit log's private key."`
	Checkpoint string `required:"" placeholder:"FILE" help:"The newest checkpoint that anyone holds, such as an auditor's state file."`
	Reason     string `required:"" placeholder:"TEXT" help:"What happened, for the auditors."`
}

func (c *restartCommand) Run(ctx context.Context, con *cli.Console) error {
	checkpoint, err := audit.ReadCheckpoint(c.Checkpoint)
	if err != nil {
		return err
	}
	if err := database.CheckExists(c.Database); err != nil {
		return fmt.Errorf("%w; run `aee-opener migrate` if the old one is lost", err)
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
