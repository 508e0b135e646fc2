package search

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// An event is one that a hello's tag may mean.
type event struct {
	air.Scope
	open func() (*aee.Event, error) // hashes to the curve, so only when needed
}

func (x *index) addEvent(tag air.Tag, scope air.Scope) {
	if !slices.ContainsFunc(x.events[tag], func(e *event) bool { return e.Event == scope.Event }) {
		x.events[tag] = append(x.events[tag], &event{scope, sync.OnceValues(scope.Open)})
	}
}

// How far slots are searched for a tag, which costs a hash for each.
const (
	nearSeconds = 2 * 60       // either side of the receiver's clock, at first
	zoneSeconds = 27 * 60 * 60 // the same when that fails: time zones span 26 hours
	farSlots    = 1 << 22      // from the first group's start, and back from now: 80 years of the default length
	aheadYears  = 10           // after now, in case this machine's clock is the one that is wrong
	maxZones    = 16           // of the receiver's times that are searched so widely
)

// findSlots finds the slots that the hellos' tags mean. The receiver's clock is
// only the first place to look.
func (s *search) findSlots(ctx context.Context, x *index) error {
	var spans []span
	for _, heard := range x.heard {
		spans = append(spans, span{heard - nearSeconds, heard + nearSeconds})
	}
	if err := s.searchSlots(ctx, x, spans); err != nil {
		return err
	}

	var unexplained []int64 // days of the receiver's clock
	const day = 24 * 60 * 60
	for tag, heard := range x.heard {
		if x.events[tag] == nil {
			unexplained = append(unexplained, heard/day*day)
		}
	}
	if unexplained == nil {
		return nil
	}
	slices.Sort(unexplained)
	unexplained = slices.Compact(unexplained)
	spans = s.farSpans()
	for _, heard := range unexplained[:min(len(unexplained), maxZones)] {
		spans = append(spans, span{heard - zoneSeconds, heard + day + zoneSeconds})
	}
	return s.searchSlots(ctx, x, spans)
}

// farSpans returns the times at which a recording can have been made, in Unix seconds.
func (s *search) farSpans() []span {
	groups := s.groups.All()
	first, last := groups[0].Schedule(), groups[len(groups)-1].Schedule()
	slot := first.Slot
	for _, g := range groups {
		slot = min(slot, g.Schedule().Slot)
	}
	reach := farSlots * int64(slot/time.Second)
	start, now := first.Start.Unix(), max(s.Now.Unix(), last.Start.Unix())
	horizon := time.Unix(now, 0).AddDate(aheadYears, 0, 0).Unix()
	spans := []span{{start, min(start+reach, horizon)}, {now - reach, min(now+reach/8, horizon)}}
	for _, t := range []time.Time{s.Since, s.Until} {
		if !t.IsZero() {
			spans = append(spans, span{t.Unix() - zoneSeconds, t.Unix() + zoneSeconds})
		}
	}
	return spans
}

// searchSlots goes through every slot of the spans, once, and not only up to a
// tag's first match: among millions, that may be chance.
func (s *search) searchSlots(ctx context.Context, x *index, spans []span) error {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	var searched int64
	for _, next := range spans {
		for tag, slot := range air.Slots(s.groups, time.Unix(max(next.from, searched), 0), time.Unix(next.to, 0)) {
			if _, heard := x.heard[tag]; heard {
				x.addEvent(tag, slot)
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		searched = max(searched, next.to+1)
	}
	return nil
}
