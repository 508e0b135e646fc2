package obu

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/unitstore"
)

const maxUsedSpans = 1024

// SlotReused reports whether the unit's clock is in a slot that the unit has sent in
// before and left, also before a restart. A token follows from its slot, so
// sending now brings back an old pseudonym, which links two trips. The clock is
// wrong, or it was wrong then.
func (u *Unit) SlotReused() bool {
	now := u.now()
	slot, err := air.SlotAt(u.trust.groups(), now)
	u.used.mu.Lock()
	defer u.used.mu.Unlock()
	return err == nil && u.used.reuses(slot.Event, instantOf(now))
}

// RefuseSlotReuse sets whether the unit falls silent, with [ErrSlotReused], for as long
// as [Unit.SlotReused] is true. A unit that has just been opened goes on sending,
// since its silence could cost more than its privacy.
func (u *Unit) RefuseSlotReuse(refuse bool) {
	u.used.mu.Lock()
	defer u.used.mu.Unlock()
	u.used.refuse = refuse
}

// usedSlots records the slots in which a unit has sent. Messages in other events
// count too, since a clock that steps back reopens those as well.
type usedSlots struct {
	mu sync.Mutex
	unitstore.Used
	refuse  bool
	running bool // the unit has sent since it was opened
	unsaved bool
	fault   error // of the last attempt to read or write the record
}

func spanOf(slot air.Event) unitstore.Span {
	return unitstore.Span{From: int64(startOf(slot)), To: int64(endOf(slot))}
}

// continues reports whether a message carries on from the last one: in its slot,
// or just before that, as after a small correction of the clock.
func (s *usedSlots) continues(slot air.Event, now instant) bool {
	last := instant(s.Last)
	return last >= startOf(slot) && (last < endOf(slot) || last <= now.add(maxDrift))
}

func (s *usedSlots) reuses(slot air.Event, now instant) bool {
	if s.continues(slot, now) {
		return s.Reused || !s.running && now.add(maxDrift) < instant(s.Last)
	}
	return s.has(spanOf(slot))
}

func (s *usedSlots) has(slot unitstore.Span) bool {
	return slices.ContainsFunc(s.Spans, func(used unitstore.Span) bool { return used.From < slot.To && slot.From < used.To })
}

// add keeps the spans sorted and apart. Past their limit, the time between the
// first two counts as used.
func (s *usedSlots) add(slot unitstore.Span) {
	all := append(slices.Clone(s.Spans), slot)
	slices.SortFunc(all, func(a, b unitstore.Span) int { return cmp.Compare(a.From, b.From) })
	s.Spans = all[:1]
	for i, next := range all[1:] {
		if last := &s.Spans[len(s.Spans)-1]; next.From <= last.To || i == 0 && len(all) > maxUsedSpans {
			last.To = max(last.To, next.To)
		} else {
			s.Spans = append(s.Spans, next)
		}
	}
}

func reusedError(slot air.Event) error {
	return fmt.Errorf("%w (it ends at %s), and its pseudonym would link two trips; check the clock", ErrSlotReused, text.Time(slot.End()))
}

// permit returns what use would, and records nothing.
func (s *usedSlots) permit(slot air.Event, now instant) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refuse && s.reuses(slot, now) {
		return reusedError(slot)
	}
	return nil
}

// announce notes an early hello, which shows a slot's token ahead of its use.
func (s *usedSlots) announce(next air.Event) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refuse && s.has(spanOf(next)) {
		return reusedError(next)
	}
	s.settleAnnounced(spanOf(next).From)
	s.Announced, s.unsaved = spanOf(next), true
	return nil
}

// settleAnnounced counts the slot of an early hello as used, unless it is still
// to be: that is, unless it is the present slot, which ends at end, or the next.
func (s *usedSlots) settleAnnounced(end int64) {
	if a := s.Announced; a != (unitstore.Span{}) && a.To != end && a.From != end {
		s.add(a)
		s.Announced = unitstore.Span{}
	}
}

// use records that the unit sends now, or refuses it.
func (u *Unit) use(now instant) error {
	scope, err := air.SlotAt(u.trust.groups(), now.time())
	if err != nil {
		return nil // before the first slot there is none to record, and dating the message will judge the clock
	}
	s, slot := &u.used, scope.Event
	s.mu.Lock()
	defer s.mu.Unlock()
	reused, continues := s.reuses(slot, now), s.continues(slot, now)
	if continues || !s.refuse || !reused {
		s.Reused, s.running, s.unsaved = reused, true, true
	}
	switch {
	case reused && s.refuse:
		return reusedError(slot)
	case continues:
		s.Last = max(s.Last, int64(now))
		return nil
	}
	s.settleAnnounced(spanOf(slot).To)
	s.add(spanOf(slot))
	s.Last = int64(now)
	go func() {
		u.writing.Lock()
		defer u.writing.Unlock()
		_ = u.saveUsed() // Warnings reports it
	}()
	return nil
}

// saveUsed writes the record if it has changed. It needs the writing lock.
func (u *Unit) saveUsed() error {
	s := &u.used
	s.mu.Lock()
	if !s.unsaved || u.closed.Load() {
		s.mu.Unlock()
		return nil
	}
	// The record tells when the vehicle drove, so keep only what could recur.
	first := u.keys.Load().firstCredential(u.trust.groups())
	s.Spans = slices.DeleteFunc(slices.Clone(s.Spans), func(span unitstore.Span) bool { return instant(span.To) <= first })
	record := s.Used
	s.unsaved = false
	s.mu.Unlock()

	err := u.store.SaveUsed(record)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fault = nil; err != nil {
		s.fault, s.unsaved = fmt.Errorf("the unit cannot record the slots that it uses, so it will not know them after a restart: %w", err), true
	}
	return s.fault
}

// loadUsed starts a new record in place of a damaged one: a unit must still send.
func (u *Unit) loadUsed() {
	record, err := u.store.Used()
	if err != nil {
		u.damage = append(u.damage, fmt.Errorf("the unit has forgotten which slots it used, and starts a new record: %w", err))
		return
	}
	u.used.Used = record
}
