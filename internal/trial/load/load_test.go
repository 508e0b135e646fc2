package load

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/devpki"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func rig(t testing.TB, postgres string) *LocalIssuer {
	t.Helper()
	r, err := StartLocalIssuer(t.Context(), postgres, 4)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func BenchmarkEnrolment(b *testing.B) {
	r := rig(b, pgtest.URL(b))
	defer r.Close()
	options := Options{Vehicles: b.N, Epochs: 4, Concurrency: 64, Duration: time.Hour}
	f, err := newFleet(b.Context(), r.Target, options, io.Discard)
	if err != nil {
		b.Fatal(err)
	}
	b.ResetTimer()
	f.drive(b.Context(), options, io.Discard)
	b.StopTimer()
	if err := f.report(b.Elapsed()).Err(); err != nil {
		b.Fatal(err)
	}
}

func TestRunOnPostgresLeavesNothingBehind(t *testing.T) {
	url := pgtest.URL(t)
	r := rig(t, url)
	report, err := Run(t.Context(), r.Target, Options{Vehicles: 20, Epochs: 3, Concurrency: 4, Duration: time.Hour}, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	if report.Err() != nil || report.Enrolments != 20 || report.Credentials != 60 || report.CredentialsChecked != 3 {
		t.Errorf("got %+v", report)
	}
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	db, err := database.Open(t.Context(), database.Config{URL: url})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	var left int
	if err := db.QueryRowContext(t.Context(), "SELECT count(*) FROM pg_tables WHERE tablename = 'vehicles'").Scan(&left); err != nil || left != 0 {
		t.Errorf("%d schemas left: %v", left, err)
	}
}

func TestRunStopsByItself(t *testing.T) {
	r := rig(t, "")
	defer r.Close()
	report, err := Run(t.Context(), r.Target, Options{Vehicles: 20, Epochs: 1, Concurrency: 4, Rate: 1, Duration: 1500 * time.Millisecond}, io.Discard)
	if err != nil || report.Err() != nil || report.Enrolments > 2 || report.Unfinished != 20-report.Enrolments {
		t.Errorf("got %+v, %v; want at most two enrolments, the rest unfinished, and no error", report, err)
	}
}

func TestFailuresAreReported(t *testing.T) {
	r := rig(t, "")
	defer r.Close()
	options := Options{Vehicles: 3, Epochs: 1, Concurrency: 1, Duration: time.Hour}
	f, err := newFleet(t.Context(), r.Target, options, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	stranger, err := devpki.NewAuthority("stranger", devpki.Around(time.Now()))
	if err != nil {
		t.Fatal(err)
	}
	if f.vehicles[2].device, err = stranger.Device(f.vehicles[2].id.String()); err != nil {
		t.Fatal(err)
	}
	f.drive(t.Context(), options, io.Discard)
	f.vehicles[0].credentials = f.vehicles[1].credentials

	var out strings.Builder
	report := f.report(time.Second)
	if err := report.Print(&out); err != nil {
		t.Fatal(err)
	}
	if want := "1 BAD_CREDENTIAL, 1 ERROR_REASON_CERTIFICATE_UNTRUSTED\n"; report.Err() == nil || report.Enrolments != 1 || !strings.HasSuffix(out.String(), want) {
		t.Errorf("got %v and\n%s", report.Err(), &out)
	}
}

func TestPercentiles(t *testing.T) {
	var latencies []time.Duration
	for ms := 200; ms > 0; ms-- {
		latencies = append(latencies, time.Duration(ms)*time.Millisecond)
	}
	if got, want := percentiles(latencies), (Latency{P50: 100, P90: 180, P99: 198, Max: 200}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
