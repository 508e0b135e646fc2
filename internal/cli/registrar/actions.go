package registrar

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/pkg/aee"
)

type actionResponse interface{ GetAction() *aeev1.VehicleAction }

// change acts on one typed ID through its own call, which always leaves an entry
// in the history and returns it. Anything else is a list.
func (f *changeFlags) change(ctx context.Context, con *cli.Console, v verb, manufacturer *string,
	one func(issuer aeev1.RegistrarServiceClient, id string) (actionResponse, error),
) error {
	id, ok := f.only()
	if !ok || f.DryRun {
		return f.changeAll(ctx, con, v, manufacturer)
	}
	if err := f.checkReason(); err != nil {
		return err
	}
	return f.call(func(issuer aeev1.RegistrarServiceClient) error {
		before, err := issuer.GetVehicle(ctx, &aeev1.GetVehicleRequest{VehicleId: id})
		if fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_VEHICLE) && listName.MatchString(id) {
			return fmt.Errorf("%w, or give a list with --file", err)
		}
		if err != nil {
			return err
		}
		revoked := before.GetVehicle().GetState() == aeev1.VehicleState_VEHICLE_STATE_REVOKED
		switch {
		case v == reinstating && before.GetVehicle().GetApproveTime() == nil:
			fmt.Fprintf(con.Err, "warning: %s was barred and never approved, so reinstating it approves it\n", id)
		case v == revoking && revoked:
			fmt.Fprintf(con.Err, "warning: %s is revoked already; its history gets this reason too\n", id)
		case v != reinstating && revoked:
			fmt.Fprintf(con.Err, "warning: %s is revoked, and gets no credential until it is reinstated\n", id)
		}
		if v.warning != "" {
			if err := f.confirm(ctx, con, v, []aee.VehicleID{f.IDs[0].VehicleID}); err != nil {
				return err
			}
		}
		resp, err := one(issuer, id)
		if err != nil {
			return err
		}
		return f.printActions(con.Out, []*aeev1.VehicleAction{resp.GetAction()}, false)
	})
}

// printActions says what was done, and when that takes effect.
func (f *changeFlags) printActions(out io.Writer, actions []*aeev1.VehicleAction, asList bool) error {
	switch {
	case f.Format == cli.JSON && !asList:
		return cli.PrintJSON(out, actions[0])
	case f.Format != cli.Table:
		return cli.Print(out, f.Format, actionColumns, cli.Rows(actions))
	}
	for _, a := range actions {
		if _, err := fmt.Fprintln(out, bulk.Describe(a)); err != nil {
			return err
		}
	}
	return nil
}

const replacingAgain = "From a list, one reason replaces once for each vehicle, so an interrupted list can be run again with the same --reason."

type replaceKeyCommand struct{ changeFlags }

func (*replaceKeyCommand) Help() string { return replacingAgain }

func (c *replaceKeyCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.change(ctx, con, replacingKeys, nil, func(issuer aeev1.RegistrarServiceClient, id string) (actionResponse, error) {
		return issuer.ReplaceKey(ctx, &aeev1.ReplaceKeyRequest{RequestId: rand.Text(), VehicleId: id, Reason: c.Reason})
	})
}

type replaceUnitCommand struct {
	changeFlags

	Manufacturer *string `once:"" placeholder:"NAME" help:"The new unit's manufacturer, or \"\" for any. By default the terms stay as they are."`
}

func (*replaceUnitCommand) Help() string {
	return "The old unit's device key can never serve this vehicle again. To change only the terms, use set-manufacturer. " + replacingAgain
}

func (c *replaceUnitCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.change(ctx, con, replacingUnits, c.Manufacturer, func(issuer aeev1.RegistrarServiceClient, id string) (actionResponse, error) {
		return issuer.ReplaceUnit(ctx, &aeev1.ReplaceUnitRequest{RequestId: rand.Text(), VehicleId: id, Reason: c.Reason, Manufacturer: c.Manufacturer})
	})
}

type reinstateCommand struct{ changeFlags }

func (c *reinstateCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.change(ctx, con, reinstating, nil, func(issuer aeev1.RegistrarServiceClient, id string) (actionResponse, error) {
		return issuer.ReinstateVehicle(ctx, &aeev1.ReinstateVehicleRequest{RequestId: rand.Text(), VehicleId: id, Reason: c.Reason})
	})
}

type withdrawCommand struct{ changeFlags }

func (c *withdrawCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.changeAll(ctx, con, withdrawing, nil)
}

type barCommand struct{ changeFlags }

func (c *barCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.changeAll(ctx, con, barring, nil)
}

type setManufacturerCommand struct {
	changeFlags

	Manufacturer string `required:"" once:"" placeholder:"NAME" help:"The only manufacturer whose devices may join, or \"\" for any."`
}

func (c *setManufacturerCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.changeAll(ctx, con, settingTerms, &c.Manufacturer)
}
