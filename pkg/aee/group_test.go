package aee

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestEpochAt(t *testing.T) {
	w := newWorld(t)
	g := must.Get(NewGroup(scheduleOf(1000, 10, 5), w.issuer.Public(), w.opener.Public()))
	end := time.Unix(1000+10<<32, 0)
	for at, want := range map[time.Time]Epoch{
		time.Unix(1000, 0): 0, time.Unix(1009, 999_999_999): 0, time.Unix(1010, 0): 1, end.Add(-1): math.MaxUint32,
	} {
		if got, err := g.EpochAt(at); got != want || err != nil || at.Before(g.EpochStart(got)) || !at.Before(g.EpochEnd(got)) {
			t.Errorf("at %v: epoch %d, %v; want %d", at, got, err, want)
		}
	}
	for _, at := range []time.Time{{}, time.Unix(999, 999_999_999), end} {
		if _, err := g.EpochAt(at); !errors.Is(err, ErrNoEpoch) {
			t.Errorf("at %v: got %v", at, err)
		}
	}
	longest := must.Get(NewGroup(scheduleOf(1000, math.MaxUint32, 1), w.issuer.Public(), w.opener.Public()))
	if last := longest.EpochEnd(math.MaxUint32); !last.After(longest.EpochEnd(1000)) {
		t.Errorf("the last epoch wraps round to %v", last)
	}
}

func TestBadSchedulesAreRefused(t *testing.T) {
	w := newWorld(t)
	for _, s := range []Schedule{
		{}, scheduleOf(-1, 10, 5), scheduleOf(1<<40, 10, 5), scheduleOf(0, 10, 3), scheduleOf(0, -10, 5), scheduleOf(0, 1<<32, 1),
		{time.Unix(0, 1), time.Hour, time.Minute}, {time.Unix(0, 0), 3 * time.Second, 1500 * time.Millisecond},
	} {
		if _, err := NewGroup(s, w.issuer.Public(), w.opener.Public()); !errors.Is(err, ErrMalformed) {
			t.Errorf("%v: got %v", s, err)
		}
	}
}

func TestSuccession(t *testing.T) {
	startingAt := func(start int64) *Group {
		return newWorldFrom(t, GenerateIssuerKey(), GenerateOpenerKey(), scheduleOf(start, 100, 10)).group
	}
	old, next := startingAt(1000), startingAt(1300)
	groups := must.Get(ParseGroupsPEM(append(MarshalPEM(next), MarshalPEM(old)...)))
	for at, want := range map[int64]*Group{1000: old, 1299: old, 1300: next, 9999: next} {
		if got, epoch, err := groups.At(time.Unix(at, 0)); err != nil || got.ID() != want.ID() || !groups.InForce(got.ID(), epoch) {
			t.Errorf("at %d: group %v, %v", at, got, err)
		}
	}
	if _, _, err := groups.At(time.Unix(999, 0)); !errors.Is(err, ErrNoEpoch) {
		t.Errorf("before the first group: %v", err)
	}
	if _, known := groups.ByID(GroupID{}); known || groups.InForce(GroupID{}, 0) || groups.InForce(old.ID(), 3) {
		t.Error("an unknown or succeeded group is in force")
	}
	for name, set := range map[string][]*Group{
		"none": nil, "twice": {old, old}, "the same start": {old, startingAt(1000)}, "within an epoch": {old, startingAt(1350)},
	} {
		if _, err := NewGroups(set...); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
