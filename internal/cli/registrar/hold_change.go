package registrar

import (
	"context"
	"errors"
	"fmt"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/input/text"
)

const (
	holding = "Holding %s until the hold is lifted.\n"
	lifted  = "Lifted the hold on %s. Unless another stands, retention may now drop it.\n"
)

// lastMoment is the end of a range that includes the day or the second given, as a court's order does.
type lastMoment struct{ end time.Time }

func (m *lastMoment) UnmarshalText(typed []byte) error {
	var start cli.Moment
	err := start.UnmarshalText(typed)
	if m.end = start.Add(time.Second); len(typed) == len(time.DateOnly) {
		m.end = start.AddDate(0, 0, 1)
	}
	return err
}

type placeHoldCommand struct {
	holdFlags

	From []cli.Moment `sep:"none" placeholder:"TIME" help:"Or every epoch from this date (UTC) or time on, in every group..."`
	To   []lastMoment `sep:"none" placeholder:"TIME" help:"...up to and including this date or time."`
}

func (c *placeHoldCommand) Run(ctx context.Context, con *cli.Console) error {
	switch {
	case len(c.From) != len(c.To):
		return cli.Usagef("each --from needs its --to")
	case len(c.From) > 0 && c.namesEpochs():
		return cli.Usagef("--from and --to go with none of --epoch, --at and --group")
	case len(c.From) > 0:
		return c.callFleet(func(issuer aeev1.FleetServiceClient) (failed error) {
			for i, from := range c.From {
				for _, reference := range orEmpty(c.Reference) {
					holds, err := bulk.HoldRange{Start: from.Time, End: c.To[i].end, Reference: reference, Reason: c.Reason}.Send(ctx, issuer)
					if err == nil && holds[0].GetStartTime().AsTime().After(from.Time) {
						fmt.Fprintf(con.Err, "warning: the range has no epoch before %s\n", when(holds[0].GetStartTime()))
					}
					failed = errors.Join(failed, describeHolds(con.Out, holding, holds...), err)
				}
			}
			return failed
		})
	}
	return c.each(func(issuer aeev1.RegistrarServiceClient, p period, reference string) error {
		resp, err := issuer.PlaceHold(ctx, &aeev1.PlaceHoldRequest{GroupId: p.group[:], Epoch: uint32(p.epoch), Reference: reference, Reason: c.Reason})
		if err != nil {
			return err
		}
		c.noteEarlier(con, resp.GetHold(), "placed", resp.GetHold().GetPlaced())
		return describeHolds(con.Out, holding, resp.GetHold())
	})
}

// noteEarlier warns that the reason was not recorded, because the thing was done before.
func (f holdFlags) noteEarlier(con *cli.Console, h *aeev1.Hold, what string, a *aeev1.HoldAction) {
	if a.GetReason() != f.Reason {
		fmt.Fprintf(con.Err, "warning: the hold on epoch %d%s was %s at %s already, and its reason stays %s\n",
			h.GetEpoch(), matter(h.GetReference()), what, when(a.GetTime()), text.Quote(a.GetReason()))
	}
}

type liftHoldCommand struct {
	holdFlags
	cli.Confirmation
}

func (*liftHoldCommand) Help() string {
	return "With --reference and no epoch, it lifts every hold for that matter."
}

func (c *liftHoldCommand) Run(ctx context.Context, con *cli.Console) error {
	if !c.namesEpochs() && len(c.Reference) > 0 {
		return c.callFleet(func(issuer aeev1.FleetServiceClient) (failed error) {
			for _, reference := range c.Reference {
				if err := c.liftAll(ctx, con, issuer, reference); err != nil {
					failed = errors.Join(failed, fmt.Errorf("%s: %w", text.Quote(reference), err))
				}
			}
			return failed
		})
	}
	return c.each(func(issuer aeev1.RegistrarServiceClient, p period, reference string) error {
		resp, err := issuer.LiftHold(ctx, &aeev1.LiftHoldRequest{GroupId: p.group[:], Epoch: uint32(p.epoch), Reference: reference, Reason: c.Reason})
		if err != nil {
			return err
		}
		c.noteEarlier(con, resp.GetHold(), "lifted", resp.GetHold().GetLifted())
		return describeHolds(con.Out, lifted, resp.GetHold())
	})
}

func (c *liftHoldCommand) liftAll(ctx context.Context, con *cli.Console, issuer aeev1.FleetServiceClient, reference string) error {
	if err := c.Confirm(ctx, con, "This will lift every hold%s, and retention may then drop those epochs for good. Go on?", matter(reference)); err != nil {
		return err
	}
	resp, err := issuer.LiftHolds(ctx, &aeev1.LiftHoldsRequest{Reference: reference, Reason: c.Reason})
	if err != nil {
		return err
	}
	if len(resp.GetHolds()) == 0 {
		fmt.Fprintf(con.Err, "Every hold%s was lifted already.\n", matter(reference))
	}
	return describeHolds(con.Out, lifted, resp.GetHolds()...)
}
