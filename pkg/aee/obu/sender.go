package obu

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// MaxPayload is the most bytes that one frame carries.
const MaxPayload = air.MaxPayload

// A Frame is ready for the radio.
type Frame struct {
	Data []byte
	// From is whom the frame must appear to come from.
	From Pseudonym
	// Changed is set by Send on its first frame under each pseudonym.
	Changed bool
}

// A Sender signs awareness messages. It follows slots, epochs and groups by the
// unit's clock.
type Sender struct {
	stream
	warmed atomic.Uint64 // the start of the last slot whose successor was prepared
}

// Awareness returns a sender of awareness messages.
func (u *Unit) Awareness() *Sender { return &Sender{stream: stream{unit: u}} }

// Send signs the payload that compose returns. Compose is told the pseudonym
// that the frame will have, so that a payload can never carry the station ID of
// one slot under the token of the next.
func (s *Sender) Send(compose func(Pseudonym) []byte) (Frame, error) {
	p, err := s.prepare(s.unit.now())
	// Signing on the spot takes a slow unit a while, so date the message afterwards.
	now := s.unit.now()
	if err == nil && (now.Before(p.scope.Begin()) || !now.Before(p.scope.End())) {
		p, err = s.prepare(now)
	}
	if err != nil {
		return Frame{}, err
	}
	slot := p.scope
	frame, err := s.send(p, instantOf(now), compose)
	if err == nil && slot.End().Sub(now) <= helloLead && s.warmed.Swap(slot.Start) != slot.Start {
		go s.prepare(slot.End()) //nolint:errcheck // the next slot's first Send meets the same error
	}
	return frame, err
}

// EarlyHello returns the next slot's hello, and a random moment in the minute
// before that slot at which to send it. Receivers then verify newcomers one by
// one instead of all at once. Using it is optional; it answers the same all
// through a slot.
//
// Send the frame at that moment, or at once if it has passed, under its own
// link-layer ID. Sent back to back with a message, it would link the two slots.
func (s *Sender) EarlyHello() (Frame, time.Time, error) {
	now := s.unit.now()
	slot, err := air.SlotAt(s.unit.trust.groups(), now)
	if err != nil {
		return Frame{}, time.Time{}, clockError(now)
	}
	p, err := s.prepare(slot.End())
	if err != nil {
		return Frame{}, time.Time{}, err
	}
	// The margins are for receivers whose clocks differ.
	span := min(helloLead, slot.Length())
	margin := min(defaultTolerance, span/4)
	lead := margin + draw("early-hello", p.pseudonym.Token, span-2*margin)
	hello := air.Frame{Kind: air.Hello, Tag: p.tag, GroupSignature: p.hello}
	return Frame{Data: hello.Bytes(), From: p.pseudonym}, slot.End().Add(-lead), nil
}

// draw picks a duration below span. Nobody can foresee a token, so it serves as
// a random source that gives the same answer after a restart.
func draw(label string, token aee.Token, span time.Duration) time.Duration {
	sum := sha256.Sum256(hashinput.Frame(label, token[:]))
	return time.Duration(binary.BigEndian.Uint64(sum[:]) % uint64(span))
}

// prepare returns the signer of the slot that holds t, ready to send.
func (s *Sender) prepare(t time.Time) (*eventSigner, error) {
	slot, err := air.SlotAt(s.unit.trust.groups(), t)
	if err != nil {
		return nil, clockError(t)
	}
	p, err := s.unit.signerFor(slot)
	if err != nil {
		return nil, err
	}
	return p, s.unit.ready(p)
}

func (u *Unit) ready(p *eventSigner) error {
	if u.closed.Load() {
		return errClosed
	}
	return p.prepare()
}

// A stream is a series of messages, some of which carry the hello.
type stream struct {
	unit *Unit

	mu       sync.Mutex
	token    aee.Token
	lastFull instant
}

func (s *stream) send(p *eventSigner, now instant, compose func(Pseudonym) []byte) (Frame, error) {
	if compose == nil {
		return Frame{}, errors.New("there is no function to compose the payload")
	}
	if err := s.unit.ready(p); err != nil {
		return Frame{}, err
	}
	message, err := p.date(compose(p.pseudonym), now)
	if err != nil {
		return Frame{}, err
	}
	signature, err := p.signer.EventSign(message)
	if err != nil {
		return Frame{}, err
	}
	frame := air.Frame{Kind: air.Short, Tag: air.TokenTag(p.pseudonym.Token), EventSignature: signature.Bytes(), Message: message}
	changed, full := s.advance(p.pseudonym.Token, now)
	if full {
		frame.Kind, frame.Tag, frame.GroupSignature = air.Full, p.tag, p.hello
	}
	return Frame{Data: frame.Bytes(), From: p.pseudonym, Changed: changed}, nil
}

func (s *stream) advance(token aee.Token, now instant) (changed, full bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// The slack keeps a timer's jitter from putting the hello off by a message.
	interval := s.unit.helloInterval - s.unit.helloInterval/20
	changed = token != s.token
	full = changed || now >= s.lastFull.add(interval) || now <= s.lastFull.add(-interval)
	if full {
		s.lastFull = now
	}
	if changed && s.token != (aee.Token{}) {
		// All vehicles change together. Unless each then picks its own phase,
		// their long frames go on crowding the channel at the same moment.
		s.lastFull = now.add(-draw("hello-phase", token, interval))
	}
	s.token = token
	return changed, full
}
