package setup

import (
	"context"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/inspect"
)

type inspectCommand struct {
	File string `arg:"" help:"A file, a trust directory or an on-board store."`
	JSON bool   `name:"json" help:"Print JSON."`
}

func (*inspectCommand) Help() string {
	return "It shows what a file says, and verifies nothing. A private key is shown by its fingerprint alone."
}

func (c *inspectCommand) Run(ctx context.Context, con *cli.Console) error {
	items, err := inspect.Path(ctx, c.File)
	if err != nil {
		return err
	}
	if c.JSON {
		return cli.PrintJSON(con.Out, items)
	}
	return inspect.Print(con.Out, items...)
}
