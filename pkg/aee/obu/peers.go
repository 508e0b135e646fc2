package obu

import (
	"fmt"
	"maps"
	"slices"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	maxBlocked = 4096
	maxFloors  = 4096
)

// A peerIndex is the senders whose hello has verified.
type peerIndex struct {
	byTag   map[air.Tag][]*peer
	peers   int
	blocked map[senderKey]bool

	// For each sender that was dropped, the time below which a message may be a
	// replay; and the same for all whose entry was dropped in turn.
	floors map[senderKey]instant
	floor  instant
}

// A senderKey is a token in an event. A roadside unit has the zero token.
type senderKey struct {
	event air.Event
	token aee.Token
}

// A peer is one sender in one event.
type peer struct {
	event  *eventState
	sender *aee.Sender
	token  aee.Token
	met    instant

	// Guarded by the receiver's lock.
	heard    instant
	accepted acceptedTimes
	history  history
	table    table
	blocked  bool
	gone     bool
}

// admit adds a verified sender. Only here does one sender displace another.
func (r *Receiver) admit(v *eventState, sender *aee.Sender, now instant) (*peer, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	token := sender.Token()
	if r.events[v.Event] != v {
		return nil, ErrUnknownEvent
	}
	if p := v.peers[token]; p != nil {
		return p, nil
	}
	if r.peers >= r.maxSenders && !r.dropQuietest(now) {
		return nil, ErrFull
	}
	p := &peer{
		event: v, sender: sender, token: token, met: now, heard: now,
		accepted: acceptedFrom(max(r.floor, r.floors[senderKey{v.Event, token}])),
		table:    table{owner: sender, size: aee.SenderTableSize()},
		blocked:  r.blocked[senderKey{v.Event, token}],
	}
	v.peers[token] = p
	r.byTag[air.TokenTag(token)] = append(r.byTag[air.TokenTag(token)], p)
	r.peers++
	if now >= startOf(v.Event) && now < endOf(v.Event) {
		r.tables.use(&v.table, now)
	}
	return p, nil
}

// dropQuietest makes room by dropping a sender whose messages are all stale, or
// failing that one that has sent none, since anyone can relay a hello.
func (r *Receiver) dropQuietest(now instant) bool {
	var quietest, mute *peer
	longest := instant(2 * r.tolerance.Milliseconds())
	for _, v := range r.events {
		for _, p := range v.peers {
			quiet := max(now-p.heard, p.heard-now)
			if quiet > longest {
				quietest, longest = p, quiet
			}
			if p.accepted.latest() == 0 && (mute == nil || p.heard < mute.heard) {
				mute = p
			}
		}
	}
	if quietest == nil {
		quietest = mute
	}
	if quietest != nil {
		r.dropPeer(quietest)
	}
	return quietest != nil
}

// crowded reports whether an event has a crowd of senders, besides one, whose
// latest message is fresh. A hello does not count, since anyone can relay it.
func (r *Receiver) crowded(e air.Event, besides aee.Token, now instant) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	neighbours := 0
	if v := r.events[e]; v != nil {
		for token, p := range v.peers {
			latest := p.accepted.latest()
			if token != besides && !p.blocked && latest >= now.add(-defaultTolerance) && latest <= now.add(r.tolerance.Duration) {
				if neighbours++; neighbours == crowd {
					return true
				}
			}
		}
	}
	return false
}

// remember keeps the one time that stops a dropped sender's messages from being
// replayed, should it return or the clock step back.
func (r *peerIndex) remember(who senderKey, floor instant) {
	if floor <= r.floor {
		return
	}
	if r.floors[who] = floor; len(r.floors) > maxFloors {
		r.floor = slices.Sorted(maps.Values(r.floors))[maxFloors/2]
		maps.DeleteFunc(r.floors, func(_ senderKey, floor instant) bool { return floor <= r.floor })
	}
}

func (r *Receiver) dropPeer(p *peer) {
	p.gone = true
	r.remember(senderKey{p.event.Event, p.token}, p.accepted.ceiling())
	r.tables.release(&p.table)
	delete(p.event.peers, p.token)
	tag := air.TokenTag(p.token)
	if r.byTag[tag] = slices.DeleteFunc(r.byTag[tag], func(q *peer) bool { return q == p }); len(r.byTag[tag]) == 0 {
		delete(r.byTag, tag)
	}
	r.peers--
}

// Block refuses a token's frames for the rest of an event. What it sent before
// can still be exported. Up to 4,096 tokens can be blocked at once; past that it
// returns [ErrFull].
func (r *Receiver) Block(e Event, token aee.Token) error {
	now := instantOf(r.now())
	r.lock(now)
	defer r.mu.Unlock()
	if len(r.blocked) == maxBlocked {
		maps.DeleteFunc(r.blocked, func(b senderKey, _ bool) bool { return now > endOf(b.event).add(r.tolerance.Duration) })
	}
	if len(r.blocked) == maxBlocked && !r.blocked[senderKey{e.air, token}] {
		return fmt.Errorf("%w: it blocks %d tokens", ErrFull, maxBlocked)
	}
	r.blocked[senderKey{e.air, token}] = true
	if p := r.peer(e, token); p != nil {
		p.blocked = true
		r.tables.release(&p.table)
	}
	return nil
}

func (r *Receiver) peer(e Event, token aee.Token) *peer {
	if v := r.events[e.air]; v != nil {
		return v.peers[token]
	}
	return nil
}
