package trial

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestTheDemoSuggestsAQuorumUnlessItHadOne(t *testing.T) {
	for _, quorum := range []bool{false, true} {
		if next := strings.Join((&demoCommand{Quorum: quorum}).next(), "\n"); strings.Contains(next, "--quorum") == quorum {
			t.Errorf("with Quorum %t it suggests:\n%s", quorum, next)
		}
	}
}

func TestTheShortestBenchHasOneRound(t *testing.T) {
	var out strings.Builder
	must.Succeed(t, (&benchCommand{Duration: time.Nanosecond}).Run(t.Context(), &cli.Console{Out: &out, Err: io.Discard}))
	if !strings.Contains(out.String(), "median of 1 round\n") {
		t.Errorf("got:\n%s", &out)
	}
}
