package cli

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
)

func TestJSONSpellsValuesAsTheFlagsTakeThem(t *testing.T) {
	var out strings.Builder
	err := PrintJSON(&out, &aeev1.Case{
		State:     aeev1.CaseState_CASE_STATE_PENDING,
		FileTime:  timestamppb.New(time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)),
		Decisions: []*aeev1.CaseDecision{{Verdict: aeev1.CaseVerdict_CASE_VERDICT_DENY}, {Verdict: 99}},
		GroupId:   []byte{0xc0, 0xff, 0xee},
	})
	const want = `{"id":"","state":"pending","filer":"","warrant":"","reason":"","file_time":"2026-03-01T12:00:00Z","approvals_needed":0,` +
		`"decisions":[{"approver":"","verdict":"deny","reason":""},{"approver":"","verdict":"99","reason":""}],"group_id":"c0ffee","epoch":0,"failure":""}`
	if got := strings.Join(strings.Fields(out.String()), ""); err != nil || got != want {
		t.Fatalf("got %s, %v\nwant %s", got, err, want)
	}
}
