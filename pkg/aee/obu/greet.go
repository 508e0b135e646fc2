package obu

import (
	"errors"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A helloCheck is the verification of one hello whose token is new.
type helloCheck struct {
	signature []byte
	events    []*eventState // in which it may be
	paid      int64

	// The outcome: a refusal, or a sender in one of the events.
	err    error
	sender *aee.Sender
	event  *eventState
}

// greet returns the sender of a hello, and verifies it only if it is new and has
// not been checked with its batch.
func (r *Receiver) greet(f air.Frame, checked *helloCheck, now instant) (p *peer, introduced bool, err error) {
	r.lock(now)
	events := r.takingHellos(f.Tag, now)
	r.mu.Unlock()
	return r.greetIn(events, f, checked, now)
}

func (r *Receiver) greetIn(events []*eventState, f air.Frame, checked *helloCheck, now instant) (p *peer, introduced bool, err error) {
	r.mu.Lock()
	p, err = r.recognise(f, events)
	unchecked := p == nil && err == nil && checked == nil
	if unchecked {
		checked = r.newCheck(f, events, now)
	}
	r.mu.Unlock()
	if p != nil || err != nil {
		return p, false, err
	}
	if unchecked {
		r.verify(checked)
	}
	if checked.err != nil {
		return nil, false, checked.err
	}
	p, err = r.admit(checked.event, checked.sender, now)
	return p, true, err
}

// checkNewHellos verifies a batch's new hellos together, and each only once. It
// returns them by the index of their frames.
func (r *Receiver) checkNewHellos(frames [][]byte, now instant) map[int]*helloCheck {
	type hello struct {
		tag       air.Tag
		signature [air.GroupSignatureSize]byte
	}
	byFrame, byHello := map[int]*helloCheck{}, map[hello]*helloCheck{}
	var checks []*helloCheck
	r.lock(now)
	for i, data := range frames {
		f, err := air.Parse(data)
		if err != nil || f.Kind == air.Short {
			continue
		}
		events := r.takingHellos(f.Tag, now)
		if p, err := r.recognise(f, events); p == nil && err == nil {
			h := hello{f.Tag, [air.GroupSignatureSize]byte(f.GroupSignature)}
			if byHello[h] == nil {
				byHello[h] = r.newCheck(f, events, now)
				checks = append(checks, byHello[h])
			}
			byFrame[i] = byHello[h]
		}
	}
	r.mu.Unlock()
	r.verify(checks...)
	return byFrame
}

// takingHellos returns the events with this tag whose hellos are in time. Like
// the next two methods, it needs the lock.
func (r *Receiver) takingHellos(tag air.Tag, now instant) (events []*eventState) {
	for _, v := range r.open {
		if v.tag == tag && r.tolerance.takesHello(v.Event, now) {
			events = append(events, v)
		}
	}
	return events
}

// recognise returns the sender of a hello if one of the events knows it.
func (r *Receiver) recognise(f air.Frame, events []*eventState) (*peer, error) {
	token, err := aee.PeekToken(f.GroupSignature)
	switch {
	case err != nil:
		return nil, ErrBadHello
	case len(events) == 0:
		return nil, ErrUnknownEvent
	}
	for _, v := range events {
		if r.blocked[senderKey{v.Event, token}] {
			return nil, ErrBlocked
		}
		if p := v.peers[token]; p != nil {
			return p, nil
		}
	}
	return nil, nil
}

// newCheck pays for verifying a hello in each of the events.
func (r *Receiver) newCheck(f air.Frame, events []*eventState, now instant) *helloCheck {
	c := &helloCheck{signature: f.GroupSignature, events: events}
	for _, v := range events {
		paid := r.hellos.pay(now)
		if paid == 0 {
			return &helloCheck{err: ErrOverBudget}
		}
		if v.load() != nil {
			return &helloCheck{err: ErrUnknownEvent}
		}
		c.paid, v.sought = c.paid+paid, now
	}
	return c
}

// verify gives each check its outcome. It runs outside the lock.
func (r *Receiver) verify(checks ...*helloCheck) {
	var signed []aee.GroupSignedMessage
	var paid int64
	for _, c := range checks {
		for _, v := range c.events {
			signed = append(signed, aee.GroupSignedMessage{Event: v.event, Signature: c.signature})
		}
		paid += c.paid
	}
	if len(signed) == 0 {
		return
	}
	start := time.Now()
	senders, verdicts := aee.VerifyGroupBatch(signed)
	took := time.Since(start)
	r.mu.Lock()
	r.hellos.settle(paid, took, len(signed), !errors.Is(verdicts[0], aee.ErrMalformed))
	r.mu.Unlock()

	for _, c := range checks {
		for i, v := range c.events {
			if c.sender == nil {
				c.sender, c.event = senders[i], v
			}
		}
		if senders = senders[len(c.events):]; c.sender == nil && c.err == nil {
			c.err = ErrBadHello
		}
	}
}
