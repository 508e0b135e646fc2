package demo

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/traffic"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func play(t *testing.T, options Options) string {
	t.Helper()
	var out strings.Builder
	if err := Run(t.Context(), &out, options); err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	return out.String()
}

func TestOnPostgresTwice(t *testing.T) {
	options := Options{Database: pgtest.URL(t)}
	for range 2 {
		if out := play(t, options); !strings.Contains(out, "in the new schemas aee_demo_issuer") {
			t.Errorf("got:\n%s", out)
		}
	}
}

func TestARecordingAcrossTheEndOfAnEpoch(t *testing.T) {
	monday := time.Date(2019, 3, 4, 0, 0, 0, 0, time.UTC)
	out := play(t, Options{Traffic: traffic.Simulate(2, monday.Add(-time.Second), 2*time.Second)})
	if !strings.Contains(out, "verified 40 of 40 frames") {
		t.Errorf("got:\n%s", out)
	}
}

// The recordings are other people's data, and so not in the repository.
func TestRecordedTraffic(t *testing.T) {
	for name, want := range map[string]string{
		"bsm-one-station.csv": "511 of 511", "bsm-two-stations.csv": "222 of 222", "intersection.csv": "6598 of 6598",
	} {
		t.Run(name, func(t *testing.T) {
			recording, err := traffic.Load(filepath.Join("..", "..", "..", "..", "shared", "traffic", name))
			if os.IsNotExist(err) || testing.Short() {
				t.Skip("the recording is absent, or the run is short")
			}
			if err != nil {
				t.Fatal(err)
			}
			if out := play(t, Options{Traffic: recording}); !strings.Contains(out, "verified "+want) {
				t.Errorf("got:\n%s", out)
			}
		})
	}
}

func TestRealEvidenceIsNeverReplaced(t *testing.T) {
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "trust"), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := Run(t.Context(), io.Discard, Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), "choose another --dir") {
		t.Errorf("got %v", err)
	}
}
