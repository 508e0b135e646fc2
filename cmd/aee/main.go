// Aee is the tool for operators, staff, vehicles and judges.
package main

import (
	"github.com/alecthomas/kong"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/console"
	"github.com/aee-v2x/aee/internal/cli/court"
	"github.com/aee-v2x/aee/internal/cli/onboard"
	"github.com/aee-v2x/aee/internal/cli/quorum"
	"github.com/aee-v2x/aee/internal/cli/registrar"
	"github.com/aee-v2x/aee/internal/cli/setup"
	"github.com/aee-v2x/aee/internal/cli/tracing"
	"github.com/aee-v2x/aee/internal/cli/trial"
)

const description = "Anonymous, accountable credentials for vehicles. Start with `aee demo`."

type grammar struct {
	cli.ProfileFlag

	Trial     trial.Commands     `embed:""`
	Console   console.Commands   `embed:""`
	Setup     setup.Commands     `embed:""`
	Quorum    quorum.Commands    `embed:""`
	Registrar registrar.Commands `embed:""`
	Onboard   onboard.Commands   `embed:""`
	Tracing   tracing.Commands   `embed:""`
	Court     court.Commands     `embed:""`

	Completion cli.Completion `cmd:"" help:"Print a shell's completion script."`
}

func parser() *kong.Kong {
	return cli.NewParser("aee", description, new(grammar), cli.Profiles())
}

func main() { cli.Main(parser()) }
