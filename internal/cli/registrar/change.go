package registrar

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/progress"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

var resultColumns = []cli.Column[*aeev1.VehicleResult]{
	{Name: "vehicle_id", Value: (*aeev1.VehicleResult).GetVehicleId},
	{Name: "outcome", Value: func(r *aeev1.VehicleResult) string { return cli.Word(r.GetOutcome()) }},
	{Name: "effective_time", Value: func(r *aeev1.VehicleResult) string { return when(r.GetEffectiveTime()) }},
	{Name: "refusal", Value: func(r *aeev1.VehicleResult) string { return cli.Word(r.GetRefusal()) }},
}

// changeFlags is the flags of a command that changes vehicles.
type changeFlags struct {
	vehicleList

	Reason string `placeholder:"TEXT" help:"Why, for the history. Required, except with --dry-run or --evidence."`
	DryRun bool   `help:"Print the IDs that would change, and change nothing."`

	cli.Confirmation
	cli.Output
	issuerFlags
}

func (f *changeFlags) checkReason() error {
	if f.Reason == "" && !f.DryRun {
		return cli.Usagef("missing --reason: say why, for the history")
	}
	return nil
}

// changeAll does one thing to every vehicle named, and fails if any was refused.
func (f *changeFlags) changeAll(ctx context.Context, con *cli.Console, v verb, manufacturer *string) error {
	if err := f.checkReason(); err != nil {
		return err
	}
	ids, err := f.read(con.Err)
	if err != nil {
		return err
	}
	if f.DryRun && f.Issuer == "" {
		fmt.Fprintln(con.Err, "warning: no issuer is named, so these are the IDs as read, and none is compared with the issuer's records")
		return printIDs(con.Out, ids)
	}
	return f.callFleet(func(issuer aeev1.FleetServiceClient) error {
		if !f.DryRun && (len(ids) > 1 || len(f.File) > 0 || v.warning != "") {
			if err := f.confirm(ctx, con, v, ids); err != nil {
				return err
			}
		}
		change := bulk.Change{Kind: v.kind, Reason: f.Reason, Manufacturer: manufacturer, DryRun: f.DryRun}
		tally, err := f.print(con, change.Send(ctx, issuer, ids), progressBar(con.Err, v.doing, len(ids)))
		if err != nil {
			return err
		}
		if change.Retires() && len(tally.DoneBefore) > 0 {
			fmt.Fprintf(con.Err, "warning: left %s alone (%s), since an earlier run replaced for the same reason; a second replacement needs another --reason\n",
				text.Count(len(tally.DoneBefore), "vehicle"), examples(tally.DoneBefore))
		}
		if v == revoking && tally.Unchanged > 0 {
			fmt.Fprintf(con.Err, "warning: left %s revoked as before, without this reason; reinstating this list would undo the earlier revocations too\n",
				text.Count(tally.Unchanged, "vehicle"))
		}
		return errors.Join(f.sumUp(con, v, tally), refused(tally, "vehicle"))
	})
}

func (f *changeFlags) confirm(ctx context.Context, con *cli.Console, v verb, ids []aee.VehicleID) error {
	return f.Confirm(ctx, con, "This will "+v.do+" (%s). %sGo on?", text.Count(len(ids), "vehicle"), examples(ids), v.warning)
}

// print writes a row for each vehicle as CSV or JSON, and in a plain dry run each ID that would change.
func (f *changeFlags) print(con *cli.Console, results iter.Seq2[*aeev1.VehicleResult, error], bar *progress.Bar) (tally bulk.Tally, err error) {
	defer bar.Close()
	counted := func(yield func(*aeev1.VehicleResult, error) bool) {
		for result, err := range results {
			if err == nil {
				tally.Add(result)
				bar.Add(1)
			}
			if !yield(result, err) {
				return
			}
		}
	}
	if f.Format != cli.Table {
		err = cli.Print(con.Out, f.Format, resultColumns, counted)
		return tally, err
	}
	for result, err := range counted {
		if err == nil && f.DryRun && result.GetOutcome() == aeev1.VehicleOutcome_VEHICLE_OUTCOME_CHANGED {
			_, err = fmt.Fprintln(con.Out, result.GetVehicleId())
		}
		if err != nil {
			return tally, err
		}
	}
	return tally, nil
}

func (f *changeFlags) sumUp(con *cli.Console, v verb, t bulk.Tally) error {
	out := con.Out
	if f.DryRun || f.Format != cli.Table {
		out = con.Err
	}
	if f.DryRun {
		v.did = "This would " + v.do
	}
	line := fmt.Sprintf(v.did+"; %d needed no change.", text.Count(t.Changed, "vehicle"), t.Unchanged+len(t.DoneBefore))
	if v.onTheRoad != "" && t.Effective.After(time.Now()) {
		line += " " + fmt.Sprintf(v.onTheRoad, cli.Time(t.Effective))
	}
	_, err := fmt.Fprintln(out, line)
	return err
}

// refused returns an error with a line for each kind of refusal, or nil.
func refused(t bulk.Tally, noun string) (err error) {
	long := false
	for _, reason := range slices.Sorted(maps.Keys(t.Refused)) {
		ids := t.Refused[reason]
		err = errors.Join(err, fmt.Errorf("left %s alone (%s): %s", text.Count(len(ids), noun), examples(ids), bulk.Explain(reason)))
		long = long || len(ids) > mostExamples
	}
	if long {
		return errors.Join(err, errors.New("with --dry-run --format csv, the same command lists them all"))
	}
	return err
}
