package air

import (
	"encoding/binary"
	"errors"
	"slices"
)

// A Kind is the first byte of a frame.
type Kind byte

// The kinds of frame.
const (
	Hello Kind = 0x01
	Short Kind = 0x02
	Full  Kind = 0x03

	KindAnnouncement Kind = 0x10
	KindCommand      Kind = 0x11
	KindInvitation   Kind = 0x12
)

// Sizes in bytes.
const (
	GroupSignatureSize = 288
	EventSignatureSize = 48
	MaxPayload         = maxMessage - timeSize

	maxMessage = 1<<16 - 1
	timeSize   = 4
)

// Errors of the decoders.
var (
	ErrMalformed = errors.New("the frame is too short or too long for its kind")
	ErrKind      = errors.New("the frame is of another kind")
)

// A Frame is a hello, a short message or a full message. The parts that its
// kind lacks are nil.
type Frame struct {
	Kind           Kind
	Tag            Tag // of the token in a short message, else of the event
	GroupSignature []byte
	EventSignature []byte
	Message        Message
}

// Parse splits a frame. The result refers to data, and nothing is allocated.
func Parse(data []byte) (Frame, error) {
	if len(data) == 0 {
		return Frame{}, ErrMalformed
	}
	f := Frame{Kind: Kind(data[0])}
	if f.Kind < Hello || f.Kind > Full {
		return Frame{}, ErrKind
	}
	c := cursor{rest: data[1:]}
	copy(f.Tag[:], c.take(len(f.Tag)))
	if f.Kind != Short {
		f.GroupSignature = c.take(GroupSignatureSize)
	}
	if f.Kind != Hello {
		f.EventSignature = c.take(EventSignatureSize)
		f.Message = c.message()
	}
	if !c.done() {
		return Frame{}, ErrMalformed
	}
	return f, nil
}

// Bytes encodes f.
func (f Frame) Bytes() []byte {
	return slices.Concat([]byte{byte(f.Kind)}, f.Tag[:], f.GroupSignature, f.EventSignature, f.Message)
}

// A Message is a payload with its time in the event: what a signature covers.
type Message []byte

// NewMessage dates a payload.
func NewMessage(millis uint32, payload []byte) Message {
	m := make([]byte, 0, timeSize+len(payload))
	return append(binary.BigEndian.AppendUint32(m, millis), payload...)
}

// ParseMessage splits bytes that may not be a Message.
func ParseMessage(data []byte) (millis uint32, payload []byte, err error) {
	c := cursor{rest: data}
	m := c.message()
	if !c.done() {
		return 0, nil, errors.New("the message does not start with a time")
	}
	return m.Millis(), m.Payload(), nil
}

// Millis returns the milliseconds since the event's start.
func (m Message) Millis() uint32 { return binary.BigEndian.Uint32(m) }

// Payload returns the application's bytes.
func (m Message) Payload() []byte { return m[timeSize:] }

// A cursor takes fields off the front of a frame. Running short is sticky, so
// a decoder checks once, at its end.
type cursor struct {
	rest []byte
	bad  bool
}

func (c *cursor) take(n int) []byte {
	if n > len(c.rest) {
		c.bad = true
		return nil
	}
	field := c.rest[:n:n]
	c.rest = c.rest[n:]
	return field
}

// number takes a big-endian integer of size bytes.
func (c *cursor) number(size int) (n uint64) {
	for _, b := range c.take(size) {
		n = n<<8 | uint64(b)
	}
	return n
}

// prefixed takes a field that follows its length, itself of size bytes.
func (c *cursor) prefixed(size int) []byte { return c.take(int(c.number(size))) }

func (c *cursor) event() Event {
	e, err := ParseEvent(c.prefixed(1))
	c.bad = c.bad || err != nil
	return e
}

// message takes all that is left.
func (c *cursor) message() Message {
	c.bad = c.bad || len(c.rest) < timeSize || len(c.rest) > maxMessage
	return c.take(len(c.rest))
}

func (c *cursor) done() bool { return !c.bad && len(c.rest) == 0 }
