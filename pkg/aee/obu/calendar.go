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
	venues map[air.Event]*venue
	open   []*venue // those that may take a hello during this second
}

// A venue is an event that the receiver attends to.
type venue struct {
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
	if v := r.venues[e.air]; v != nil && r.told[e.air] {
		r.dropVenue(v)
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
	for _, v := range r.venues {
		open := endOf(v.Event) >= from && startOf(v.Event) <= to
		recent := now <= endOf(v.Event).add(afterlife) && now >= startOf(v.Event).add(-afterlife)
		switch {
		case !r.groups.InForce(v.Group.ID(), v.Epoch), !open && (!recent || len(v.peers) == 0):
			r.dropVenue(v)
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
		r.open = append(r.open, r.venue(slot))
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
		if scope, err := e.In(r.groups); err == nil && !slices.Contains(r.open, r.venue(scope)) {
			r.open = append(r.open, r.venue(scope))
		}
	}
}

func (r *Receiver) venue(scope air.Scope) *venue {
	v := r.venues[scope.Event]
	if v == nil {
		v = &venue{Scope: scope, tag: scope.Tag(), peers: map[aee.Token]*peer{}}
		r.venues[scope.Event] = v
	}
	return v
}

// load hashes the event to the curve, which most of the coming slots of a group
// with short slots never need.
func (v *venue) load() (err error) {
	if v.event == nil {
		if v.event, err = v.Open(); err == nil {
			v.table = table{owner: v.event, size: aee.EventTableSize(), urgent: v.Place == ""}
		}
	}
	return err
}

func (r *Receiver) releaseTables(v *venue) {
	r.tables.release(&v.table)
	for _, p := range v.peers {
		r.tables.release(&p.table)
	}
}

func (r *Receiver) dropVenue(v *venue) {
	for _, p := range v.peers {
		r.dropPeer(p)
	}
	r.tables.release(&v.table)
	delete(r.venues, v.Event)
}
