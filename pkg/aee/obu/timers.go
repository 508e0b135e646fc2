package obu

import (
	"errors"
	"math/rand/v2"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	earlyHellos = 3
	// Two frames this close together are taken to be from one radio.
	backToBack = 5 * time.Millisecond
)

var errLatePolls = errors.New("an early hello was left out, as it could only have gone back to back with a message; poll the loop when it asks")

// slotTimers are a loop's timers in one slot. They are drawn from that slot's
// token and the next, so no timing carries over from one pseudonym to another.
type slotTimers struct {
	token aee.Token
	slot  air.Event

	first, interval instant // of the messages
	tick            int64   // the last for which one was sent

	upkeep instant // or zero once it is done

	following *eventSigner // the next slot's, once the early hellos are planned
	planned   bool
	early     []instant
	putOff    bool // the first of them has been put off
}

func newSlotTimers(p *eventSigner, interval time.Duration) slotTimers {
	t := slotTimers{token: p.pseudonym.Token, slot: p.scope.Event, interval: instant(interval.Milliseconds()), tick: -1}
	start, end := startOf(t.slot), endOf(t.slot)
	t.first = between(randomFrom("message-phase", t.token), start, min(start+t.interval, end))
	// Mid-slot, the processor is not busy with new tokens.
	t.upkeep = (start + end) / 2
	return t
}

func (t *slotTimers) tickAt(now instant) int64 { return int64((now-t.first+t.interval)/t.interval) - 1 }

func (t *slotTimers) messageDue(now instant) bool {
	tick := t.tickAt(now)
	if tick < 0 || tick == t.tick {
		return false
	}
	t.tick = tick
	return true
}

func (t *slotTimers) upkeepDue(now instant) bool {
	due := t.upkeep != 0 && now >= t.upkeep
	if due {
		t.upkeep = 0
	}
	return due
}

// next returns when there is something to do.
func (t *slotTimers) next(now instant) instant {
	next := min(t.first+instant(t.tickAt(now)+1)*t.interval, endOf(t.slot))
	if len(t.early) > 0 {
		return min(next, t.early[0])
	}
	if !t.planned {
		return min(next, t.planning())
	}
	return next
}

// planning returns when to plan the early hellos: once the next slot's signer has
// had a moment to get ready in the background, and before the first can be due.
func (t *slotTimers) planning() instant {
	span := min(helloLead, t.slot.Length())
	return endOf(t.slot).add(min(defaultTolerance, span/4)/2 - span)
}

// earlyHello returns the next slot's hello, if one is due and safe to send.
func (l *Loop) earlyHello(p *eventSigner, now instant) (Frame, error) {
	t := &l.timers
	if !t.planned && now >= t.planning() {
		t.planned = true
		following, err := l.unit.slotSigner(t.slot.End())
		if err != nil {
			return Frame{}, err
		}
		t.following, t.early = following, earlyMoments(following.scope.Event, following.pseudonym.Token, earlyHellos)
	}
	if len(t.early) == 0 || now < t.early[0] {
		return Frame{}, nil
	}
	// Of several that are overdue, one is enough.
	for len(t.early) > 1 && now >= t.early[1] {
		t.early = t.early[1:]
	}
	p.mu.Lock()
	lastMessage := p.schedule.lastMessage
	p.mu.Unlock()
	safe := lastMessage >= now.add(-maxInterval) && l.receiver.crowded(t.slot, t.token, now)
	late := t.putOff || now > t.early[0].add(backToBack)
	if safe && late && now <= lastMessage.add(backToBack) {
		// Drawn from a token, this delay could be worked out, and so that message found.
		t.early[0], t.putOff = now.add(backToBack+rand.N(l.interval)), true
		return Frame{}, nil
	}
	if t.early, t.putOff = t.early[1:], false; !safe {
		return Frame{}, nil
	}
	return l.unit.earlyHello(t.following)
}
