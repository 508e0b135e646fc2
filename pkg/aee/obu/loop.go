package obu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// LoopConfig sets up a Loop. Unit, Receiver and Report are required.
type LoopConfig struct {
	Unit     *Unit
	Receiver *Receiver

	// Compose returns the payload of each awareness message, and must not call
	// Poll. A stack that times its own messages leaves it nil, and sends them
	// with any [Sender] of the unit.
	Compose func(Pseudonym) []byte
	// Interval is the time between messages: 100 ms by default, and from 1 ms to
	// 10 seconds.
	Interval time.Duration

	// Renewer keeps the unit's credentials topped up: a Client of package enrol.
	// Leave it nil for a unit that gets them in another way.
	Renewer Renewer
	// AheadSlots is how many slots' hellos are kept ready: 144 by default, which is a
	// day of ten-minute slots, and 4,096 at most. Negative means none.
	AheadSlots int

	// Report is told what goes wrong in the background, one call at a time and
	// on a goroutine of the loop, so it must not call Close. None of it stops the loop.
	Report func(error)
}

// A Renewer keeps a unit's credentials topped up until ctx ends, and reports
// each attempt that fails.
type Renewer interface {
	KeepRenewed(ctx context.Context, report func(error))
}

// A Loop does all that a unit must do by the clock. It times awareness messages
// and early hellos, answers strangers, filters the unit's own echo, precomputes
// and renews. The program calls [Loop.Poll] for what to transmit, and
// [Loop.Receive] with what its radio hears.
type Loop struct {
	unit     *Unit
	receiver *Receiver
	sender   *Sender
	compose  func(Pseudonym) []byte
	interval time.Duration
	upkeep   *upkeep

	mu     sync.Mutex
	timers slotTimers
}

const (
	// crowd is how many neighbours hide which of them sent an early hello. As many
	// would fill the channel if each answered a stranger in full.
	crowd = 20

	maxInterval = 10 * time.Second
)

// NewLoop starts a loop's background work. Close the loop before its unit.
func NewLoop(cfg LoopConfig) (*Loop, error) {
	interval := cmp.Or(cfg.Interval, 100*time.Millisecond)
	switch {
	case cfg.Unit == nil || cfg.Receiver == nil || cfg.Report == nil:
		return nil, errors.New("a loop needs a unit, a receiver and a function to report to")
	case interval < time.Millisecond || interval > maxInterval:
		return nil, fmt.Errorf("the interval between messages is from 1 ms to %s, not %s", maxInterval, interval)
	case cfg.AheadSlots > maxHellos:
		return nil, fmt.Errorf("a unit keeps the hellos of %d slots at most, not %d", maxHellos, cfg.AheadSlots)
	}
	return &Loop{
		unit: cfg.Unit, receiver: cfg.Receiver, sender: cfg.Unit.Awareness(),
		compose: cfg.Compose, interval: interval, upkeep: startUpkeep(cfg),
	}, nil
}

// Close ends the background work, and waits for it.
func (l *Loop) Close() { l.upkeep.stop() }

// Poll returns the frame that is due, with no Data if none is, and how long to
// wait before polling again. Transmit each frame at once, from its own
// [Pseudonym.LinkID]: an early hello has the next slot's.
//
// Keep to the wait, and not to a timer of your own, whose phase would link the
// unit's pseudonyms. An error says why the unit cannot send at present, such as
// [ErrNoCredential] before its first renewal; go on polling.
func (l *Loop) Poll() (frame Frame, wait time.Duration, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p, now, err := l.unit.currentSigner()
	if err != nil {
		return Frame{}, l.interval, err
	}
	if l.timers.token != p.pseudonym.Token {
		if l.timers.token == (aee.Token{}) {
			l.upkeep.wake()
		}
		if l.timers.putOff {
			l.upkeep.note(errLatePolls)
		}
		if l.unit.SlotReused() {
			l.upkeep.note(reusedError(p.scope.Event))
		}
		l.timers = newSlotTimers(p, l.interval)
	}
	t := &l.timers
	if t.upkeepDue(now) {
		l.upkeep.wake()
	}
	if l.compose != nil && t.messageDue(now) {
		frame, err = l.sender.send(p, now, l.compose, helloIfDue)
	} else {
		frame, err = l.earlyHello(p, now)
	}
	// Signing has taken time, and a clock that steps must not stall the loop.
	return frame, min(max(t.next(now).time().Sub(l.unit.now()), 0), l.interval), err
}

// Receive is [Receiver.ReceiveBatch], but the unit's own frames are [ErrEcho],
// and the unit's next messages introduce it to any sender that is new to it.
func (l *Loop) Receive(frames [][]byte) []Result {
	results, newHellos := l.receiver.receiveBatch(frames)
	now := instantOf(l.unit.now())
	slot, err := air.SlotAt(l.unit.trust.groups(), now.time())
	if err != nil {
		return results
	}
	own, _ := l.unit.tokenIn(slot)
	ownTag := air.TokenTag(own)
	for i, result := range results {
		// No verdict may decide who is a stranger. The receiver remembers the last
		// slot, so a listener could find a vehicle again by whom it does not answer.
		sender, current := l.claimedSender(frames[i], slot, now)
		if current && sender != ownTag {
			l.answer(slot.Event, sender, own, now)
		}
		forged := errors.Is(result.Err, ErrBadSignature) || errors.Is(result.Err, ErrBadHello)
		switch m := result.Message; {
		case l.unit.IsOwn(m), sender == ownTag && result.Err != nil && !forged:
			results[i] = Result{Err: ErrEcho}
		case newHellos[i] != nil && m.Event.Place() != "" && now >= startOf(m.Event.air):
			l.answer(m.Event.air, air.TokenTag(m.Token), own, now)
		}
	}
	return results
}

// claimedSender returns the tag of the token that a frame names, unverified, and
// whether the frame could be a fresh message of the slot.
func (l *Loop) claimedSender(frame []byte, slot air.Scope, now instant) (sender air.Tag, current bool) {
	f, err := air.Parse(frame)
	if err != nil {
		return sender, false
	}
	if sender = f.Tag; f.Kind != air.Short {
		token, err := aee.PeekToken(f.GroupSignature)
		if sender = air.TokenTag(token); err != nil || f.Kind == air.Hello || f.Tag != slot.Tag() {
			return sender, false
		}
	}
	_, err = l.receiver.tolerance.check(slot.Event, f.Message, now)
	return sender, err == nil
}

// answer has the unit introduce itself to a sender that it meets in an event, if
// it sends in that event too.
func (l *Loop) answer(e air.Event, sender air.Tag, own aee.Token, now instant) {
	l.unit.mu.Lock()
	state := l.unit.sendStates[e]
	l.unit.mu.Unlock()
	if state == nil {
		return
	}
	state.mu.Lock()
	defer state.mu.Unlock()
	if !state.schedule.meets(sender) {
		return
	}
	hellos := introduction
	if l.receiver.crowded(e, own, now) {
		hellos = 1
	}
	state.schedule.answer(hellos, now)
}
