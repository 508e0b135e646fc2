package obu

import (
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
)

// A Session is a unit's part in one event. It needs no closing: to leave, stop
// sending.
type Session struct {
	stream
	signer     *eventSigner
	controller *x509.Certificate // nil unless a roadside unit announced the event
}

// Join enters an event that vehicles agreed on, or that an invitation named. To
// hear the others, pass the event to [Receiver.Listen] as well.
func (u *Unit) Join(e Event) (*Session, error) {
	now, groups := u.now(), u.trust.groups()
	if _, _, err := groups.At(now); err != nil {
		return nil, clockError(now)
	}
	switch {
	case e.Place() == "":
		return nil, errNoPlace
	case e.air.Length() > u.privacyLimit:
		return nil, fmt.Errorf("%w: %s against %s", ErrPrivacyLimit, e.air.Length(), u.privacyLimit)
	case !now.Before(e.End()):
		return nil, fmt.Errorf("%w, which ended at %s", ErrOutsideEvent, text.Time(e.End()))
	}
	scope, err := e.air.In(groups)
	if err != nil {
		return nil, err
	}
	p, err := u.signerFor(scope)
	if err != nil {
		return nil, err
	}
	if err := u.ready(p); err != nil {
		return nil, err
	}
	return &Session{stream: stream{unit: u}, signer: p}, nil
}

// JoinAnnounced enters a roadside unit's event, and takes commands from that
// roadside unit alone.
func (u *Unit) JoinAnnounced(a *Announcement) (*Session, error) {
	if a == nil || a.certificate == nil {
		return nil, errors.New("the announcement must come from ReceiveAnnouncement")
	}
	s, err := u.Join(a.event)
	if err != nil {
		return nil, err
	}
	s.controller = a.certificate
	return s, nil
}

// StartEvent begins an event of the unit's own, as a platoon's leader does, and
// joins it. The event is cut short if the epoch ends first. The place is public,
// so it should not be one that this vehicle has used before.
func (u *Unit) StartEvent(place string, length time.Duration) (*Session, error) {
	scope, err := startEvent(u.trust.groups(), u.now(), place, length)
	if err != nil {
		return nil, err
	}
	return u.Join(Event{scope.Event})
}

// Event returns the session's event.
func (s *Session) Event() Event { return Event{s.signer.scope.Event} }

// Pseudonym returns who the unit is in this event.
func (s *Session) Pseudonym() Pseudonym { return s.signer.pseudonym }

// Send is like [Sender.Send]. Outside the event's time it returns
// [ErrOutsideEvent].
func (s *Session) Send(compose func(Pseudonym) []byte) (Frame, error) {
	return s.send(s.signer, instantOf(s.unit.now()), compose, helloIfDue)
}

// SendFull is like [Sender.SendFull].
func (s *Session) SendFull(compose func(Pseudonym) []byte) (Frame, error) {
	return s.send(s.signer, instantOf(s.unit.now()), compose, helloAlways)
}

// Invite returns a frame that names the event to vehicles that do not know it.
// It costs a group signature, and stays fresh for the receivers' tolerance.
func (s *Session) Invite(payload []byte) (Frame, error) {
	p := s.signer
	message, err := s.unit.message(p, instantOf(s.unit.now()), func(Pseudonym) []byte { return payload })
	if err != nil {
		return Frame{}, err
	}
	invitation := air.Invitation{Event: p.scope.Event, Message: message}
	signature, err := p.signer.GroupSign(invitation.Signed(p.scope))
	if err != nil {
		return Frame{}, err
	}
	invitation.GroupSignature = signature.Bytes()
	return Frame{Data: invitation.Bytes(), From: p.pseudonym}, nil
}

// A Command is a controller's verified message to this vehicle.
type Command struct {
	Time    time.Time
	Payload []byte // part of the frame, not a copy
}

// ReceiveCommand accepts a command that is addressed to this session, signed by
// its controller, fresh, and later than every command accepted before: a delayed
// one never overrides its successor. Any error is a [Refusal].
func (s *Session) ReceiveCommand(frame []byte) (Command, error) {
	p := s.signer
	c, err := air.ParseCommand(frame)
	if err != nil {
		return Command{}, refusalOf(err)
	}
	if c.Tag != p.tag || c.To != p.pseudonym.Token {
		return Command{}, ErrNotAddressed
	}
	if s.controller == nil {
		return Command{}, ErrUntrusted
	}
	at, err := s.unit.tolerance.check(p.scope.Event, c.Message, instantOf(s.unit.now()))
	if err != nil {
		return Command{}, err
	}
	if device.VerifyBytes(s.controller, c.Signed(p.scope), c.Signature) != nil {
		return Command{}, ErrBadSignature
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if at <= p.commanded {
		return Command{}, ErrReplay
	}
	p.commanded = at
	return Command{Time: at.time(), Payload: c.Message.Payload()}, nil
}
