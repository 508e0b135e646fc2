package registrar

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/enrolment/savedhistory"
	"github.com/aee-v2x/aee/internal/input/text"
)

// entryColumns hold all that package savedhistory needs to read an entry back.
var entryColumns = func() (columns []cli.Column[*aeev1.HistoryEntry]) {
	add := func(name string, value func(*aeev1.HistoryEntry) string) {
		columns = append(columns, cli.Column[*aeev1.HistoryEntry]{Name: name, Value: value})
	}
	for _, c := range actionColumns {
		if c.Name == "actor" { // alone, since applied_by has a column here
			c.Value = (*aeev1.VehicleAction).GetActor
		}
		add(c.Name, func(e *aeev1.HistoryEntry) string { return c.Value(e.GetAction()) })
	}
	add("applied_by", func(e *aeev1.HistoryEntry) string { return e.GetAction().GetAppliedBy() })
	add("request_id", (*aeev1.HistoryEntry).GetRequestId)
	add("cursor", (*aeev1.HistoryEntry).GetCursor)
	return columns
}()

type listHistoryCommand struct {
	Actor   []string    `sep:"none" placeholder:"PERSON" help:"Only what this registrar did, as DOMAIN/NAME or NAME."`
	Day     cli.Moment  `xor:"since,until" once:"" placeholder:"DATE" help:"Only this day in UTC, or the 24 hours from this RFC 3339 time."`
	Since   cli.Moment  `xor:"since" placeholder:"TIME" help:"Only from this date (UTC) or time on."`
	Until   cli.Moment  `xor:"until" placeholder:"TIME" help:"Only before this date or time."`
	Kind    []string    `enum:"approve,relay,replace_key,replace_unit,revoke,reinstate,withdraw,bar,set_manufacturer" placeholder:"KIND" help:"Only these kinds: ${enum}."`
	Vehicle []vehicleID `placeholder:"ID" help:"Only these vehicles."`
	Cursor  string      `once:"" placeholder:"CURSOR" help:"Only entries after the one with this cursor."`
	Limit   uint32      `placeholder:"N" help:"Stop after this many."`

	cli.Export
	issuerFlags
}

func (*listHistoryCommand) Help() string {
	return "Entries come in an order that never changes. Go on from the last one's cursor, and you get every entry exactly once."
}

func (c *listHistoryCommand) Run(ctx context.Context, con *cli.Console) error {
	if !c.Day.IsZero() {
		c.Since.Time, c.Until.Time = c.Day.Time, c.Day.Add(24*time.Hour)
	}
	req := &aeev1.ListHistoryRequest{
		Cursor: c.Cursor, Actors: c.Actor, VehicleIds: spell(c.Vehicle), StartTime: timestamp(c.Since.Time), EndTime: timestamp(c.Until.Time),
	}
	for _, kind := range c.Kind {
		req.Kinds = append(req.Kinds, aeev1.VehicleActionKind(aeev1.VehicleActionKind_value["VEHICLE_ACTION_KIND_"+strings.ToUpper(kind)]))
	}
	return c.callFleet(func(issuer aeev1.FleetServiceClient) error {
		found := false
		err := cli.Write(con.Out, c.Export, entryColumns, limited(c.Limit, func(size uint32) ([]*aeev1.HistoryEntry, bool, error) {
			req.PageSize = size
			resp, err := issuer.ListHistory(ctx, req)
			req.Cursor, found = resp.GetCursor(), found || len(resp.GetEntries()) > 0
			return resp.GetEntries(), resp.GetMore(), err
		}))
		if err == nil && !found && len(c.Actor)+len(c.Vehicle) > 0 && c.Cursor == "" {
			fmt.Fprintln(con.Err, "warning: no entry matches; check the spelling of --actor or --vehicle")
		}
		if err == nil && req.GetCursor() != "" {
			fmt.Fprintf(con.Err, "For later entries, give --cursor %s\n", req.GetCursor())
		}
		return err
	})
}

// appliedRow is a saved entry that the database lacked, with what became of it.
type appliedRow struct {
	VehicleID string `json:"vehicle_id"`
	Time      string `json:"time"`
	Kind      string `json:"kind"`
	Outcome   string `json:"outcome"`
	Refusal   string `json:"refusal"`
}

var appliedColumns = []cli.Column[appliedRow]{
	{Name: "vehicle_id", Value: func(r appliedRow) string { return r.VehicleID }},
	{Name: "time", Value: func(r appliedRow) string { return r.Time }},
	{Name: "kind", Value: func(r appliedRow) string { return r.Kind }},
	{Name: "outcome", Value: func(r appliedRow) string { return r.Outcome }},
	{Name: "refusal", Value: func(r appliedRow) string { return r.Refusal }},
}

type applyHistoryCommand struct {
	Files  []string `arg:"" name:"file" help:"Copies that 'aee history list' wrote as JSON or CSV, oldest first."`
	DryRun bool     `help:"Say what would be applied, and change nothing."`

	cli.Confirmation
	cli.Output
	issuerFlags
}

func (*applyHistoryCommand) Help() string {
	return "It prints the entries that the database lacked. It leaves alone what the database has, so it can be run again."
}

func (c *applyHistoryCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.callFleet(func(issuer aeev1.FleetServiceClient) error {
		recovery, err := bulk.FindLost(ctx, issuer, savedhistory.Read(c.Files...))
		if err == nil && !c.DryRun {
			err = c.Confirm(ctx, con, "This will do again what the copy records and the database lacks, replacements included. Go on?")
		}
		if err != nil {
			return err
		}
		tally := bulk.Tally{Unchanged: recovery.Intact}
		err = cli.Print(con.Out, c.Format, appliedColumns, func(yield func(appliedRow, error) bool) {
			for applied, err := range recovery.Send(ctx, issuer, c.DryRun) {
				a, r := applied.Entry.GetAction(), applied.Result
				if tally.Add(r); r.GetOutcome() == aeev1.VehicleOutcome_VEHICLE_OUTCOME_UNCHANGED {
					continue
				}
				if !yield(appliedRow{a.GetVehicleId(), when(a.GetTime()), cli.Word(a.GetKind()), cli.Word(r.GetOutcome()), cli.Word(r.GetRefusal())}, err) {
					return
				}
			}
		})
		if err != nil {
			return err
		}
		c.sumUp(con.Err, tally, recovery.Cursor)
		return refused(tally, "entry")
	})
}

func (c *applyHistoryCommand) sumUp(out io.Writer, t bulk.Tally, cursor string) {
	did, from := "Applied", "the start"
	if c.DryRun {
		did = "This would apply"
	}
	if cursor != "" {
		from = "--cursor " + text.Printable(cursor)
	}
	fmt.Fprintf(out, "%s %s; the database had %d already.\nA follower whose cursor is refused goes on from %s\n",
		did, text.Count(t.Changed, "entry"), t.Unchanged+len(t.DoneBefore), from)
}
