package issuer

import (
	"context"
	"fmt"
	"strings"
	"testing"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

// The list takes several calls to replace, and its history several to apply.
func TestALongListOutlastsAnInterruptionAndARestore(t *testing.T) {
	w := sqliteWorld(t)
	ids := make([]aee.VehicleID, 2100)
	for i := range ids {
		ids[i] = must.Get(aee.ParseVehicleID(fmt.Sprint("CAR-", i)))
	}
	must.Get(bulk.Approval{Reason: strings.Repeat("x", 500)}.Send(t.Context(), w.registrar, ids, func(int) {}))
	w.enter(1)
	w.revoke("CAR-0")
	_, backedUp := w.follow(&aeev1.ListHistoryRequest{PageSize: maxPage})
	restore := w.backUp()

	replace := func(interrupted bool) (tally bulk.Tally, err error) {
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		for result, err := range (bulk.Change{Kind: kindReplaceUnit, Reason: strings.Repeat("y", 300)}).Send(ctx, w.fleet, ids) {
			if err != nil {
				return tally, err
			}
			if tally.Add(result); interrupted {
				interrupt()
			}
		}
		return tally, nil
	}
	equal(t, "says how far it came", strings.HasPrefix(fmt.Sprint(errOf(replace(true))), "stopped after 2000 of 2100"), true)
	rest := must.Get(replace(false))
	equal(t, "second run", fmt.Sprint(rest.Changed, len(rest.DoneBefore)), "100 2000")
	w.change(kindReinstate, "CAR-0") // in the same second as its revocation

	saved, _ := w.follow(&aeev1.ListHistoryRequest{PageSize: maxPage})
	restore()
	recovery := must.Get(bulk.FindLost(t.Context(), w.fleet, func(yield func(*aeev1.HistoryEntry, error) bool) {
		for _, entry := range saved {
			if !yield(entry, nil) {
				return
			}
		}
	}))
	equal(t, "where a follower goes on", recovery.Cursor, backedUp)
	tally := bulk.Tally{Unchanged: recovery.Intact}
	for applied, err := range recovery.Send(t.Context(), w.fleet, false) {
		must.Succeed(t, err)
		tally.Add(applied.Result)
	}
	equal(t, "applied, intact and refused", fmt.Sprint(tally.Changed, tally.Unchanged, len(tally.Refused)), "2101 2101 0")
	equal(t, "replaced once", w.count("vehicles WHERE unit = 1 AND state = 'approved'"), len(ids))
}
