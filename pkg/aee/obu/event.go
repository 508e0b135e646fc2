package obu

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// An Event is a span of time at a place, during which a vehicle has one token.
// The slots of awareness messages are events with no place. Events are
// comparable.
type Event struct{ air air.Event }

var errNoPlace = errors.New("an event needs a place; only awareness slots have none")

// NewEvent returns the event that vehicles have agreed on. The place is 1 to
// 243 bytes of UTF-8. The start and the length, a day at most, are rounded down
// to whole seconds.
func NewEvent(place string, start time.Time, length time.Duration) (Event, error) {
	if place == "" {
		return Event{}, errNoPlace
	}
	return makeEvent(place, start, length)
}

func makeEvent(place string, start time.Time, length time.Duration) (Event, error) {
	seconds := min(max(length/time.Second, 0), air.MaxSeconds+1)
	e := air.Event{Start: uint64(start.Unix()), Seconds: uint32(seconds), Place: place}
	if err := e.Check(); err != nil {
		return Event{}, err
	}
	return Event{e}, nil
}

// startEvent returns an event that begins now, cut short where the epoch ends.
func startEvent(groups *aee.Groups, now time.Time, place string, length time.Duration) (air.Scope, error) {
	e, err := NewEvent(place, now, length)
	if err != nil {
		return air.Scope{}, err
	}
	g, epoch, err := groups.At(now)
	if err != nil {
		return air.Scope{}, clockError(now)
	}
	e.air.Seconds = uint32(min(int64(e.air.Seconds), g.EpochEnd(epoch).Unix()-now.Unix()))
	return e.air.In(groups)
}

// ParseEvent decodes an event's name.
func ParseEvent(name []byte) (Event, error) {
	e, err := air.ParseEvent(name)
	return Event{e}, err
}

// Name returns the name that signatures in e are bound to.
func (e Event) Name() []byte { return e.air.Name() }

// Place returns where e is, or "" for a slot.
func (e Event) Place() string { return e.air.Place }

// Start returns the first instant of e.
func (e Event) Start() time.Time { return e.air.Begin() }

// End returns the first instant after e.
func (e Event) End() time.Time { return e.air.End() }

// String returns PLACE@START/LENGTH, such as "junction-1@2026-03-01T10:00:00Z/5m0s".
func (e Event) String() string {
	return fmt.Sprintf("%s@%s/%s", e.Place(), text.Time(e.Start()), e.air.Length())
}

// MarshalText returns the same as String.
func (e Event) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText reads what String returns.
func (e *Event) UnmarshalText(text []byte) error {
	at := strings.LastIndexByte(string(text), '@')
	from, span, _ := strings.Cut(string(text[at+1:]), "/")
	start, startErr := time.Parse(time.RFC3339, from)
	length, lengthErr := time.ParseDuration(span)
	if at < 0 || startErr != nil || lengthErr != nil {
		return errors.New("an event is written PLACE@START/LENGTH, such as junction-1@2026-03-01T10:00:00Z/5m")
	}
	parsed, err := makeEvent(string(text[:at]), start, length)
	if err == nil {
		*e = parsed
	}
	return err
}

func clockError(now time.Time) error {
	return fmt.Errorf("%w: it reads %s, when no trusted group is in force", ErrClock, text.Time(now))
}

// A Kind says which method takes a frame.
type Kind uint8

// The kinds of frame.
const (
	KindUnknown      Kind = iota
	KindMessage           // a hello or a message, for [Receiver.Receive]
	KindAnnouncement      // for [Receiver.ReceiveAnnouncement]
	KindCommand           // for [Session.ReceiveCommand]
	KindInvitation        // for [Receiver.ReceiveInvitation]
)

// KindOf sorts a frame by its first byte. It verifies nothing.
func KindOf(frame []byte) Kind {
	if len(frame) == 0 {
		return KindUnknown
	}
	switch air.Kind(frame[0]) {
	case air.Hello, air.Short, air.Full:
		return KindMessage
	case air.KindAnnouncement:
		return KindAnnouncement
	case air.KindCommand:
		return KindCommand
	case air.KindInvitation:
		return KindInvitation
	}
	return KindUnknown
}
