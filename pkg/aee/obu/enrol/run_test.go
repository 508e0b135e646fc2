package enrol

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

func TestRunRecoversAndKeepsTheUnitToppedUp(t *testing.T) {
	w := newWorld(t)
	w.skew.Store(-w.clock.Load())
	must.Do(w.Stop())
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	steps := []struct {
		want error
		then func(next time.Time)
	}{
		{obu.ErrClock, func(time.Time) { w.skew.Store(0) }},
		{ErrUnreachable, func(next time.Time) { must.Do(w.Restart(ctx)); w.clock.Store(next.Unix() + 1) }},
		{nil, func(next time.Time) { w.clock.Store(next.Unix() + 1) }},
		{nil, func(time.Time) { cancel() }},
	}
	err := w.client.Run(ctx, func(a Attempt) {
		if !errors.Is(a.Err, steps[0].want) {
			t.Fatalf("got %v, want %v", a.Err, steps[0].want)
		}
		steps[0].then(a.Next)
		steps = steps[1:]
	})
	if !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	w.sendsUntil(5)
}

const week = 7 * 24 * time.Hour

var start = time.Date(2031, 3, 3, 0, 0, 0, 0, time.UTC)

func groupsOf(epoch time.Duration) *aee.Groups {
	schedule := aee.Schedule{Start: start, Epoch: epoch, Slot: time.Minute}
	return must.Get(aee.NewGroups(must.Get(aee.NewGroup(schedule, aee.GenerateIssuerKey().Public(), aee.GenerateOpenerKey().Public()))))
}

// spreadOver wants a fleet's plans to lie within a span, and to fill it.
func spreadOver(t *testing.T, from, to time.Time, plan func() time.Time) {
	t.Helper()
	var tenths [10]int
	for range 2000 {
		next := plan()
		if next.Before(from) || !next.Before(to) {
			t.Fatalf("planned %v, outside %v to %v", next, from, to)
		}
		tenths[next.Sub(from)*10/to.Sub(from)]++
	}
	if slices.Min(tenths[:]) < 100 {
		t.Errorf("renewals bunch up: %v", tenths)
	}
}

func TestAFleetRenewsEarlyAndNotAllAtOnce(t *testing.T) {
	for _, epoch := range []time.Duration{week, time.Hour} {
		groups, now, more := groupsOf(epoch), start.Add(epoch/2), start.Add(epoch)
		afterRenewal := func(until time.Time) func() time.Time {
			return func() time.Time {
				s := schedule{groups: groups}
				s.record(now, obu.Status{Until: until}, more, nil)
				return s.next
			}
		}
		afterRestart := func(until time.Time) func() time.Time {
			return func() time.Time {
				var s schedule
				s.due(now, groups, func() obu.Status { return obu.Status{Renewed: start, Until: until} })
				return s.next
			}
		}
		spreadOver(t, more, more.Add(epoch/2), afterRenewal(start.Add(4*epoch)))
		spreadOver(t, more, more.Add(epoch/2), afterRestart(start.Add(4*epoch)))
		// An issuer that gives one epoch at a time, and a successor that is nigh.
		spreadOver(t, more, more.Add(min(epoch/100, time.Minute)), afterRenewal(more))
		spreadOver(t, now, now.Add(epoch/4), afterRestart(more))
	}
}

func TestBackOff(t *testing.T) {
	groups := groupsOf(week)
	after := func(failures int, left time.Duration, err error) func() time.Time {
		return func() time.Time {
			s := schedule{groups: groups}
			for range failures {
				s.record(start, obu.Status{Until: start.Add(left)}, time.Time{}, err)
			}
			return s.next
		}
	}
	busy := errors.Join(ErrUnreachable, &fault.Error{RetryAfter: time.Minute})
	spreadOver(t, start.Add(2*time.Second), start.Add(4*time.Second), after(1, week, ErrUnreachable))
	spreadOver(t, start.Add(62*time.Second), start.Add(64*time.Second), after(1, week, busy))
	spreadOver(t, start.Add(16*time.Second), start.Add(32*time.Second), after(4, week, ErrUnreachable))
	spreadOver(t, start.Add(30*time.Minute), start.Add(time.Hour), after(70, week, ErrUnreachable))
	spreadOver(t, start.Add(time.Minute), start.Add(2*time.Minute), after(70, 8*time.Minute, ErrUnreachable))
	spreadOver(t, start.Add(3*time.Hour), start.Add(6*time.Hour), after(70, 0, ErrRevoked))
}
