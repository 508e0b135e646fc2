package obu

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
)

const (
	defaultTolerance = 2 * time.Second
	// helloLead is how long before its event a hello is taken.
	helloLead = time.Minute
)

// An instant is Unix time in milliseconds, the resolution of frames.
type instant int64

func instantOf(t time.Time) instant { return instant(t.UnixMilli()) }

func startOf(e air.Event) instant { return instant(e.Start) * 1000 }

func endOf(e air.Event) instant { return startOf(e) + instant(e.Seconds)*1000 }

func (i instant) add(d time.Duration) instant { return i + instant(d.Milliseconds()) }

func (i instant) time() time.Time { return time.UnixMilli(int64(i)).UTC() }

// A tolerance is how far two clocks may differ, inclusive.
type tolerance struct{ time.Duration }

func newTolerance(d time.Duration) (tolerance, error) {
	if d < 0 || d > helloLead {
		return tolerance{}, errors.New("the tolerance cannot be negative or more than a minute")
	}
	return tolerance{cmp.Or(d, defaultTolerance)}, nil
}

// check returns the time of a message of e, if that is inside e and fresh.
func (t tolerance) check(e air.Event, m air.Message, now instant) (instant, error) {
	return t.checkAged(e, m, now, t.Duration)
}

// checkAged is check for a message that may be as old as age.
func (t tolerance) checkAged(e air.Event, m air.Message, now instant, age time.Duration) (instant, error) {
	at := startOf(e) + instant(m.Millis())
	switch {
	case !e.Holds(m.Millis()):
		return 0, ErrOutsideEvent
	case at < now.add(-age):
		return 0, ErrStale
	case at > now.add(t.Duration):
		return 0, ErrFuture
	}
	return at, nil
}

// takesHello reports whether a hello for e is in time.
func (t tolerance) takesHello(e air.Event, now instant) bool {
	return now >= startOf(e).add(-helloLead) && now <= endOf(e).add(t.Duration)
}

// usedTimes records the times of one sender's messages. What it forgets, it
// counts as used, so that no step of a clock lets a time through twice.
type usedTimes struct {
	floor instant   // every earlier time counts as used
	used  []instant // sorted
}

const forgetBatch = 64

func (l *usedTimes) has(at instant) bool {
	_, found := slices.BinarySearch(l.used, at)
	return found || at < l.floor
}

// forgettable returns the times that the next add will forget.
func (l *usedTimes) forgettable(horizon instant) []instant {
	if len(l.used) >= 2*forgetBatch && l.used[forgetBatch-1] < horizon {
		return l.used[:forgetBatch]
	}
	return nil
}

// add records at, and may forget times before horizon.
func (l *usedTimes) add(at, horizon instant) {
	if l.forgettable(horizon) != nil {
		l.floor = max(l.floor, l.used[forgetBatch-1]+1)
		l.used = slices.Delete(l.used, 0, forgetBatch)
	}
	i, _ := slices.BinarySearch(l.used, at)
	l.used = slices.Insert(l.used, i, at)
}

// ceiling returns a time above all that count as used.
func (l *usedTimes) ceiling() instant {
	if len(l.used) == 0 {
		return l.floor
	}
	return max(l.floor, l.used[len(l.used)-1]+1)
}
