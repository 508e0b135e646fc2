package tracing

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/casework"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

type fetchCommand struct {
	oneCase
	Out  string        `required:"" once:"" placeholder:"FILE" help:"Where to save the evidence, or - for standard output. Another file is never overwritten."`
	Wait time.Duration `default:"1m" placeholder:"SPAN" help:"How long to wait for a quorum's trustees, such as 0s or 2h (${default})."`
}

func (c *fetchCommand) Run(ctx context.Context, con *cli.Console) error {
	if c.Wait < 0 {
		return cli.Usagef("--wait cannot be negative")
	}
	if c.Out == "" {
		return cli.Usagef("--out needs a file's name, or - for standard output")
	}
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		file, err := casework.Fetch(ctx, cases, string(c.ID), c.Wait, func(answers string) { fmt.Fprintln(con.Err, text.Printable(answers)) })
		if casework.Awaiting(err) {
			return fmt.Errorf("%w. The order stays with them, so fetch again later", err)
		}
		if err != nil {
			return err
		}
		if c.Out == "-" {
			_, err := con.Out.Write(file)
			return err
		}
		if err := saveEvidence(c.Out, file); err != nil {
			return fmt.Errorf("%w; fetch again with another --out", err)
		}
		fmt.Fprintf(con.Err, "Saved the evidence. To check it and see the vehicle: aee judge %s\n", c.Out)
		return nil
	})
}

// saveEvidence writes a new file, or finds that an earlier run has.
func saveEvidence(path string, data []byte) error {
	err := files.Create(path, data, 0o600)
	if errors.Is(err, fs.ErrExist) {
		if there, readErr := files.Read(path, evidence.MaxSize); readErr == nil && bytes.Equal(there, data) {
			return nil
		}
	}
	return err
}
