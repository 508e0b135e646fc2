package obu

import (
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

const maxForwardedAge = 10 * time.Minute

// ReceiveForwarded verifies a full frame of up to ten minutes ago, such as a
// hazard warning that others have passed on, and returns its message and its age.
// It takes a message once, and not at all if [Receiver.Receive] has. Any error is
// a [Refusal]; a frame that is not full is [ErrUnknownKind].
//
// The message shows what a vehicle said then, not that it is near. Use this call
// only for payloads that are meant to be forwarded; see [Sender.SendFull].
func (r *Receiver) ReceiveForwarded(frame []byte) (m Message, age time.Duration, err error) {
	now := instantOf(r.now())
	f, err := air.Parse(frame)
	switch {
	case err != nil:
		return Message{}, 0, refusalOf(err)
	case f.Kind != air.Full:
		return Message{}, 0, ErrUnknownKind
	}
	signature, err := aee.ParseEventSignature(f.EventSignature)
	if err != nil {
		return Message{}, 0, ErrBadSignature
	}
	events, err := r.forwardedEvents(f, now)
	if err != nil {
		return Message{}, 0, err
	}
	p, _, err := r.greetIn(events, f, nil, now)
	if err != nil {
		return Message{}, 0, err
	}
	if p.sender.Verify(signature, f.Message) != nil {
		return Message{}, 0, ErrBadSignature
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	at := startOf(p.event.Event) + instant(f.Message.Millis())
	switch {
	case p.gone:
		return Message{}, 0, ErrUnknownSender
	case p.blocked:
		return Message{}, 0, ErrBlocked
	case p.accepted.hasExactly(at):
		return Message{}, 0, ErrReplay
	}
	return r.accept(p, f, at, now), time.Duration(max(now-at, 0)) * time.Millisecond, nil
}

// forwardedEvents returns the events with the frame's tag in which its time is
// young enough. It searches further back, to tell a stale frame from a foreign one.
func (r *Receiver) forwardedEvents(f air.Frame, now instant) (events []*eventState, err error) {
	r.lock(now)
	defer r.mu.Unlock()
	err = ErrUnknownEvent
	consider := func(scope air.Scope) {
		if scope.Tag() != f.Tag {
			return
		}
		if _, err = r.tolerance.checkAged(scope.Event, f.Message, now, maxForwardedAge); err == nil {
			v := r.stateOf(scope)
			v.sought, events = now, append(events, v)
		}
	}
	for slot := range r.slots(now.add(-2*maxForwardedAge), now.add(helloLead)) {
		consider(slot)
	}
	for e := range r.told {
		if scope, err := e.In(r.groups); err == nil {
			consider(scope)
		}
	}
	if events == nil {
		return nil, err
	}
	return events, nil
}
