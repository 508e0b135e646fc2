package report

import (
	"encoding/json"
	"os"
	"regexp"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// The samples are verdicts with the members that came with quorums. Programs read
// them, so only a check's detail, which is for people, may be reworded.
func TestVerdictsKeepTheirMembers(t *testing.T) {
	const vectors = "../../../pkg/aee/evidence/testdata/quorum-vectors/"
	dir, detail := must.Get(trust.Load(vectors+"trust")), regexp.MustCompile(`"detail": ".*"`)
	wordless := func(verdict []byte) string { return detail.ReplaceAllString(string(verdict), `"detail"`) }
	for sample, file := range map[string]string{
		"quorum":           "testdata/v2/evidence-with-a-repeat.json",
		"without-trustees": vectors + "accept-first-format-for-a-split-key.json",
		"no-approval":      vectors + "refuse-no-approval.json",
	} {
		got := must.Get(json.MarshalIndent(New(must.Get(Judge(dir, must.Get(os.ReadFile(file))))), "", "  "))
		if diff := cmp.Diff(wordless(must.Get(os.ReadFile("testdata/v2/verdict-"+sample+".json"))), wordless(got)+"\n"); diff != "" {
			t.Errorf("%s: %s", sample, diff)
		}
	}
}
