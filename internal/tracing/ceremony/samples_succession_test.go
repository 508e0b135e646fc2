package ceremony_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/ceremony"
)

// The samples are a split of a key between a and b, and its resharing to a and c.
// Each has a's directory as it was before a accepted. Never write them again.
func TestSamplesOfASplitAndAResharing(t *testing.T) {
	quorums := must.Get(ceremony.ReadQuorums("testdata/v1/resharing/quorums.pem"))
	for i, name := range []string{"split", "resharing"} {
		roster := must.Get(ceremony.ParseRoster(samples(ceremony.KindRoster, name+"/roster.pem")[0]))
		plan := ceremony.Plan{Threshold: 2, Cards: samples(ceremony.KindCard, name+"/card-*"), Split: roster.Split}
		dir, deals := ceremony.Directory{Path: t.TempDir()}, samples(ceremony.KindDeal, name+"/deal-*")
		must.Succeed(t, os.CopyFS(dir.Path, os.DirFS(filepath.Join("testdata/v1", name, "before"))))
		if name == "resharing" {
			plan.Reshare, plan.Dealers = quorums[0], []string{"a.example/t", "b.example/t"}
			if !bytes.Equal(must.Get(dir.Deal(roster)).PEM(), deals[0].PEM()) {
				t.Error("a deals a second time, despite its record")
			}
		}
		if !roster.SamePlan(must.Get(ceremony.NewRoster(plan))) {
			t.Errorf("%s: the cards make another roster today", name)
		}
		confirmations := samples(ceremony.KindConfirmation, name+"/confirmation-*")
		confirmation, _, err := dir.Accept(roster, deals)
		must.Succeed(t, err)
		if !bytes.Equal(confirmation.PEM(), confirmations[0].PEM()) || must.Get(roster.Assemble(confirmations)).ID() != quorums[i].ID() {
			t.Errorf("%s: the deals make another quorum today", name)
		}
	}
}
