package enrol

import (
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"time"

	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

const (
	// Run looks at the clock this often instead of setting one long timer,
	// because a unit's clock jumps, and its timers stop while it is suspended.
	poll = time.Second

	firstRetry = 4 * time.Second
	maxRetry   = time.Hour
	// A refusal stands until a person acts.
	maxRetryRefused = 6 * time.Hour
)

// An Attempt is the outcome of one renewal by Run.
type Attempt struct {
	Err  error // as from Renew
	Next time.Time
}

// Run keeps the unit's credentials topped up until ctx ends or the unit is
// closed, and calls report, unless that is nil, after each attempt.
//
// A unit that cannot send renews at once. Otherwise Run picks a random moment in
// the first half of the epoch in which the issuer has more, so a fleet does not
// call all at once and a restart causes no call. After a failure it backs off.
func (c *Client) Run(ctx context.Context, report func(Attempt)) error {
	ticker := time.NewTicker(poll)
	defer ticker.Stop()
	var s schedule
	for ctx.Err() == nil {
		if s.due(c.unit.Now(), c.unit.Trust().Directory().Groups(), c.unit.Status) {
			more, err := c.renew(ctx)
			if ctx.Err() != nil {
				break
			}
			if errors.Is(err, fs.ErrClosed) {
				return err
			}
			s.record(c.unit.Now(), c.unit.Status(), more, err)
			if report != nil {
				report(Attempt{Err: err, Next: s.next})
			}
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
	return ctx.Err()
}

// A schedule decides when to call the issuer.
type schedule struct {
	groups   *aee.Groups
	planned  time.Time
	next     time.Time
	failures int
}

// due plans anew at the start, on a new trust directory, and after the clock has
// stepped back.
func (s *schedule) due(now time.Time, groups *aee.Groups, status func() obu.Status) bool {
	if s.groups == nil || !sameGroups(groups, s.groups) || now.Round(0).Before(s.planned.Add(-time.Minute)) {
		s.groups, s.planned = groups, now.Round(0)
		s.next = s.resume(now.Round(0), status())
	}
	return !now.Before(s.next)
}

func sameGroups(a, b *aee.Groups) bool {
	if a == b {
		return true
	}
	as, bs := a.All(), b.All()
	return as[len(as)-1].ID() == bs[len(bs)-1].ID()
}

// resume plans from the store alone. The issuer had nothing more until the end
// of the epoch in which the unit last renewed, unless the credentials stop
// there: then a successor may have cut them short.
func (s *schedule) resume(now time.Time, status obu.Status) time.Time {
	more := now
	if g, epoch, err := s.groups.At(status.Renewed); err == nil && !status.Renewed.After(now) && status.Until.After(g.EpochEnd(epoch)) {
		more = g.EpochEnd(epoch)
	}
	if status.Until.IsZero() {
		return now
	}
	// A unit that is only ever on for minutes must still get its turn, so the
	// delay counts from when the issuer had more, not from now.
	return more.Add(jitter(0, min(status.Until.Sub(more), s.epoch(now))/2))
}

func (s *schedule) record(now time.Time, status obu.Status, more time.Time, err error) {
	now = now.Round(0)
	s.planned = now
	epoch := s.epoch(now)
	if more.After(now) && (err == nil || errors.Is(err, obu.ErrNoCredential)) {
		s.failures = 0
		// With no epoch in hand there is a gap anyway, but still a whole fleet.
		spread := max(min(status.Until.Sub(earliest(more, status.Until)), epoch)/2, min(epoch/100, time.Minute))
		s.next = earliest(more, now.Add(epoch)).Add(jitter(0, spread))
		return
	}
	limit := maxRetryRefused
	if errors.Is(err, ErrUnreachable) || errors.Is(err, ErrDeviceKey) || errors.Is(err, obu.ErrClock) {
		limit = maxRetry
	}
	// Try harder as the last credential runs out.
	if left := status.Until.Sub(now); left > 0 {
		limit = min(limit, left/4)
	}
	wait := min(firstRetry<<min(s.failures, 20), max(min(limit, epoch/4), firstRetry))
	s.failures++
	s.next = now.Add(jitter(wait/2, wait))
	if f, ok := errors.AsType[*fault.Error](err); ok {
		s.next = s.next.Add(min(f.RetryAfter, maxRetry))
	}
}

// epoch returns the length of the epochs in force, or of the first group's.
func (s *schedule) epoch(now time.Time) time.Duration {
	g, _, err := s.groups.At(now)
	if err != nil {
		g = s.groups.All()[0]
	}
	return g.Schedule().Epoch
}

func jitter(low, high time.Duration) time.Duration { return low + rand.N(max(high-low, 1)) }

func earliest(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}
