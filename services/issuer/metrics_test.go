package issuer

import (
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

func (w *world) get(path string) (status int, body string) {
	resp, err := http.Get("http://" + w.server.OpsAddr() + path)
	must.Succeed(w.t, err)
	defer resp.Body.Close()
	return resp.StatusCode, string(must.Get(io.ReadAll(resp.Body)))
}

// metrics returns the issuer's own series, as they are spelt in a scrape.
func (w *world) metrics() map[string]float64 {
	series := make(map[string]float64)
	_, body := w.get("/metrics")
	for line := range strings.Lines(body) {
		if fields := strings.Fields(line); strings.HasPrefix(line, "aee_issuer_") {
			series[fields[0]] = must.Get(strconv.ParseFloat(fields[1], 64))
		}
	}
	return series
}

func TestMetrics(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		equal(t, "coverage of no fleet", w.metrics()["aee_issuer_next_epoch_coverage_ratio"], 1)
		keen, lazy, revoked := w.approved("CAR-1"), w.approved("CAR-2"), w.approved("CAR-3")
		w.approve("CAR-4")
		keen.gets(0, 3)
		must.Get(w.registrar.RelayEnrolment(t.Context(), &aeev1.RelayEnrolmentRequest{Enrolment: lazy.request()}))
		w.revoke("CAR-3")
		refused(t, revoked.try(), aeev1.IssuerReason_ISSUER_REASON_REVOKED)
		w.enter(2)
		equal(t, "coverage of epoch 3", w.metrics()["aee_issuer_next_epoch_coverage_ratio"], 1)
		w.enter(3)
		keen.gets(3, 6)

		got := w.metrics()
		for series, want := range map[string]float64{
			`enrolments_total{kind="join"}`: 1, `enrolments_total{kind="renewal"}`: 1, `enrolments_total{kind="relay"}`: 1,
			`credentials_issued_total`: 12, `refusals_total{reason="revoked"}`: 1, `refusals_total{reason="wrong_clock"}`: 0,
			`vehicles{state="approved"}`: 1, `vehicles{state="enrolled"}`: 2, `vehicles{state="revoked"}`: 1,
			`next_epoch_coverage_ratio`:   0.5,
			`epoch_end_timestamp_seconds`: float64(w.Group.EpochEnd(3).Unix()), `epoch_duration_seconds`: 3 * 86400,
		} {
			if value, ok := got["aee_issuer_"+series]; !ok || value != want {
				t.Errorf("%s: got %v (present: %t), want %v", series, value, ok, want)
			}
		}
		_, body := w.get("/metrics")
		same(t, must.Get(promlint.New(strings.NewReader(body)).Lint()), []promlint.Problem(nil))
		equal(t, "names a vehicle or a person", strings.Contains(body, "CAR-") || strings.Contains(body, "desk-1"), false)
	})
}

func TestALargeFleetIsSampled(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		const fleet = 60_012
		w.addFillers(fleet + 1) // a prime, so no estimate is exact
		// Not by a scrape, whose time limit would make this a test of the machine's speed.
		counts := must.Get(store{w.db}.countFleet(t.Context(), w.Group.EpochEnd(1)))
		if len(counts) != 1 || counts[0].state != stateEnrolled {
			t.Fatalf("got %v, want only enrolled vehicles", counts)
		}
		count, coverage := counts[0].all, counts[0].covered/counts[0].all
		if count == fleet+1 || math.Abs(count/fleet-1) > 0.15 || math.Abs(coverage-0.2) > 0.02 {
			t.Errorf("got %v vehicles with coverage %v, want an estimate of %d and 0.2", count, coverage, fleet)
		}
	})
}

func TestReadinessFollowsTheDatabase(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		status, _ := w.get("/readyz")
		equal(t, "ready", status, http.StatusOK)
		w.exec("ALTER TABLE heartbeat RENAME TO gone")
		w.exec("ALTER TABLE vehicles RENAME TO gone_too")
		status, _ = w.get("/readyz")
		equal(t, "unready", status, http.StatusServiceUnavailable)
		got := w.metrics()
		_, counted := got["aee_issuer_next_epoch_coverage_ratio"]
		equal(t, "a figure with no database", counted, false)
		equal(t, "the other figures", got["aee_issuer_epoch_duration_seconds"], 3*86400)
	})
}
