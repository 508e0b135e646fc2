package registrar

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// actionFlags is the flags of a command that changes one vehicle.
type actionFlags struct {
	cli.Output
	issuerFlags
}

// actionArgs is what such a command is told.
type actionArgs struct {
	ID     vehicleID `arg:"" help:"The vehicle's ID."`
	Reason string    `required:"" placeholder:"TEXT" help:"Why, for the history."`
}

type actionResponse interface{ GetAction() *aeev1.VehicleAction }

// perform makes a call, and says what it did and when that takes effect.
func (a actionFlags) perform(out io.Writer, call func(issuer aeev1.RegistrarServiceClient, requestID string) (actionResponse, error)) error {
	return a.call(func(issuer aeev1.RegistrarServiceClient) error {
		resp, err := call(issuer, rand.Text())
		switch {
		case err != nil:
			return err
		case a.Format == cli.JSON:
			return cli.PrintJSON(out, resp.GetAction())
		case a.Format == cli.CSV:
			return cli.Print(out, cli.CSV, actionColumns, cli.Rows([]*aeev1.VehicleAction{resp.GetAction()}))
		}
		_, err = fmt.Fprintln(out, describe(resp.GetAction()))
		return err
	})
}

func describe(a *aeev1.VehicleAction) string {
	id, effective := a.GetVehicleId(), when(a.GetEffectiveTime())
	holdsCredentials := a.GetEffectiveTime().AsTime().After(a.GetTime().AsTime())
	replaced := func(what string) string {
		if holdsCredentials {
			return fmt.Sprintf("Retired the %s of %s, which gets no further credential. Those that it holds last until %s, and a new %[1]s takes over then.", what, id, effective)
		}
		return fmt.Sprintf("Retired the %s of %s, which holds no credential. A new %[1]s can join now.", what, id)
	}
	switch kind := a.GetKind(); {
	case kind == aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_KEY:
		return replaced("key")
	case kind == aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_UNIT:
		return replaced("unit")
	case kind == aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REINSTATE:
		return fmt.Sprintf("Reinstated %s. It gets credentials again from now, when it next renews.", id)
	case holdsCredentials:
		return fmt.Sprintf("Revoked %s. It gets no further credential, and falls silent at %s.", id, effective)
	default:
		return fmt.Sprintf("Revoked %s. It holds no credential, so it is silent from now.", id)
	}
}

type replaceKeyCommand struct {
	actionArgs
	actionFlags
}

func (c *replaceKeyCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.perform(con.Out, func(issuer aeev1.RegistrarServiceClient, requestID string) (actionResponse, error) {
		return issuer.ReplaceKey(ctx, &aeev1.ReplaceKeyRequest{RequestId: requestID, VehicleId: c.ID.String(), Reason: c.Reason})
	})
}

type replaceUnitCommand struct {
	actionArgs

	Manufacturer *string `placeholder:"NAME" help:"The new unit's manufacturer, or \"\" for any. By default the terms stay as they are."`

	actionFlags
}

func (*replaceUnitCommand) Help() string {
	return "The old unit's device key can never serve this vehicle again."
}

func (c *replaceUnitCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.perform(con.Out, func(issuer aeev1.RegistrarServiceClient, requestID string) (actionResponse, error) {
		return issuer.ReplaceUnit(ctx, &aeev1.ReplaceUnitRequest{
			RequestId: requestID, VehicleId: c.ID.String(), Reason: c.Reason, Manufacturer: c.Manufacturer,
		})
	})
}

type reinstateCommand struct {
	actionArgs
	actionFlags
}

func (c *reinstateCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.perform(con.Out, func(issuer aeev1.RegistrarServiceClient, requestID string) (actionResponse, error) {
		return issuer.ReinstateVehicle(ctx, &aeev1.ReinstateVehicleRequest{RequestId: requestID, VehicleId: c.ID.String(), Reason: c.Reason})
	})
}

type revokeCommand struct {
	ID       vehicleID `arg:"" optional:"" help:"The vehicle's ID."`
	Reason   string    `placeholder:"TEXT" help:"Why, for the history. Required with an ID."`
	Evidence string    `placeholder:"FILE" help:"Have the issuer judge this evidence, and revoke the vehicle that it names."`

	actionFlags
}

func (c *revokeCommand) Run(ctx context.Context, con *cli.Console) error {
	switch {
	case (c.ID == vehicleID{}) == (c.Evidence == ""):
		return cli.Usagef("give either a vehicle's ID or --evidence")
	case c.Evidence == "" && c.Reason == "":
		return cli.Usagef("missing --reason: say why, for the history")
	}
	return c.perform(con.Out, func(issuer aeev1.RegistrarServiceClient, requestID string) (actionResponse, error) {
		if c.Evidence != "" {
			return c.byEvidence(ctx, issuer, requestID)
		}
		return issuer.RevokeVehicle(ctx, &aeev1.RevokeVehicleRequest{RequestId: requestID, VehicleId: c.ID.String(), Reason: c.Reason})
	})
}

func (c *revokeCommand) byEvidence(ctx context.Context, issuer aeev1.RegistrarServiceClient, requestID string) (actionResponse, error) {
	const pieceSize = 512 << 10
	file, err := files.Read(c.Evidence, evidence.MaxSize)
	if err != nil {
		return nil, err
	}
	// Only a unary call's error explains a refused connection, and waits when asked to.
	if _, err := issuer.ListHolds(ctx, &aeev1.ListHoldsRequest{PageSize: 1}); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, streamTimeout)
	defer cancel()
	stream, err := issuer.RevokeByEvidence(ctx)
	if err != nil {
		return nil, fault.From(err)
	}
	for piece := range slices.Chunk(file, pieceSize) {
		err := stream.Send(&aeev1.RevokeByEvidenceRequest{RequestId: requestID, Reason: c.Reason, Evidence: piece})
		if errors.Is(err, io.EOF) {
			break // the issuer has answered already
		}
		if err != nil {
			return nil, fault.From(err)
		}
	}
	resp, err := stream.CloseAndRecv()
	if err != nil {
		return nil, fault.From(err)
	}
	return resp, nil
}
