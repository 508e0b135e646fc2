package obu

import (
	"errors"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
)

// MaxPayload is the most bytes that one frame carries.
const MaxPayload = air.MaxPayload

// A Frame is ready for the radio.
type Frame struct {
	Data []byte
	// From is whom the frame must appear to come from.
	From Pseudonym
	// Changed is set on a sender's first message under each pseudonym.
	Changed bool
}

// A Sender signs awareness messages. It follows slots, epochs and groups by the
// unit's clock. All of a unit's senders share one schedule of hellos.
type Sender struct{ stream }

// Awareness returns a sender of awareness messages.
func (u *Unit) Awareness() *Sender { return &Sender{stream{unit: u}} }

// Send signs the payload that compose returns. Compose is told the pseudonym
// that the frame will have, so that a payload can never carry the station ID of
// one slot under the token of the next.
func (s *Sender) Send(compose func(Pseudonym) []byte) (Frame, error) {
	return s.sendNow(compose, helloIfDue)
}

// SendFull is Send for a message that must stand alone, such as a warning that
// others forward: its frame always carries the hello. See
// [Receiver.ReceiveForwarded].
func (s *Sender) SendFull(compose func(Pseudonym) []byte) (Frame, error) {
	return s.sendNow(compose, helloAlways)
}

func (s *Sender) sendNow(compose func(Pseudonym) []byte, hello helloRule) (Frame, error) {
	p, now, err := s.unit.currentSigner()
	if err != nil {
		return Frame{}, err
	}
	return s.send(p, now, compose, hello)
}

// Pseudonym returns who the unit is now, for a stack that writes its address
// before it signs. Sign what was written with [Sender.SendAs].
func (s *Sender) Pseudonym() (Pseudonym, error) {
	p, now, err := s.unit.currentSigner()
	if err == nil {
		err = s.unit.used.permit(p.scope.Event, now)
	}
	if err != nil {
		return Pseudonym{}, err
	}
	return p.pseudonym, nil
}

// SendAs signs a payload under exactly this pseudonym. If that is not the unit's
// any more, it signs nothing and returns [ErrPseudonymChanged].
func (s *Sender) SendAs(from Pseudonym, payload []byte) (Frame, error) {
	return s.sendAs(from, payload, helloIfDue)
}

// SendFullAs is to [Sender.SendAs] what [Sender.SendFull] is to Send.
func (s *Sender) SendFullAs(from Pseudonym, payload []byte) (Frame, error) {
	return s.sendAs(from, payload, helloAlways)
}

func (s *Sender) sendAs(from Pseudonym, payload []byte, hello helloRule) (Frame, error) {
	p, now, err := s.unit.currentSigner()
	switch {
	case err != nil:
		return Frame{}, err
	case from == Pseudonym{}:
		return Frame{}, errors.New("the pseudonym is empty; take it from Sender.Pseudonym")
	case from != p.pseudonym:
		return Frame{}, ErrPseudonymChanged
	}
	return s.send(p, now, func(Pseudonym) []byte { return payload }, hello)
}

// EarlyHello returns the next slot's hello, and a random moment in the minute
// before that slot at which to send it. Receivers then verify newcomers one by
// one instead of all at once. It answers the same all through a slot.
//
// Prefer a [Loop], which sends these by itself, and only in a crowd: whoever
// hears a lone vehicle's early hello learns both of its tokens. Otherwise send
// the frame at that moment, or at once if it has passed, under its own
// link-layer ID. Sent back to back with a message, it would link the two slots.
func (s *Sender) EarlyHello() (Frame, time.Time, error) {
	now := s.unit.now()
	slot, err := air.SlotAt(s.unit.trust.groups(), now)
	if err != nil {
		return Frame{}, time.Time{}, clockError(now)
	}
	p, err := s.unit.slotSigner(slot.End())
	if err != nil {
		return Frame{}, time.Time{}, err
	}
	hello, err := s.unit.earlyHello(p)
	if err != nil {
		return Frame{}, time.Time{}, err
	}
	return hello, earlyMoments(p.scope.Event, p.pseudonym.Token, 1)[0].time(), nil
}

func (u *Unit) earlyHello(p *eventSigner) (Frame, error) {
	if err := u.used.announce(p.scope.Event); err != nil {
		return Frame{}, err
	}
	hello := air.Frame{Kind: air.Hello, Tag: p.tag, GroupSignature: p.hello}
	return Frame{Data: hello.Bytes(), From: p.pseudonym}, nil
}

// currentSigner returns the present slot's signer, and a time inside that slot.
func (u *Unit) currentSigner() (*eventSigner, instant, error) {
	p, err := u.slotSigner(u.now())
	// Signing on the spot takes a slow unit a while, so read the clock again.
	now := u.now()
	if err == nil && (now.Before(p.scope.Begin()) || !now.Before(p.scope.End())) {
		p, err = u.slotSigner(now)
	}
	if err != nil {
		return nil, 0, err
	}
	if slot := p.scope; slot.End().Sub(now) <= helloLead && u.warmed.Swap(slot.Start) != slot.Start {
		go u.slotSigner(slot.End()) //nolint:errcheck // the next slot's first Send meets the same error
	}
	return p, instantOf(now), nil
}

// slotSigner returns the signer of the slot that holds t, ready to send.
func (u *Unit) slotSigner(t time.Time) (*eventSigner, error) {
	slot, err := air.SlotAt(u.trust.groups(), t)
	if err != nil {
		return nil, clockError(t)
	}
	p, err := u.signerFor(slot)
	if err != nil {
		return nil, err
	}
	return p, u.ready(p)
}

func (u *Unit) ready(p *eventSigner) error {
	if u.closed.Load() {
		return errClosed
	}
	return p.prepare()
}
