package registrar

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
)

var vehicleColumns = []cli.Column[*aeev1.Vehicle]{
	{Name: "id", Value: (*aeev1.Vehicle).GetId},
	{Name: "state", Value: func(v *aeev1.Vehicle) string { return cli.Word(v.GetState()) }},
	{Name: "manufacturer", Value: (*aeev1.Vehicle).GetManufacturer},
	{Name: "approve_time", Value: func(v *aeev1.Vehicle) string { return when(v.GetApproveTime()) }},
	{Name: "credentials_end_time", Value: func(v *aeev1.Vehicle) string { return when(v.GetCredentialsEndTime()) }},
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
	{Name: "actor", Value: (*aeev1.VehicleAction).GetActor},
	{Name: "effective_time", Value: func(a *aeev1.VehicleAction) string { return when(a.GetEffectiveTime()) }},
	{Name: "manufacturer", Value: (*aeev1.VehicleAction).GetManufacturer},
	{Name: "reason", Value: (*aeev1.VehicleAction).GetReason},
	{Name: "evidence_sha256", Value: func(a *aeev1.VehicleAction) string { return hex.EncodeToString(a.GetEvidenceSha256()) }},
}

type showCommand struct {
	ID vehicleID `arg:"" help:"The vehicle's ID."`

	cli.Output
	issuerFlags
}

func (*showCommand) Help() string { return "As CSV, it prints the history alone." }

func (c *showCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.call(func(issuer aeev1.RegistrarServiceClient) error {
		resp, err := issuer.GetVehicle(ctx, &aeev1.GetVehicleRequest{VehicleId: c.ID.String()})
		switch {
		case err != nil:
			return err
		case c.Format == cli.JSON:
			return cli.PrintJSON(con.Out, resp)
		case c.Format == cli.CSV:
			return cli.Print(con.Out, cli.CSV, actionColumns, cli.Rows(resp.GetHistory()))
		}
		return cmp.Or(
			cli.Print(con.Out, cli.Table, vehicleColumns, cli.Rows([]*aeev1.Vehicle{resp.GetVehicle()})),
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

type listCommand struct {
	State        string    `enum:"any,approved,enrolled,revoked" default:"any" help:"Only vehicles that are approved (and yet to join), enrolled or revoked."`
	Prefix       vehicleID `placeholder:"TEXT" help:"Only IDs that begin with this."`
	Manufacturer string    `placeholder:"NAME" help:"Only vehicles that were approved for this manufacturer."`
	Limit        uint32    `placeholder:"N" help:"Stop after this many, and say how to go on."`
	PageToken    string    `placeholder:"TOKEN" help:"Go on from where --limit stopped."`

	cli.Output
	issuerFlags
}

func (c *listCommand) Run(ctx context.Context, con *cli.Console) error {
	const pageSize = 2000
	req := &aeev1.ListVehiclesRequest{
		State:    aeev1.VehicleState(aeev1.VehicleState_value["VEHICLE_STATE_"+strings.ToUpper(c.State)]),
		IdPrefix: c.Prefix.String(), Manufacturer: c.Manufacturer, PageSize: pageSize,
	}
	return c.call(func(issuer aeev1.RegistrarServiceClient) error {
		left, rest := c.Limit, ""
		err := cli.Print(con.Out, c.Format, vehicleColumns, cli.Pages(func(token string) ([]*aeev1.Vehicle, string, error) {
			if req.PageToken = cmp.Or(token, c.PageToken); c.Limit > 0 {
				req.PageSize = min(left, pageSize)
			}
			resp, err := issuer.ListVehicles(ctx, req)
			if left -= uint32(len(resp.GetVehicles())); c.Limit > 0 && left == 0 {
				rest = resp.GetNextPageToken()
				return resp.GetVehicles(), "", err
			}
			return resp.GetVehicles(), resp.GetNextPageToken(), err
		}))
		if rest != "" {
			fmt.Fprintf(con.Err, "For more, add --page-token %s\n", rest)
		}
		return err
	})
}
