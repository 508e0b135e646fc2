package obu

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	maxTold = 256
	// afterlife is how long an event's senders can still be exported.
	afterlife = 10 * time.Minute
	// A clock that moves this many seconds between two readings may be wrong.
	clockJump = 10
)

// A calendar is a receiver's events. It is brought up to date once a second.
type calendar struct {
	groups *aee.Groups
	second int64
	told   map[air.Event]bool
	events map[air.Event]*eventState
	open   []*eventState // those that may take a hello during this second
}

// An eventState is what the receiver holds of one event.
type eventState struct {
	air.Scope
	tag   air.Tag
	event *aee.Event // nil until it is needed
	peers map[aee.Token]*peer
	table table

	sought instant // when a hello last named it
	// An event is lapsed while the clock is outside its afterlife. If the clock
	// jumped there it may come back, so the senders are kept for so many more
	// seconds in which the receiver is in use.
	lapsed bool
	grace  int
}

// recent reports whether the event's senders are worth knowing at this time.
func (v *eventState) recent(now instant) bool {
	return now <= endOf(v.Event).add(afterlife) && now >= startOf(v.Event).add(-afterlife)
}

// expire brings lapsed up to date after the clock has moved by some seconds, and
// reports whether the event is to be dropped.
func (v *eventState) expire(now instant, moved int64) bool {
	switch {
	case v.recent(now):
		v.lapsed, v.grace = false, 0
	case !v.lapsed && (moved > clockJump || moved < -clockJump):
		v.lapsed, v.grace = true, int(afterlife/time.Second)
	case moved != 0:
		v.lapsed, v.grace = true, v.grace-1
	}
	return v.lapsed && v.grace <= 0
}

// Listen makes the receiver take frames of an event, until it is over. Up to
// 256 events that are not over can be listened for; past that it returns
// [ErrFull].
func (r *Receiver) Listen(e Event) error {
	now := instantOf(r.now())
	r.lock(now)
	defer r.mu.Unlock()
	if _, err := e.air.In(r.groups); err != nil {
		return err
	}
	if r.told[e.air] {
		return nil
	}
	if len(r.told) == maxTold {
		maps.DeleteFunc(r.told, func(e air.Event, _ bool) bool { return now > endOf(e).add(r.tolerance.Duration) })
	}
	if len(r.told) == maxTold {
		return fmt.Errorf("%w: it listens for %d events", ErrFull, maxTold)
	}
	r.told[e.air] = true
	r.refresh(now)
	return nil
}

// Forget undoes Listen, and drops the event's senders.
func (r *Receiver) Forget(e Event) {
	now := instantOf(r.now())
	r.lock(now)
	defer r.mu.Unlock()
	if v := r.events[e.air]; v != nil && r.told[e.air] {
		r.dropEvent(v)
	}
	delete(r.told, e.air)
	r.refresh(now)
}

// lock takes the receiver's lock, and brings the calendar up to date.
func (r *Receiver) lock(now instant) {
	groups := r.trust.groups()
	r.mu.Lock()
	if groups != r.groups || int64(now)/1000 != r.second {
		r.groups = groups
		r.refresh(now)
	}
}

func (r *Receiver) refresh(now instant) {
	moved := int64(now)/1000 - r.second
	r.second += moved
	r.forgetCalls(now)
	from, to := now.add(-r.tolerance.Duration-time.Second), now.add(helloLead+time.Second)
	for _, v := range r.events {
		open := endOf(v.Event) >= from && startOf(v.Event) <= to
		unused := !open && len(v.peers) == 0 && (now > v.sought.add(helloLead) || now < v.sought.add(-helloLead))
		switch {
		case !r.groups.InForce(v.Group.ID(), v.Epoch), v.expire(now, moved), unused:
			r.dropEvent(v)
		case !open, now >= endOf(v.Event): // before the next slot's senders earn theirs
			r.releaseTables(v)
		}
	}

	r.open = r.open[:0]
	for slot := range r.slots(from, to) {
		r.open = append(r.open, r.stateOf(slot))
	}
	// Build the next slot's table ahead, if this slot has needed one.
	for i := 1; i < len(r.open); i++ {
		if last, next := r.open[i-1], r.open[i]; last.table.held && now >= startOf(last.Event) && next.load() == nil {
			r.tables.use(&next.table, max(now, startOf(next.Event)))
		}
	}
	for e := range r.told {
		if endOf(e) < from || startOf(e) > to {
			continue
		}
		if scope, err := e.In(r.groups); err == nil && !slices.Contains(r.open, r.stateOf(scope)) {
			r.open = append(r.open, r.stateOf(scope))
		}
	}
}

// slots yields the slots that hold the times from one to another.
func (c *calendar) slots(from, to instant) iter.Seq[air.Scope] {
	return func(yield func(air.Scope) bool) {
		for t := max(from, instantOf(c.groups.All()[0].Schedule().Start)); t <= to; {
			slot, err := air.SlotAt(c.groups, t.time())
			if err != nil || !yield(slot) {
				return
			}
			t = endOf(slot.Event)
		}
	}
}

func (r *Receiver) stateOf(scope air.Scope) *eventState {
	v := r.events[scope.Event]
	if v == nil {
		v = &eventState{Scope: scope, tag: scope.Tag(), peers: map[aee.Token]*peer{}}
		r.events[scope.Event] = v
	}
	return v
}

// load hashes the event to the curve, which most of the coming slots of a group
// with short slots never need.
func (v *eventState) load() (err error) {
	if v.event == nil {
		if v.event, err = v.Open(); err == nil {
			v.table = table{owner: v.event, size: aee.EventTableSize(), urgent: v.Place == ""}
		}
	}
	return err
}

func (r *Receiver) releaseTables(v *eventState) {
	r.tables.release(&v.table)
	for _, p := range v.peers {
		r.tables.release(&p.table)
	}
}

func (r *Receiver) dropEvent(v *eventState) {
	for _, p := range v.peers {
		r.dropPeer(p)
	}
	r.tables.release(&v.table)
	delete(r.events, v.Event)
}
