package registrar

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"io"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
)

var vehicleColumns = []cli.Column[*aeev1.Vehicle]{
	{Name: "id", Value: (*aeev1.Vehicle).GetId},
	{Name: "state", Value: func(v *aeev1.Vehicle) string { return cli.Word(v.GetState()) }},
	{Name: "manufacturer", Value: (*aeev1.Vehicle).GetManufacturer},
	{Name: "approve_time", Value: func(v *aeev1.Vehicle) string { return when(v.GetApproveTime()) }},
	{Name: "credentials_end_time", Value: func(v *aeev1.Vehicle) string { return when(v.GetCredentialsEndTime()) }},
	{Name: "vouched_by", Value: (*aeev1.Vehicle).GetVouchedBy},
	{Name: "revoke_time", Value: func(v *aeev1.Vehicle) string { return when(v.GetRevocation().GetTime()) }},
	{Name: "revoke_kind", Value: func(v *aeev1.Vehicle) string { return cli.Word(v.GetRevocation().GetKind()) }},
	{Name: "revoked_by", Value: func(v *aeev1.Vehicle) string { return author(v.GetRevocation()) }},
	{Name: "revoke_reason", Value: func(v *aeev1.Vehicle) string { return v.GetRevocation().GetReason() }},
}

var keyColumns = []cli.Column[*aeev1.VehicleKey]{
	{Name: "group_id", Value: func(k *aeev1.VehicleKey) string { return short(k.GetGroupId()) }},
	{Name: "epochs", Value: func(k *aeev1.VehicleKey) string { return fmt.Sprintf("%d-%d", k.GetFirstEpoch(), k.GetLastEpoch()) }},
	{Name: "status", Value: func(k *aeev1.VehicleKey) string {
		if k.GetRetired() {
			return "retired"
		}
		return "bound"
	}},
	{Name: "member_key", Value: func(k *aeev1.VehicleKey) string { return short(k.GetPublicKey()) }},
	{Name: "device_key", Value: func(k *aeev1.VehicleKey) string { return short(k.GetDeviceKeySha256()) }},
	{Name: "join_time", Value: func(k *aeev1.VehicleKey) string { return when(k.GetJoinTime()) }},
	{Name: "vouched_by", Value: (*aeev1.VehicleKey).GetManufacturer},
}

var actionColumns = []cli.Column[*aeev1.VehicleAction]{
	{Name: "vehicle_id", Value: (*aeev1.VehicleAction).GetVehicleId},
	{Name: "time", Value: func(a *aeev1.VehicleAction) string { return when(a.GetTime()) }},
	{Name: "kind", Value: func(a *aeev1.VehicleAction) string { return cli.Word(a.GetKind()) }},
	{Name: "actor", Value: author},
	{Name: "effective_time", Value: func(a *aeev1.VehicleAction) string { return when(a.GetEffectiveTime()) }},
	{Name: "manufacturer", Value: (*aeev1.VehicleAction).GetManufacturer},
	{Name: "reason", Value: (*aeev1.VehicleAction).GetReason},
	{Name: "evidence_sha256", Value: func(a *aeev1.VehicleAction) string { return hex.EncodeToString(a.GetEvidenceSha256()) }},
}

// author names who made an entry, and on whose word if it came from a saved copy.
func author(a *aeev1.VehicleAction) string {
	if by := a.GetAppliedBy(); by != "" {
		return a.GetActor() + " (applied by " + by + ")"
	}
	return a.GetActor()
}

// shownEntries is how much of a history the issuer shows with its vehicle.
const shownEntries = 500

type showCommand struct {
	ID vehicleID `arg:"" help:"The vehicle's ID."`

	cli.Output
	issuerFlags
}

func (*showCommand) Help() string { return "As CSV, it prints the history alone." }

func (c *showCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.call(func(issuer aeev1.RegistrarServiceClient) error {
		resp, err := issuer.GetVehicle(ctx, &aeev1.GetVehicleRequest{VehicleId: c.ID.String()})
		if len(resp.GetHistory()) == shownEntries {
			fmt.Fprintf(con.Err, "warning: these are the latest %d entries; `aee history list --vehicle %s` gives all\n", shownEntries, c.ID)
		}
		switch {
		case err != nil:
			return err
		case c.Format == cli.JSON:
			return cli.PrintJSON(con.Out, resp)
		case c.Format == cli.CSV:
			return cli.Print(con.Out, cli.CSV, actionColumns, cli.Rows(resp.GetHistory()))
		}
		return cmp.Or(
			cli.Print(con.Out, cli.Table, vehicleColumns[:6], cli.Rows([]*aeev1.Vehicle{resp.GetVehicle()})),
			section(con.Out, "Keys", keyColumns, resp.GetKeys()),
			section(con.Out, "History", actionColumns[1:], resp.GetHistory()),
		)
	})
}

func section[T any](w io.Writer, title string, columns []cli.Column[T], rows []T) error {
	if len(rows) == 0 {
		return nil
	}
	fmt.Fprintf(w, "\n%s\n", title)
	return cli.Print(w, cli.Table, columns, cli.Rows(rows))
}
