package trial

import (
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/bench"
)

func TestTheDemoSuggestsAQuorumUnlessItHadOne(t *testing.T) {
	for _, quorum := range []bool{false, true} {
		if next := strings.Join((&demoCommand{Quorum: quorum}).next(), "\n"); strings.Contains(next, "--quorum") == quorum {
			t.Errorf("with Quorum %t it suggests:\n%s", quorum, next)
		}
	}
}

func TestOneRoundIsSingular(t *testing.T) {
	var out strings.Builder
	must.Succeed(t, printOperations(&out, &bench.Result{Rounds: 1}))
	if !strings.Contains(out.String(), "median of 1 round\n") {
		t.Errorf("got:\n%s", &out)
	}
}
