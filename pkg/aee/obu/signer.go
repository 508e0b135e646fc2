package obu

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	maxSigners = 16
	// maxDrift is how far ahead of the clock a message may be dated, to find a
	// millisecond that is free and inside its event.
	maxDrift = defaultTolerance
)

// An eventSigner signs for a unit in one event. The latest few are kept, for their tables.
type eventSigner struct {
	*sendState
	scope air.Scope
	tag   air.Tag

	// prepare does the costly work once, and sets the next three fields.
	prepare   func() error
	signer    *aee.Signer
	hello     []byte
	pseudonym Pseudonym
}

// A sendState is shared by all of a unit's senders in one event, so no two give
// their messages one time, and their hellos follow one schedule. It is kept until
// the event is over.
type sendState struct {
	mu        sync.Mutex
	sent      usedTimes
	schedule  helloSchedule
	commanded instant // the time of the last command accepted
}

// signerFor returns the unit's signer in an event, perhaps not yet prepared.
func (u *Unit) signerFor(scope air.Scope) (*eventSigner, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for i, p := range u.signers {
		if p.scope.Event == scope.Event && p.scope.Group.ID() == scope.Group.ID() {
			u.signers = append(slices.Delete(u.signers, i, i+1), p)
			return p, nil
		}
	}
	c, err := u.credential(scope)
	if err != nil {
		return nil, err
	}
	if u.sendStates[scope.Event] == nil {
		u.sendStates[scope.Event] = new(sendState)
	}
	p := &eventSigner{sendState: u.sendStates[scope.Event], scope: scope, tag: scope.Tag()}
	p.prepare = sync.OnceValue(func() error { return p.build(c, u.hellos.Load().of(scope)) })
	if len(u.signers) == maxSigners {
		u.signers = slices.Delete(u.signers, 0, 1)
		past := u.now().Add(-helloLead)
		maps.DeleteFunc(u.sendStates, func(e air.Event, _ *sendState) bool { return e.End().Before(past) })
	}
	u.signers = append(u.signers, p)
	return p, nil
}

// credential returns the credential for an event, or why there is none.
func (u *Unit) credential(scope air.Scope) (*credential, error) {
	ring := u.keys.Load()
	if c := ring.credential(scope.Group.ID(), scope.Epoch); c != nil {
		return c, nil
	}
	if now := u.now(); now.Before(ring.renewed) && scope.Group.EpochEnd(scope.Epoch).Before(ring.renewed) {
		return nil, fmt.Errorf("%w: it reads %s, yet the unit renewed at %s", ErrClock, text.Time(now), text.Time(ring.renewed))
	}
	return nil, fmt.Errorf("%w for epoch %d, which starts at %s; if the clock is right, renew", ErrNoCredential, scope.Epoch, text.Time(scope.Group.EpochStart(scope.Epoch)))
}

func (c *credential) signer(scope air.Scope) (*aee.Signer, error) {
	m, err := c.member(scope.Group)
	if err != nil {
		return nil, err
	}
	event, err := scope.Open()
	if err != nil {
		return nil, err
	}
	return m.Signer(event)
}

func (p *eventSigner) build(c *credential, stored []byte) (err error) {
	if p.signer, err = c.signer(p.scope); err != nil {
		return err
	}
	p.signer.Precompute()
	p.pseudonym = PseudonymOf(p.signer.Token())
	if token, err := aee.PeekToken(stored); err == nil && token == p.pseudonym.Token {
		p.hello = stored
		return nil
	}
	signature, err := p.signer.GroupSign(nil)
	if err != nil {
		return err
	}
	p.hello = signature.Bytes()
	return nil
}

// date gives a payload a time that no other message of the signer has.
func (p *eventSigner) date(payload []byte, now instant) (air.Message, error) {
	if err := checkPayload(payload); err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	event := p.scope.Event
	at := max(now, startOf(event))
	if at > now.add(maxDrift) || at >= endOf(event) {
		return nil, fmt.Errorf("%w, which runs from %s to %s", ErrOutsideEvent, text.Time(event.Begin()), text.Time(event.End()))
	}
	// Look ahead first, which keeps the order, and at the event's end behind.
	for _, step := range []instant{1, -1} {
		for t := at; t >= max(startOf(event), now.add(-maxDrift)) && t <= min(endOf(event)-1, now.add(maxDrift)); t += step {
			if !p.sent.has(t) {
				p.sent.add(t, now.add(-10*time.Minute))
				return air.NewMessage(uint32(t-startOf(event)), payload), nil
			}
		}
	}
	return nil, fmt.Errorf("%w, or the unit sends over 1,000 messages a second: every time near %s is taken", ErrClock, text.Time(now.time()))
}

func checkPayload(payload []byte) error {
	if len(payload) > MaxPayload {
		return fmt.Errorf("the payload has %d bytes, and the limit is %d", len(payload), MaxPayload)
	}
	return nil
}
