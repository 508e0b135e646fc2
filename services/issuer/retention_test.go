package issuer

import (
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

// retain runs retention, and returns its report as "0:dropped 1:held".
func (w *world) retain(keep time.Duration, dryRun bool) string {
	var report []string
	for _, e := range must.Get(Retain(w.t.Context(), Retention{Database: w.config.Database, Keep: keep, DryRun: dryRun, Now: w.now})) {
		report = append(report, fmt.Sprintf("%d:%s", e.Epoch, e.Outcome))
	}
	return strings.Join(report, " ")
}

func (w *world) place(epoch uint32, reference string) (*aeev1.Hold, error) {
	id := w.Group.ID()
	resp, err := w.registrar.PlaceHold(w.t.Context(), &aeev1.PlaceHoldRequest{GroupId: id[:], Epoch: epoch, Reference: reference, Reason: "order"})
	return resp.GetHold(), err
}

func (w *world) lift(epoch uint32, reference string) (*aeev1.Hold, error) {
	id := w.Group.ID()
	resp, err := w.registrar.LiftHold(w.t.Context(), &aeev1.LiftHoldRequest{GroupId: id[:], Epoch: epoch, Reference: reference, Reason: "closed"})
	return resp.GetHold(), err
}

func TestRetention(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		early, late, steady := w.approved("EARLY"), w.approved("LATE"), w.approved("STEADY")
		earlyHas := early.gets(0, 3)
		steady.received(must.Get(steady.send(steady.requestAt(w.now(), 0, 0))), 0, 0)
		w.enter(2)
		late.received(must.Get(late.send(late.requestAt(w.now(), 2, 3))), 2, 3)
		w.enter(5)
		steadyHas := steady.gets(5, 8)
		must.Get(w.place(1, "case A"))
		must.Get(w.place(1, "case B"))
		rows := func() string {
			return fmt.Sprint(w.count("credentials"), w.count("enrolments"), w.count("device_chains"), w.count("dropped_epochs"))
		}

		const keep = 3*day + time.Hour // epoch 3 ended just so long ago
		equal(t, "a second short", w.retain(keep+time.Second, true), "0:would-drop 1:held 2:would-drop")
		equal(t, "dry run", w.retain(keep, true), "0:would-drop 1:held 2:would-drop 3:would-drop")
		equal(t, "rows after a dry run", rows(), "11 4 3 0")

		equal(t, "run", w.retain(keep, false), "0:dropped 1:held 2:dropped 3:dropped")
		equal(t, "rows", rows(), "5 2 2 3")
		must.Succeed(t, early.traceable(w.db, earlyHas[1])) // its signature is filed under epoch 3
		equal(t, "gone", errors.Is(early.traceable(w.db, earlyHas[2]), sql.ErrNoRows), true)
		refused(t, errOf(w.place(2, "")), aeev1.IssuerReason_ISSUER_REASON_EPOCH_DROPPED)

		must.Get(w.lift(1, "case A"))
		equal(t, "one hold left", w.retain(keep, false), "1:held")
		must.Get(w.lift(1, "case B"))
		equal(t, "no hold left", w.retain(keep, false), "1:dropped")
		equal(t, "again", w.retain(keep, false), "")
		equal(t, "rows at the end", rows(), "4 1 1 4")
		must.Succeed(t, steady.traceable(w.db, steadyHas[0]))
		if w.db.Dialect() == database.Postgres {
			equal(t, "old partitions", w.count("pg_tables WHERE tablename ~ '^(credentials|enrolments)_1_[0-3]$'"), 0)
		}
		early.gets(5, 8) // whose chain was reclaimed

		w.enter(3) // a replica whose clock is far behind must not bring an epoch back
		w.restart()
		equal(t, "dropped epochs", w.count("dropped_epochs"), 4)
		refused(t, early.try(), aeev1.IssuerReason_ISSUER_REASON_EPOCH_DROPPED)
	})
}

func TestRetentionRefusesSlips(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "isuer.db")
	for want, keep := range map[string]time.Duration{"must be kept": -day, "file that exists": day} {
		if _, err := Retain(t.Context(), Retention{Database: missing, Keep: keep}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestHolds(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		placed := must.Get(w.place(2, ""))
		equalTime(t, "start", placed.GetStartTime(), w.Group.EpochStart(2))
		equal(t, "actor", placed.GetPlaced().GetActor(), "aee.test/desk-1")
		w.enter(1)
		same(t, must.Get(w.place(2, "")), placed)
		refused(t, errOf(w.place(5, "")), invalidRequest)
		refused(t, errOf(w.lift(2, "other")), aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_HOLD)

		lifted := must.Get(w.lift(2, ""))
		equalTime(t, "lifted", lifted.GetLifted().GetTime(), w.now())
		w.enter(2)
		same(t, must.Get(w.lift(2, "")), lifted)
		again := must.Get(w.place(2, ""))

		list := func(req *aeev1.ListHoldsRequest) *aeev1.ListHoldsResponse {
			return must.Get(w.registrar.ListHolds(t.Context(), req))
		}
		same(t, list(&aeev1.ListHoldsRequest{}), &aeev1.ListHoldsResponse{Holds: []*aeev1.Hold{again}})
		page := list(&aeev1.ListHoldsRequest{IncludeLifted: true, PageSize: 1})
		same(t, page.GetHolds(), []*aeev1.Hold{lifted})
		same(t, list(&aeev1.ListHoldsRequest{IncludeLifted: true, PageSize: 1, PageToken: page.GetNextPageToken()}),
			&aeev1.ListHoldsResponse{Holds: []*aeev1.Hold{again}})
	})
}

func TestAHoldIsInTimeOrRefused(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.enter(20)
		var wg sync.WaitGroup
		wg.Go(func() { w.retain(time.Hour, false) })
		results := make([]error, 6)
		for epoch := range results {
			wg.Go(func() { results[epoch] = errOf(w.place(uint32(epoch), "")) })
		}
		wg.Wait()
		for epoch, err := range results {
			dropped := w.count("dropped_epochs WHERE epoch = $1", aee.Epoch(epoch)) == 1
			if dropped != fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_EPOCH_DROPPED) || !dropped && err != nil {
				t.Errorf("epoch %d: dropped is %t, and placing a hold gave %v", epoch, dropped, err)
			}
		}
	})
}

func TestHoldsByRangeAndReference(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		epochs := func(holds []*aeev1.Hold) string {
			return fmt.Sprint(encodeAll(holds, func(h **aeev1.Hold) uint32 { return (*h).GetEpoch() }))
		}
		place := func(reference string, start, end time.Time) string {
			resp := must.Get(w.fleet.PlaceHolds(t.Context(), &aeev1.PlaceHoldsRequest{
				StartTime: timestamppb.New(start), EndTime: timestamppb.New(end), Reference: reference, Reason: "order",
			}))
			return epochs(resp.GetHolds()) + epochs(resp.GetDropped())
		}
		lift := func(reference string) (*aeev1.LiftHoldsResponse, error) {
			return w.fleet.LiftHolds(t.Context(), &aeev1.LiftHoldsRequest{Reference: reference, Reason: "closed"})
		}
		for range 2 {
			equal(t, "a", place("a", w.Group.EpochEnd(1).Add(-time.Second), w.Group.EpochStart(4)), "[1 2 3][]")
		}
		equal(t, "holds", w.count("holds"), 3)
		w.enter(5)
		equal(t, "retention", w.retain(time.Hour, false), "0:dropped 1:held 2:held 3:held 4:dropped")
		equal(t, "b", place("b", schedule.Start.Add(-day), w.Group.EpochEnd(1)), "[1][0]")
		equal(t, "lifted", epochs(must.Get(lift("a")).GetHolds()), "[1 2 3]")
		equal(t, "lifted again", epochs(must.Get(lift("a")).GetHolds()), "[]")
		equal(t, "retention", w.retain(time.Hour, false), "1:held 2:dropped 3:dropped")
		refused(t, errOf(lift("c")), aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_HOLD)
		refused(t, errOf(lift("")), invalidRequest)
	})
}
