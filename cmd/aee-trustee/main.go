// Aee-trustee holds one share of the opener's key, and uses it only on lawful orders.
package main

import (
	"context"

	"github.com/alecthomas/kong"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/server/serve"
	"github.com/aee-v2x/aee/services/trustee"
)

type grammar struct {
	Serve         serveCommand   `cmd:"" default:"withargs" help:"Follow the opener's log, cosign it, and answer lawful orders (the default)."`
	Check         checkCommand   `cmd:"" help:"Check the settings, the keys, the state and the way to the opener."`
	Probe         serve.Probe    `cmd:"" help:"Ask a running trustee whether it is ready."`
	Status        statusCommand  `cmd:"" help:"Show the stored head, and anything that waits for you."`
	Journal       journalCommand `cmd:"" help:"List what the trustee has served, refused and been told."`
	Pending       pendingCommand `cmd:"" help:"List the orders that wait for you."`
	Agree         agreeCommand   `cmd:"" help:"Let orders that wait for you be served."`
	Decline       declineCommand `cmd:"" help:"Withhold the share of orders that wait for you."`
	AcceptRestart acceptCommand  `cmd:"" help:"Abandon a log that was restarted, and follow the new one."`
	Resume        resumeCommand  `cmd:"" help:"Look at the log again, after halting on a fork or a finding."`
}

func parser() *kong.Kong {
	return cli.NewParser("aee-trustee", "A trustee: holds a share of the opener's key, and checks each order for itself.", new(grammar), serve.Ports(7430))
}

func main() { cli.Main(parser()) }

// settings refuses the zeros that a Config made in Go takes for its defaults.
type settings struct{ trustee.Config }

func (s *settings) Validate() error {
	if s.MinApprovals == 0 || s.PollInterval == 0 {
		return cli.Usagef("--min-approvals and --poll-interval cannot be 0")
	}
	return nil
}

type serveCommand struct{ settings }

func (c *serveCommand) Run(ctx context.Context, con *cli.Console, parsed *kong.Context) error {
	c.Logger = cli.ServiceLog(parsed, c.Log(con.Err))
	return serve.Run(ctx, func() (serve.Running, error) { return trustee.Start(ctx, c.Config) })
}

type checkCommand struct {
	settings
	cli.CheckOutput
}

func (c *checkCommand) Run(ctx context.Context, con *cli.Console, parsed *kong.Context) error {
	return c.Print(con, cli.CheckSettings(parsed, trustee.Check(ctx, c.Config)))
}
