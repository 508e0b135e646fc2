package registrar

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/input/text"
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

// holdFlags name holds, and say why they are placed or lifted.
type holdFlags struct {
	Epoch     []aee.Epoch  `xor:"epoch" placeholder:"N" help:"The epochs' numbers."`
	Group     []string     `xor:"group" placeholder:"ID" help:"The start of the group's ID. Needed with --epoch once there are several groups."`
	At        []cli.Moment `xor:"epoch,group" sep:"none" placeholder:"TIME" help:"Or a time in each epoch, such as 2031-05-04T16:20:00+02:00."`
	Reference []string     `sep:"none" placeholder:"REF" help:"The matter that the holds are for. Holds for different matters are lifted one by one."`
	Reason    string       `required:"" placeholder:"TEXT" help:"Why, for the record."`

	issuerFlags
}

// period is an epoch of a group.
type period struct {
	group aee.GroupID
	epoch aee.Epoch
}

func (f holdFlags) namesEpochs() bool { return len(f.Epoch)+len(f.At)+len(f.Group) > 0 }

// periods returns each epoch that the flags name, once.
func (f holdFlags) periods() (periods []period, err error) {
	if len(f.Epoch)+len(f.At) == 0 {
		return nil, cli.Usagef("give either --epoch or --at; or, to place, --from and --to; or, to lift, --reference alone")
	}
	dir, err := f.Load()
	if err != nil {
		return nil, err
	}
	add := func(g *aee.Group, epoch aee.Epoch) {
		if p := (period{g.ID(), epoch}); !slices.Contains(periods, p) {
			periods = append(periods, p)
		}
	}
	for _, at := range f.At {
		g, epoch, err := dir.Groups().At(at.Time)
		if err != nil {
			return nil, cli.Usagef("--at: %w", err)
		}
		add(g, epoch)
	}
	for _, epoch := range f.Epoch {
		for _, start := range orEmpty(f.Group) {
			g, err := pickGroup(dir.Groups(), start)
			if err != nil {
				return nil, err
			}
			add(g, epoch)
		}
	}
	return periods, nil
}

// orEmpty stands the empty value in for a flag that was not given.
func orEmpty(values []string) []string {
	if len(values) == 0 {
		return []string{""}
	}
	return values
}

func pickGroup(groups *aee.Groups, start string) (*aee.Group, error) {
	var known []string
	matches := slices.DeleteFunc(groups.All(), func(g *aee.Group) bool {
		id := g.ID()
		known = append(known, fmt.Sprintf("%s (from %s)", short(id[:]), cli.Time(g.Schedule().Start)))
		return !strings.HasPrefix(id.String(), strings.ToLower(start))
	})
	if len(matches) != 1 {
		return nil, cli.Usagef("--group must pick one of %s", strings.Join(known, ", "))
	}
	return matches[0], nil
}

// each acts on every epoch under every reference. One that is refused does not keep the others from it.
func (f holdFlags) each(act func(issuer aeev1.RegistrarServiceClient, p period, reference string) error) error {
	periods, err := f.periods()
	if err != nil {
		return err
	}
	return f.call(func(issuer aeev1.RegistrarServiceClient) (failed error) {
		for _, p := range periods {
			for _, reference := range orEmpty(f.Reference) {
				if err := act(issuer, p, reference); err != nil {
					failed = errors.Join(failed, fmt.Errorf("epoch %d%s: %w", p.epoch, matter(reference), err))
				}
			}
		}
		return failed
	})
}

func matter(reference string) string {
	if reference == "" {
		return ""
	}
	return " for " + text.Quote(reference)
}

func describeHolds(out io.Writer, format string, holds ...*aeev1.Hold) error {
	for _, h := range holds {
		if _, err := fmt.Fprintf(out, format, bulk.DescribeEpoch(h)); err != nil {
			return err
		}
	}
	return nil
}

type listHoldsCommand struct {
	All       bool     `help:"Also list holds that were lifted."`
	Reference []string `sep:"none" placeholder:"REF" help:"Only the holds for this matter."`

	cli.Export
	issuerFlags
}

func (c *listHoldsCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.call(func(issuer aeev1.RegistrarServiceClient) error {
		found := map[string]bool{}
		err := cli.Write(con.Out, c.Export, holdColumns, cli.Pages(func(token string) ([]*aeev1.Hold, string, error) {
			resp, err := issuer.ListHolds(ctx, &aeev1.ListHoldsRequest{IncludeLifted: c.All, PageToken: token})
			return slices.DeleteFunc(resp.GetHolds(), func(h *aeev1.Hold) bool {
				found[h.GetReference()] = true
				return len(c.Reference) > 0 && !slices.Contains(c.Reference, h.GetReference())
			}), resp.GetNextPageToken(), err
		}))
		for _, reference := range c.Reference {
			if err == nil && !found[reference] {
				fmt.Fprintf(con.Err, "warning: no hold%s is listed; `aee hold list --all` shows how each reference is spelt\n", matter(reference))
			}
		}
		return err
	})
}
