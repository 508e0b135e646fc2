package registrar

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/pkg/aee"
)

var holdColumns = []cli.Column[*aeev1.Hold]{
	{Name: "group_id", Value: func(h *aeev1.Hold) string { return hex.EncodeToString(h.GetGroupId()) }},
	{Name: "epoch", Value: func(h *aeev1.Hold) string { return fmt.Sprint(h.GetEpoch()) }},
	{Name: "reference", Value: (*aeev1.Hold).GetReference},
	{Name: "start_time", Value: func(h *aeev1.Hold) string { return when(h.GetStartTime()) }},
	{Name: "end_time", Value: func(h *aeev1.Hold) string { return when(h.GetEndTime()) }},
	{Name: "placed_time", Value: func(h *aeev1.Hold) string { return when(h.GetPlaced().GetTime()) }},
	{Name: "placed_by", Value: func(h *aeev1.Hold) string { return h.GetPlaced().GetActor() }},
	{Name: "placed_reason", Value: func(h *aeev1.Hold) string { return h.GetPlaced().GetReason() }},
	{Name: "lifted_time", Value: func(h *aeev1.Hold) string { return when(h.GetLifted().GetTime()) }},
	{Name: "lifted_by", Value: func(h *aeev1.Hold) string { return h.GetLifted().GetActor() }},
	{Name: "lifted_reason", Value: func(h *aeev1.Hold) string { return h.GetLifted().GetReason() }},
}

// holdFlags name a hold, and say why it is placed or lifted.
type holdFlags struct {
	Epoch     *aee.Epoch `xor:"epoch" placeholder:"N" help:"The epoch's number."`
	Group     string     `xor:"group" placeholder:"ID" help:"The start of the group's ID. Needed with --epoch once there are several groups."`
	At        cli.Moment `xor:"epoch,group" placeholder:"TIME" help:"Or a time in the epoch, such as 2031-05-04T16:20:00+02:00."`
	Reference string     `placeholder:"REF" help:"The matter that the hold is for. Holds for different matters are lifted one by one."`
	Reason    string     `required:"" placeholder:"TEXT" help:"Why, for the record."`

	issuerFlags
}

// period returns the group and the epoch that the flags name.
func (f holdFlags) period() (groupID []byte, epoch uint32, err error) {
	if f.Epoch == nil && f.At.IsZero() {
		return nil, 0, cli.Usagef("give either --epoch or --at")
	}
	dir, err := f.Load()
	if err != nil {
		return nil, 0, err
	}
	if f.Epoch == nil {
		g, epoch, err := dir.Groups().At(f.At.Time)
		if err != nil {
			return nil, 0, cli.Usagef("--at: %w", err)
		}
		id := g.ID()
		return id[:], uint32(epoch), nil
	}
	var known []string
	matches := slices.DeleteFunc(slices.Clone(dir.Groups().All()), func(g *aee.Group) bool {
		id := g.ID()
		known = append(known, fmt.Sprintf("%s (from %s)", short(id[:]), cli.Time(g.Schedule().Start)))
		return !strings.HasPrefix(id.String(), strings.ToLower(f.Group))
	})
	if len(matches) != 1 {
		return nil, 0, cli.Usagef("--group must pick one of %s", strings.Join(known, ", "))
	}
	id := matches[0].ID()
	return id[:], uint32(*f.Epoch), nil
}

func describeHold(out io.Writer, format string, h *aeev1.Hold) error {
	epoch := fmt.Sprintf("epoch %d of group %s (%s to %s)", h.GetEpoch(), short(h.GetGroupId()), when(h.GetStartTime()), when(h.GetEndTime()))
	_, err := fmt.Fprintf(out, format, epoch)
	return err
}

type placeHoldCommand struct{ holdFlags }

func (c *placeHoldCommand) Run(ctx context.Context, con *cli.Console) error {
	group, epoch, err := c.period()
	if err != nil {
		return err
	}
	return c.call(func(issuer aeev1.RegistrarServiceClient) error {
		resp, err := issuer.PlaceHold(ctx, &aeev1.PlaceHoldRequest{GroupId: group, Epoch: epoch, Reference: c.Reference, Reason: c.Reason})
		if err != nil {
			return err
		}
		return describeHold(con.Out, "Holding %s until the hold is lifted.\n", resp.GetHold())
	})
}

type liftHoldCommand struct{ holdFlags }

func (c *liftHoldCommand) Run(ctx context.Context, con *cli.Console) error {
	group, epoch, err := c.period()
	if err != nil {
		return err
	}
	return c.call(func(issuer aeev1.RegistrarServiceClient) error {
		resp, err := issuer.LiftHold(ctx, &aeev1.LiftHoldRequest{GroupId: group, Epoch: epoch, Reference: c.Reference, Reason: c.Reason})
		if err != nil {
			return err
		}
		return describeHold(con.Out, "Lifted the hold on %s. Unless another stands, retention may now drop it.\n", resp.GetHold())
	})
}

type listHoldsCommand struct {
	All bool `help:"Also list holds that were lifted."`

	cli.Output
	issuerFlags
}

func (c *listHoldsCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.call(func(issuer aeev1.RegistrarServiceClient) error {
		return cli.Print(con.Out, c.Format, holdColumns, cli.Pages(func(token string) ([]*aeev1.Hold, string, error) {
			resp, err := issuer.ListHolds(ctx, &aeev1.ListHoldsRequest{IncludeLifted: c.All, PageToken: token})
			return resp.GetHolds(), resp.GetNextPageToken(), err
		}))
	})
}
