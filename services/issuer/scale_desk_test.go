package issuer

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/pkg/aee"
)

const recalled = 100_000

// fillerID is the nth filler's ID, whose last seven digits are scattered as serial numbers are.
func fillerID(n int) string { return fmt.Sprintf("F%09d%07d", n, n*7919%10_000_000) }

// fillFleet adds so many vehicles, approved over the thousand days before the
// first epoch. Those that are to be recalled also get a key and an approval.
func (w *world) fillFleet(rows int) (recall []aee.VehicleID) {
	const secondary = " FROM pg_indexes WHERE schemaname = current_schema() AND indexname LIKE 'vehicles_by_%'"
	indexes := must.Get(collect(w.t.Context(), w.db, stmt("SELECT indexdef"+secondary), scanString))
	w.exec(must.Get(collect(w.t.Context(), w.db, stmt("SELECT 'DROP INDEX ' || string_agg(indexname, ', ')"+secondary), scanString))[0]) // built faster afterwards
	const fillers = ` FROM (SELECT n, 'F' || lpad(n::text, 9, '0') || lpad((n * 7919 % 10000000)::text, 7, '0') AS id
		FROM generate_series($1::bigint, $2::bigint, $1::bigint) n) AS filler`
	w.exec(`INSERT INTO vehicles (id, version, approved_at, state, manufacturer)
		SELECT id, 0, $3::bigint - 86400 * (1000 - n * 1000 / $2), 'enrolled', ''`+fillers, 1, rows, schedule.Start.Unix())
	for _, index := range indexes {
		w.exec("SET LOCAL maintenance_work_mem = '1GB'; " + index)
	}
	step := rows / recalled
	w.exec(`INSERT INTO member_keys (vehicle, group_no, generation, unit, first_epoch, last_epoch, joined_at, public_key, join_request, device_key, manufacturer)
		SELECT id, 1, 0, 0, 0, 3, 1, sha384(int8send(n)), '', sha256(''), 'Maker'`+fillers, step, rows)
	w.exec(`INSERT INTO history (vehicle, version, action, actor, reason, acted_at, effective_at, manufacturer, request_id)
		SELECT id, 0, 'approve', 'aee.test/a', '', 1, 1, '', 'r'`+fillers, step, rows)
	w.exec("ANALYZE")
	for n := step; len(recall) < recalled; n += step {
		recall = append(recall, must.Get(aee.ParseVehicleID(fillerID(n))))
	}
	return recall
}

// BenchmarkDesk times one recall of vehicles that are spread over a large fleet,
// and then searches, each until it has a hundred vehicles or all that there are.
func BenchmarkDesk(b *testing.B) {
	w := newWorld(b, pgtest.URL(b))
	recall := w.fillFleet(*largeRows)
	start := time.Now()
	for result, err := range (bulk.Change{Kind: kindRevoke, Reason: "recall"}).Send(b.Context(), w.fleet, recall) {
		must.Succeed(b, err)
		equal(b, "outcome", result.GetOutcome(), changed.kind)
	}
	took := time.Since(start)
	w.exec("ANALYZE history")

	type request = aeev1.SearchVehiclesRequest
	id, daysAgo := fillerID(*largeRows-1), func(n int) *timestamppb.Timestamp { return timestamppb.New(schedule.Start.AddDate(0, 0, -n)) }
	searches := map[string]*request{
		"last-2": {IdSuffixes: []string{id[15:]}}, "last-4": {IdSuffixes: []string{id[13:]}}, "last-7": {IdSuffixes: []string{id[10:]}},
		"no-match":     {IdSuffixes: []string{"Z"}},
		"approved-on":  {ApproveStartTime: daysAgo(11), ApproveEndTime: daysAgo(10)},
		"revoked-on":   {RevokeStartTime: daysAgo(0), RevokeEndTime: daysAgo(-1)},
		"last-4-since": {IdSuffixes: []string{id[13:]}, ApproveStartTime: daysAgo(30)},
		"maker":        {Manufacturers: []string{"Maker"}},
	}
	times := map[string][]time.Duration{}
	for b.Loop() {
		for name, req := range searches {
			start, found := time.Now(), 0
			for req.PageToken = ""; ; {
				resp := must.Get(w.fleet.SearchVehicles(b.Context(), req))
				if found, req.PageToken = found+len(resp.GetVehicles()), resp.GetNextPageToken(); found >= defaultPage || req.GetPageToken() == "" {
					break
				}
			}
			times[name] = append(times[name], time.Since(start))
			equal(b, name+" finds some", found > 0, name != "no-match")
		}
	}
	b.ReportMetric(took.Seconds(), "recall-s")
	for name, all := range times {
		slices.Sort(all)
		b.ReportMetric(1000*all[len(all)/2].Seconds(), name+"-ms")
		b.ReportMetric(1000*all[0].Seconds(), name+"-best-ms")
	}
}
