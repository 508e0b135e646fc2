package obu

import (
	"cmp"
	"errors"
	"sync"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// ReceiverConfig sets up a Receiver. Only Trust is required.
type ReceiverConfig struct {
	Trust *Trust

	// Tolerance is how far a message's time may be from the receiver's clock,
	// inclusive: 2 seconds by default, and a minute at most.
	Tolerance time.Duration
	// HelloRate is how many group signatures the receiver verifies in a second,
	// with bursts of twice that. By default it times them, and verifies as many
	// as fit in half of one core, so that a flood of them leaves time for known
	// senders. Announcements and invitations have a second budget of this size,
	// or by default of 200.
	HelloRate int
	// MaxSenders is how many senders the receiver knows at once: 2,048 by
	// default. A newcomer displaces only a sender that has gone quiet.
	MaxSenders int
	// TableMemory is the bytes that tables for faster verifying may take: 32
	// million by default, which serves 200 senders. Negative means no tables.
	TableMemory int
	// History is the bytes of each sender's latest messages that are kept for
	// [Receiver.Export]: 8,192 by default. A longer message is not kept, and
	// negative keeps only the hello.
	History int

	// Now is the receiver's clock: [time.Now] by default.
	Now func() time.Time
}

// A Receiver verifies frames. It knows the awareness slots by itself, and other
// events through Listen. Signatures are verified outside its lock, so several
// goroutines can put several cores to use.
type Receiver struct {
	trust      *Trust
	now        func() time.Time
	tolerance  tolerance
	maxSenders int
	history    int

	mu sync.Mutex
	calendar
	peerIndex
	tables      tables
	hellos      helloBudget
	invitations budget
	invited     map[senderKey]instant // the time of each one's last call
	forgotten   instant               // no call up to this time is taken
}

// NewReceiver returns a receiver that knows no sender yet.
func NewReceiver(cfg ReceiverConfig) (*Receiver, error) {
	if !cfg.Trust.usable() {
		return nil, errNoTrust
	}
	if cfg.HelloRate < 0 || cfg.HelloRate > 1e9 || cfg.MaxSenders < 0 {
		return nil, errors.New("the hello rate or the number of senders is out of range")
	}
	tolerance, err := newTolerance(cfg.Tolerance)
	if err != nil {
		return nil, err
	}
	r := &Receiver{
		trust:       cfg.Trust,
		now:         clock(cfg.Now),
		tolerance:   tolerance,
		maxSenders:  cmp.Or(cfg.MaxSenders, 2048),
		history:     cmp.Or(cfg.History, 8192),
		calendar:    calendar{told: map[air.Event]bool{}, events: map[air.Event]*eventState{}},
		peerIndex:   peerIndex{byTag: map[air.Tag][]*peer{}, blocked: map[senderKey]bool{}, floors: map[senderKey]instant{}},
		hellos:      newHelloBudget(cfg.HelloRate),
		invitations: budget{perSecond: int64(cmp.Or(cfg.HelloRate, assumedHelloRate))},
		invited:     map[senderKey]instant{},
	}
	r.tables = tables{lock: &r.mu, budget: cmp.Or(cfg.TableMemory, 32_000_000)}
	return r, nil
}

// A Message is a verified payload. Within its event, one token is one vehicle.
type Message struct {
	Token   aee.Token
	Event   Event
	Time    time.Time // as signed
	Payload []byte    // part of the frame, not a copy
}

// Receive verifies a frame and returns its message. Any error is a [Refusal].
// The Message that comes with one is empty, but for the Token and Event of a
// sender that the frame introduced, or whose hello it repeated with [ErrHello].
func (r *Receiver) Receive(frame []byte) (Message, error) {
	now := instantOf(r.now())
	var room [2]*peer
	c, possibleSigners, err := r.screen(frame, nil, now, room[:0])
	if err != nil {
		return c.known, err
	}
	for _, p := range possibleSigners {
		if p.sender.Verify(c.signature, c.frame.Message) == nil {
			return r.settle(p, &c, true, now)
		}
	}
	return c.known, ErrBadSignature
}

// A Result is what Receive returns.
type Result struct {
	Message Message
	Err     error
}

// ReceiveBatch is Receive for many frames, taken in order at one instant. It
// verifies their hellos together and their messages together, which costs less.
// Each frame has its own verdict.
func (r *Receiver) ReceiveBatch(frames [][]byte) []Result {
	results, _ := r.receiveBatch(frames)
	return results
}

// receiveBatch also returns the checks of the hellos that were new, by frame.
func (r *Receiver) receiveBatch(frames [][]byte) ([]Result, map[int]*helloCheck) {
	now := instantOf(r.now())
	results := make([]Result, len(frames))
	claims := make([]unverifiedMessage, len(frames))
	possibleSigners := make([]*peer, 0, len(frames))
	signed := make([]aee.SignedMessage, 0, len(frames))
	frameOf := make([]int, 0, len(frames))
	checked := r.checkNewHellos(frames, now)
	for i, frame := range frames {
		var err error
		claims[i], possibleSigners, err = r.screen(frame, checked[i], now, possibleSigners)
		results[i] = Result{claims[i].known, cmp.Or[error](err, ErrBadSignature)}
		for _, p := range possibleSigners[len(signed):] {
			signed = append(signed, aee.SignedMessage{Sender: p.sender, Signature: claims[i].signature, Message: claims[i].frame.Message})
			frameOf = append(frameOf, i)
		}
	}
	for j, err := range aee.VerifyBatch(signed) {
		if i := frameOf[j]; results[i].Err != nil {
			results[i].Message, results[i].Err = r.settle(possibleSigners[j], &claims[i], err == nil, now)
		}
	}
	return results, checked
}

// An unverifiedMessage is a message whose event signature is still to be verified.
type unverifiedMessage struct {
	frame     air.Frame
	signature aee.EventSignature
	known     Message // what may be said of the frame if it is refused
}

// screen does all but verify the event signature. Unless it refuses the frame,
// it appends the senders that may have signed to possibleSigners.
func (r *Receiver) screen(data []byte, checked *helloCheck, now instant, possibleSigners []*peer) (c unverifiedMessage, _ []*peer, err error) {
	if c.frame, err = air.Parse(data); err != nil {
		return c, possibleSigners, refusalOf(err)
	}
	var greeted *peer
	if c.frame.Kind != air.Short {
		var introduced bool
		if greeted, introduced, err = r.greet(c.frame, checked, now); err != nil {
			return c, possibleSigners, err
		}
		if introduced || c.frame.Kind == air.Hello {
			c.known = Message{Token: greeted.token, Event: Event{greeted.event.Event}}
		}
		if c.frame.Kind == air.Hello {
			return c, possibleSigners, ErrHello
		}
	}
	if c.signature, err = aee.ParseEventSignature(c.frame.EventSignature); err != nil {
		return c, possibleSigners, ErrBadSignature
	}

	r.lock(now)
	defer r.mu.Unlock()
	candidates := r.byTag[c.frame.Tag]
	if greeted != nil {
		candidates = []*peer{greeted}
	}
	before := len(possibleSigners)
	err = ErrUnknownSender
	for _, p := range candidates {
		if _, err = r.admissible(p, c.frame.Message, now); err == nil {
			possibleSigners = append(possibleSigners, p)
		}
	}
	if len(possibleSigners) > before {
		err = nil
	}
	return c, possibleSigners, err
}

// admissible makes the checks that cost nothing.
func (r *Receiver) admissible(p *peer, m air.Message, now instant) (instant, error) {
	at, err := r.tolerance.check(p.event.Event, m, now)
	switch {
	case p.gone, p.event.lapsed:
		return 0, ErrUnknownSender
	case p.blocked:
		return 0, ErrBlocked
	case err == nil && p.accepted.has(at):
		return 0, ErrReplay
	}
	return at, err
}

// settle records a message if its signature holds. It checks again, since a copy
// may have been accepted while this one was being verified.
func (r *Receiver) settle(p *peer, c *unverifiedMessage, holds bool, now instant) (Message, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	at, err := r.admissible(p, c.frame.Message, now)
	if err != nil || !holds {
		return c.known, cmp.Or[error](err, ErrBadSignature)
	}
	if now < endOf(p.event.Event) {
		r.tables.use(&p.event.table, now)
		r.tables.use(&p.table, now)
	}
	return r.accept(p, c.frame, at, now), nil
}

// accept records a verified message. It needs the lock.
func (r *Receiver) accept(p *peer, f air.Frame, at, now instant) Message {
	p.accepted.add(at, now.add(-r.tolerance.Duration))
	p.heard = now
	p.history.add(now, f, r.history)
	return Message{Token: p.token, Event: Event{p.event.Event}, Time: at.time(), Payload: f.Message.Payload()}
}

// refusalOf translates an error of package air's decoders.
func refusalOf(err error) Refusal {
	if errors.Is(err, air.ErrKind) {
		return ErrUnknownKind
	}
	return ErrMalformed
}
