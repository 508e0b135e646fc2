package obu

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

var errNoRoadsideName = errors.New("the certificate has no URI name spiffe://DOMAIN/roadside/PLACE")

// A Controller is a roadside unit that runs events at one place. Vehicles'
// messages reach it through its Receiver.
type Controller struct {
	receiver *Receiver
	key      crypto.Signer
	chain    [][]byte
	place    string

	mu        sync.Mutex
	scope     air.Scope // Group is nil before the first event
	lengths   []uint32  // of the events that started in the same second as scope
	announced instant
	commanded map[senderKey]instant // the last time given to each, until the clock passes it
}

// NewController returns a controller for the place that its certificate names.
// The chain starts with that certificate, and must lead to a roadside root of
// the receiver's trust directory. The controller keeps the receiver's clock.
func NewController(r *Receiver, key crypto.Signer, chain []*x509.Certificate) (*Controller, error) {
	if r == nil || key == nil || len(chain) == 0 || len(chain) > air.MaxChain {
		return nil, fmt.Errorf("a controller needs a receiver, a key and 1 to %d certificates", air.MaxChain)
	}
	c := &Controller{receiver: r, key: key, commanded: map[senderKey]instant{}}
	for _, cert := range chain {
		if cert == nil || len(cert.Raw) > air.MaxCertificate {
			return nil, fmt.Errorf("a roadside certificate has 1 to %d bytes", air.MaxCertificate)
		}
		c.chain = append(c.chain, cert.Raw)
	}
	var err error
	if c.place, err = verifyRoadside(chain, r.trust.Directory().RoadsideRoots(), r.now()); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUntrusted, err)
	}
	public, ok := key.Public().(interface{ Equal(crypto.PublicKey) bool })
	if !ok || !public.Equal(chain[0].PublicKey) {
		return nil, errors.New("the key does not belong to the first certificate")
	}
	return c, nil
}

// StartEvent begins a new event, which gives every vehicle that joins it a new
// token, and has the receiver listen for it. The event is cut short if the epoch
// ends first. Vehicles still in the last one are heard until it is over, or
// until [Receiver.Forget].
func (c *Controller) StartEvent(length time.Duration) (Event, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	scope, err := startEvent(c.receiver.trust.groups(), c.receiver.now(), c.place, length)
	if err != nil {
		return Event{}, err
	}
	if scope.Start != c.scope.Start {
		c.lengths = nil
	}
	// Two events with one start and length would have the same tokens.
	for slices.Contains(c.lengths, scope.Seconds) {
		scope.Seconds--
	}
	if err := c.receiver.Listen(Event{scope.Event}); err != nil {
		return Event{}, err
	}
	c.scope, c.lengths = scope, append(c.lengths, scope.Seconds)
	return Event{scope.Event}, nil
}

// Announce returns a frame that announces the current event. Send a new one
// about once a second. Once the event is over it returns [ErrOutsideEvent].
func (c *Controller) Announce(payload []byte) ([]byte, error) {
	c.mu.Lock()
	scope := c.scope
	message, err := date(scope.Event, payload, instantOf(c.receiver.now()), &c.announced)
	c.mu.Unlock()
	if err != nil {
		return nil, err
	}
	a := air.Announcement{Event: scope.Event, Chain: c.chain, Message: message}
	if a.Signature, err = device.SignBytes(c.key, a.Signed(scope)); err != nil {
		return nil, err
	}
	return a.Bytes(), nil
}

// Command returns a frame for the vehicle that has this token in this event.
func (c *Controller) Command(e Event, to aee.Token, payload []byte) ([]byte, error) {
	if e.Place() != c.place {
		return nil, fmt.Errorf("%w: it is not at this controller's place", ErrUnknownEvent)
	}
	scope, err := e.air.In(c.receiver.trust.groups())
	if err != nil {
		return nil, err
	}
	now, who := instantOf(c.receiver.now()), senderKey{e.air, to}
	c.mu.Lock()
	for p, at := range c.commanded {
		if at < now.add(-maxDrift) {
			delete(c.commanded, p)
		}
	}
	last := c.commanded[who]
	message, err := date(e.air, payload, now, &last)
	c.commanded[who] = last
	c.mu.Unlock()
	if err != nil {
		return nil, err
	}
	command := air.Command{Tag: scope.Tag(), To: to, Message: message}
	if command.Signature, err = device.SignBytes(c.key, command.Signed(scope)); err != nil {
		return nil, err
	}
	return command.Bytes(), nil
}

// date gives a payload a time later than last, as vehicles require, unless the
// clock was so far ahead that they will have refused that one.
func date(e air.Event, payload []byte, now instant, last *instant) (air.Message, error) {
	if err := checkPayload(payload); err != nil {
		return nil, err
	}
	at := max(now, startOf(e))
	if *last <= now.add(maxDrift) {
		at = max(at, *last+1)
	}
	if at >= endOf(e) || startOf(e) > now.add(maxDrift) {
		return nil, fmt.Errorf("%w; start a new one", ErrOutsideEvent)
	}
	*last = at
	return air.NewMessage(uint32(at-startOf(e)), payload), nil
}
