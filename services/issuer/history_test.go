package issuer

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/pkg/aee"
)

// follow returns the entries that there are, and where to go on.
func (w *world) follow(req *aeev1.ListHistoryRequest) (entries []*aeev1.HistoryEntry, cursor string) {
	w.t.Helper()
	for {
		resp, err := w.fleet.ListHistory(w.t.Context(), req)
		must.Succeed(w.t, err)
		if entries, req.Cursor = append(entries, resp.GetEntries()...), resp.GetCursor(); !resp.GetMore() {
			return entries, req.GetCursor()
		}
	}
}

func summary(entries []*aeev1.HistoryEntry) string {
	return strings.Join(encodeAll(entries, func(e **aeev1.HistoryEntry) string {
		a := (*e).GetAction()
		return a.GetVehicleId() + ":" + strings.ToLower(strings.TrimPrefix(a.GetKind().String(), "VEHICLE_ACTION_KIND_"))
	}), " ")
}

func TestHistoryByPersonAndDay(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		type request = aeev1.ListHistoryRequest
		_, cursor := w.follow(&request{})
		equal(t, "cursor of no entry", cursor, "")
		w.approve("B", "A")
		w.enter(1)
		w.revoke("B")
		w.fleet = w.fleetDesk(w.server, "other.desk-1")
		w.change(kindBar, "C")
		w.enter(2)
		w.change(kindReinstate, "B")
		day := func(e aee.Epoch) *timestamppb.Timestamp { return timestamppb.New(w.Group.EpochStart(e)) }
		for want, req := range map[string]*request{
			"A:approve B:approve B:revoke C:bar B:reinstate": {PageSize: 2},
			"A:approve B:approve B:revoke":                   {PageSize: 1, Actors: []string{"Desk-1"}},
			"C:bar":                                          {Actors: []string{"aee.test/other.desk-1"}, EndTime: day(2)},
			"B:revoke C:bar":                                 {StartTime: day(1), EndTime: day(2)},
			"B:revoke":                                       {VehicleIds: []string{"A", "B"}, Kinds: []aeev1.VehicleActionKind{kindRevoke, kindBar}},
		} {
			entries, _ := w.follow(req)
			equal(t, "entries", summary(entries), want)
		}
		refused(t, errOf(w.fleet.ListHistory(t.Context(), &request{Cursor: "A"})), invalidRequest)
	})
}

func TestLongReasonsShortenAPage(t *testing.T) {
	w := sqliteWorld(t)
	ids := make([]string, 1000)
	for i := range ids {
		ids[i] = fmt.Sprint("CAR-", i)
	}
	w.send(&aeev1.ChangeVehiclesRequest{Kind: kindBar, VehicleIds: ids, Reason: strings.Repeat("x", maxReason)})
	equal(t, "cut", must.Get(w.fleet.ListHistory(t.Context(), &aeev1.ListHistoryRequest{PageSize: maxPage})).GetMore(), true)
	entries, _ := w.follow(&aeev1.ListHistoryRequest{PageSize: maxPage})
	equal(t, "entries", len(entries), len(ids))
	equal(t, "pages of vehicles", strings.Count(w.list(&aeev1.ListVehiclesRequest{PageSize: maxPage}), "|"), 1)
	equal(t, "vehicles", len(strings.Fields(w.search(&aeev1.SearchVehiclesRequest{PageSize: maxPage}))), len(ids))
}

func TestAnEntryThatCommitsLateIsNotMissed(t *testing.T) {
	t.Parallel()
	w := newWorld(t, pgtest.URL(t))
	slow := must.Get(w.db.BeginTx(t.Context(), nil))
	must.Get(slow.ExecContext(t.Context(), `INSERT INTO history (vehicle, version, action, actor, reason, acted_at, effective_at, manufacturer, request_id)
		VALUES ('SLOW', 0, 'approve', 'aee.test/a', '', 1, 1, '', 'r')`))
	w.approve("QUICK")
	read := make(chan string, 1)
	go func() {
		entries, _ := w.follow(&aeev1.ListHistoryRequest{})
		read <- summary(entries)
	}()
	for len(read) == 0 && w.count("pg_locks WHERE locktype = 'advisory' AND objid = 'history'::regclass AND NOT granted") == 0 {
		time.Sleep(10 * time.Millisecond)
	}
	must.Succeed(t, slow.Commit())
	equal(t, "entries", <-read, "SLOW:approve QUICK:approve")
}

func TestAFollowerGetsEachEntryOnce(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		const writers, rounds = 4, 10
		other := w.replica()
		desks := []aeev1.FleetServiceClient{w.fleet, w.fleetDesk(other, "desk-2")}
		w.approve("SHARED")
		var (
			writing sync.WaitGroup
			done    atomic.Int32
		)
		for n := range writers {
			writing.Go(func() {
				defer done.Add(1)
				for round := range rounds {
					id := fmt.Sprintf("CAR-%d-%d", n, round)
					w.approve(id)
					must.Get(desks[n%2].ChangeVehicles(t.Context(), &aeev1.ChangeVehiclesRequest{Kind: kindReplaceUnit, VehicleIds: []string{id, "SHARED"}, Reason: "test"}))
				}
			})
		}
		var followed []*aeev1.HistoryEntry
		req := &aeev1.ListHistoryRequest{PageSize: 7}
		for n := 0; ; n++ {
			last := done.Load() == writers
			resp := must.Get(desks[n%2].ListHistory(t.Context(), req))
			if followed, req.Cursor = append(followed, resp.GetEntries()...), resp.GetCursor(); last && !resp.GetMore() {
				break
			}
			time.Sleep(2 * time.Millisecond)
		}
		writing.Wait()
		all, _ := w.follow(&aeev1.ListHistoryRequest{})
		equal(t, "entries", len(all), 1+3*writers*rounds)
		same(t, followed, all)
	})
}

// backUp returns a function that puts the vehicles and their history back as they are now.
func (w *world) backUp() (restore func()) {
	tables := []string{"vehicles", "history", "member_keys"}
	for _, table := range tables {
		w.exec("CREATE TABLE saved_" + table + " AS SELECT * FROM " + table)
	}
	return func() {
		for _, table := range tables {
			w.exec("DELETE FROM " + table)
			w.exec("INSERT INTO " + table + " SELECT * FROM saved_" + table)
		}
	}
}

func TestASavedHistoryIsAppliedAgain(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		apply := func(entries []*aeev1.HistoryEntry, dryRun bool) string {
			return outcomes(must.Get(w.fleetDesk(w.server, "rescuer").ApplyHistory(t.Context(), &aeev1.ApplyHistoryRequest{Entries: entries, DryRun: dryRun})).GetResults())
		}
		recalled, stolen := w.approved("RECALLED"), w.approved("STOLEN")
		recalled.gets(0, 3)
		stolen.gets(0, 3)
		w.approve("APPEALED", "REFITTED", "CLEARED")
		w.change(kindRevoke, "APPEALED", "CLEARED")
		_, backedUp := w.follow(&aeev1.ListHistoryRequest{})
		restore := w.backUp()

		w.clock.Add(60)
		w.revoke("RECALLED")
		w.change(kindReplaceUnit, "STOLEN", "REFITTED")
		w.change(kindReinstate, "APPEALED", "CLEARED")
		w.change(kindBar, "BARRED")
		w.approve("NEW")
		w.change(kindRevoke, "NEW", "CLEARED")
		lost, cursor := w.follow(&aeev1.ListHistoryRequest{Cursor: backedUp})
		restore()

		// Life goes on before anyone applies the copy.
		w.enter(1)
		recalled.gets(1, 4)
		w.stranger("REFITTED").gets(1, 4)
		w.revoke("APPEALED")
		w.approve("BARRED")
		const want = "RECALLED:changed REFITTED:superseded STOLEN:changed APPEALED:superseded CLEARED:changed BARRED:changed NEW:changed CLEARED:changed NEW:changed"
		equal(t, "dry run", apply(lost, true), want)
		equal(t, "first run", apply(lost, false), want)
		equal(t, "second run", apply(lost, false), strings.ReplaceAll(want, "changed", "done_before"))

		equal(t, "revoked", w.list(&aeev1.ListVehiclesRequest{State: aeev1.VehicleState_VEHICLE_STATE_REVOKED}), "APPEALED BARRED CLEARED NEW RECALLED")
		refused(t, stolen.try(), aeev1.IssuerReason_ISSUER_REASON_DEVICE_RETIRED)
		original := lost[0].GetAction()
		original.AppliedBy, original.EffectiveTime = "aee.test/rescuer", timestamppb.New(w.Group.EpochEnd(4))
		same(t, w.show("RECALLED").GetVehicle().GetRevocation(), original)
		refused(t, errOf(w.fleet.ListHistory(t.Context(), &aeev1.ListHistoryRequest{Cursor: cursor})), aeev1.IssuerReason_ISSUER_REASON_CURSOR_LOST)

		original.Time = timestamppb.New(w.now().Add(time.Hour))
		refused(t, errOf(w.fleet.ApplyHistory(t.Context(), &aeev1.ApplyHistoryRequest{Entries: lost})), invalidRequest)
	})
}

// A list of replacements has the same request ID in every run.
func TestAnEntryThatWasMadeAnewCountsAsLost(t *testing.T) {
	w := sqliteWorld(t)
	w.approve("A")
	restore := w.backUp()
	replace := &aeev1.ChangeVehiclesRequest{RequestId: "recall", Kind: kindReplaceUnit, VehicleIds: []string{"A"}, Reason: "test"}
	w.send(replace)
	saved, _ := w.follow(&aeev1.ListHistoryRequest{})
	restore()
	w.clock.Add(60)
	w.send(replace)
	equal(t, "outcomes", outcomes(must.Get(w.fleet.ApplyHistory(t.Context(), &aeev1.ApplyHistoryRequest{Entries: saved})).GetResults()), "A:unchanged A:done_before")
}

func FuzzParseCursor(f *testing.F) {
	f.Add("v1:CAR-1:3:0123456789ab")
	f.Fuzz(func(t *testing.T, s string) {
		if c, err := parseCursor(s); err == nil {
			equal(t, "read again", must.Get(parseCursor(c.String())), c)
		}
	})
}
