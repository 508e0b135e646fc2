package registrar

import (
	"context"
	"errors"
	"fmt"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/load"
)

type loadCommand struct {
	load.Options

	JSON     bool   `help:"Print the report as JSON."`
	Database string `env:"AEE_DATABASE" nopassword:"" placeholder:"URL" help:"Give the issuer that this starts a scratch schema in this Postgres, not an SQLite file."`

	// No variable or profile sets this one, so that no issuer is loaded by accident.
	Issuer    string `once:"" placeholder:"ADDR" group:"A running issuer" help:"Load this issuer, as a registrar. It keeps the made-up vehicles."`
	IssuerOps string `placeholder:"ADDR" group:"A running issuer" help:"Its operations address, to report its CPU time and memory."`
	DeviceCA  string `name:"device-ca" placeholder:"PREFIX" group:"A running issuer" help:"A manufacturer that it trusts: PREFIX.pem and PREFIX.key."`

	cli.Trust
	cli.Identity
}

func (*loadCommand) Help() string {
	return "Each vehicle joins on a connection of its own. Without --issuer, the command starts an issuer on loopback and removes it afterwards."
}

func (c *loadCommand) Run(ctx context.Context, con *cli.Console) error {
	if c.Issuer != "" {
		if c.Database != "" {
			fmt.Fprintln(con.Err, "warning: --database or AEE_DATABASE is not used with --issuer, which keeps the vehicles in its own")
		}
		target, err := c.named()
		if err != nil {
			return err
		}
		return c.drive(ctx, con, target)
	}
	if c.IssuerOps+c.DeviceCA != "" {
		return cli.Usagef("--issuer-ops and --device-ca go with --issuer")
	}
	if c.Database != "" && database.DialectOf(c.Database) != database.Postgres {
		return cli.Usagef("--database must be a postgres:// URL; leave it out for SQLite")
	}
	local, err := load.StartLocalIssuer(ctx, c.Database, c.Epochs)
	if err != nil {
		return err
	}
	return errors.Join(c.drive(ctx, con, local.Target), local.Close())
}

func (c *loadCommand) named() (target load.Target, err error) {
	if c.DeviceCA == "" {
		return target, cli.Usagef("missing --device-ca: the made-up vehicles need a manufacturer that the issuer trusts")
	}
	dir, err := c.Load()
	if err != nil {
		return target, err
	}
	target = load.Target{Addr: c.Issuer, OpsAddr: c.IssuerOps, Groups: dir.Groups(), ServerRoots: dir.ServerRoots()}
	if target.Registrar, err = c.KeyPair(); err != nil {
		return target, err
	}
	target.Manufacturer, err = devpki.LoadAuthority(c.DeviceCA)
	return target, err
}

func (c *loadCommand) drive(ctx context.Context, con *cli.Console, target load.Target) error {
	report, err := load.Run(ctx, target, c.Options, con.Err)
	switch {
	case report == nil:
		return err
	case c.JSON:
		return errors.Join(cli.PrintJSON(con.Out, report), report.Err(), err)
	default:
		return errors.Join(report.Print(con.Out), report.Err(), err)
	}
}
