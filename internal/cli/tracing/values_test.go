package tracing

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

var now = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func TestExpiry(t *testing.T) {
	for typed, want := range map[string]string{
		"90m":                       "2026-03-01T13:30:00Z",
		"30d":                       "2026-03-31T12:00:00Z",
		"2026-04-01":                "2026-04-01T00:00:00Z",
		"2026-04-01T17:00:00+02:00": "2026-04-01T15:00:00Z",
		"2026-04-01T17:00:00":       "", // no zone
		"01/04/2026":                "",
		"30":                        "",
		"0d":                        "",
		"-1h":                       "",
		"999999d":                   "",
	} {
		var e expiry
		err := e.UnmarshalText([]byte(typed))
		if got := cli.Time(e.from(now)); got != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %q, %v; want %q", typed, got, err, want)
		}
	}
}

func FuzzExpiry(f *testing.F) {
	f.Add("30d")
	f.Add("2026-04-01")
	f.Fuzz(func(t *testing.T, typed string) {
		var e expiry
		if e.UnmarshalText([]byte(typed)) == nil && e.span != 0 && !e.from(now).After(now) {
			t.Fatalf("the span %q does not lead forwards", typed)
		}
	})
}

// An approver must see what was filed, not what the filer's text paints over it.
func TestACaseCannotRedrawItself(t *testing.T) {
	const hostile = "x\nstate\tapproved\x1b[2J\u202e"
	var out strings.Builder
	groups, id := dailyGroup(t)
	err := printCase(&out, groups, &aeev1.Case{
		GroupId: id[:],
		Warrant: hostile, Reason: hostile, Decisions: []*aeev1.CaseDecision{{Reason: hostile}},
		RelatedCases: []*aeev1.RelatedCase{{Warrant: hostile, Denial: &aeev1.CaseDecision{Reason: hostile}}},
		Quorum:       &aeev1.CaseQuorum{ServeTime: timestamppb.New(now), Answers: []*aeev1.TrusteeAnswer{{Reason: hostile}}},
		Subject:      &aeev1.CaseSubjectSummary{Event: air.Event{Start: uint64(now.Unix()), Seconds: 1, Place: hostile}.Name()},
	}, nil)
	if got := out.String(); err != nil || strings.Contains(got, "\nstate") || strings.ContainsAny(got, "\x1b\u202e") {
		t.Fatalf("%v:\n%s", err, got)
	}
}

func TestAnEventIsATimeOnlyWithinItsEpoch(t *testing.T) {
	groups, id := dailyGroup(t)
	name := air.Event{Start: uint64(now.Unix()), Seconds: 600}.Name()
	subject := &aeev1.CaseSubjectSummary{Event: name}
	for c, want := range map[*aeev1.Case]string{
		{GroupId: id[:], Subject: subject}:           "2026-03-01T12:00:00Z to 2026-03-01T12:10:00Z",
		{GroupId: id[:], Epoch: 1, Subject: subject}: hex.EncodeToString(name),
		{GroupId: []byte{1}, Subject: subject}:       hex.EncodeToString(name),
	} {
		if got := eventOf(groups, c); got != want {
			t.Errorf("%v: got %s, want %s", c, got, want)
		}
	}
}

// dailyGroup returns a group whose epoch 0 starts now.
func dailyGroup(t *testing.T) (*aee.Groups, aee.GroupID) {
	t.Helper()
	schedule := aee.Schedule{Start: now, Epoch: 24 * time.Hour, Slot: 10 * time.Minute}
	group, err := aee.NewGroup(schedule, aee.GenerateIssuerKey().Public(), aee.GenerateOpenerKey().Public())
	if err != nil {
		t.Fatal(err)
	}
	groups, err := aee.NewGroups(group)
	if err != nil {
		t.Fatal(err)
	}
	return groups, group.ID()
}
