package obu

import (
	"fmt"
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
	r.second = int64(now) / 1000
	r.forgetCalls(now)
	from, to := now.add(-r.tolerance.Duration-time.Second), now.add(helloLead+time.Second)
	for _, v := range r.events {
		open := endOf(v.Event) >= from && startOf(v.Event) <= to
		recent := now <= endOf(v.Event).add(afterlife) && now >= startOf(v.Event).add(-afterlife)
		switch {
		case !r.groups.InForce(v.Group.ID(), v.Epoch), !open && (!recent || len(v.peers) == 0):
			r.dropEvent(v)
		case !open:
			r.releaseTables(v)
		}
	}

	r.open = r.open[:0]
	first := instantOf(r.groups.All()[0].Schedule().Start)
	for t := max(from, first); t <= to; {
		slot, err := air.SlotAt(r.groups, t.time())
		if err != nil {
			break
		}
		r.open = append(r.open, r.stateOf(slot))
		t = endOf(slot.Event)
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
