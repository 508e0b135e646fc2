package registrar

import (
	"context"
	"errors"
	"fmt"
	"io"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/progress"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/input/text"
)

type approveCommand struct {
	vehicleList

	Manufacturer *string `once:"" placeholder:"NAME" help:"Admit only this manufacturer's devices, as its root certificate names it."`
	Reason       string  `placeholder:"TEXT" help:"Why, for the history."`
	DryRun       bool    `help:"Print the IDs as they would be approved, and call no server."`

	issuerFlags
}

func (*approveCommand) Help() string {
	return "A list is checked whole before anything is approved. Vehicles that are already known stay as they are, " +
		"so an interrupted import can be run again."
}

func (c *approveCommand) Run(ctx context.Context, con *cli.Console) error {
	ids, err := c.read(con.Err)
	if err != nil {
		return err
	}
	approval := bulk.Approval{Reason: c.Reason}
	if c.Manufacturer != nil {
		if approval.Manufacturer = *c.Manufacturer; approval.Manufacturer == "" {
			fmt.Fprintln(con.Err, "warning: --manufacturer is empty, so any manufacturer's device may join")
		}
	}
	if c.DryRun {
		return printIDs(con.Out, ids)
	}
	return c.call(func(issuer aeev1.RegistrarServiceClient) error {
		bar := progressBar(con.Err, "approving", len(ids))
		total, err := approval.Send(ctx, issuer, ids, bar.Add)
		if bar.Close(); err != nil {
			return err
		}
		return reportApproval(con.Out, total)
	})
}

// progressBar is drawn only for a list that takes several calls.
func progressBar(terminal io.Writer, label string, vehicles int) *progress.Bar {
	if vehicles <= 5000 {
		terminal = io.Discard
	}
	return progress.New(terminal, label, vehicles)
}

// reportApproval fails if any vehicle is not now approved on the terms asked for.
func reportApproval(out io.Writer, total *aeev1.ApproveVehiclesResponse) error {
	_, err := fmt.Fprintf(out, "Approved %s, with effect from now; %d already approved.\n",
		text.Count(int(total.GetApprovedCount()), "vehicle"), total.GetUnchangedCount())
	if ids := total.GetRevokedVehicleIds(); len(ids) > 0 {
		err = errors.Join(err, fmt.Errorf("left %s revoked (%s); `aee vehicle show` says why, and only `aee vehicle reinstate` undoes that",
			text.Count(len(ids), "vehicle"), examples(ids)))
	}
	if ids := total.GetOtherManufacturerVehicleIds(); len(ids) > 0 {
		err = errors.Join(err, fmt.Errorf("left %s approved on other terms (%s); `aee vehicle set-manufacturer` changes them",
			text.Count(len(ids), "vehicle"), examples(ids)))
	}
	return err
}
