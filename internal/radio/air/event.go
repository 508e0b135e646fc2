// Package air encodes and decodes what travels over the radio: event names,
// tags, timed messages and frames. It verifies nothing. docs/formats.md gives
// the layouts.
package air

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Limits of an event.
const (
	MaxPlace   = 243
	MaxSeconds = 24 * 60 * 60

	// Groups start below 2^40 seconds. Past this bound, times in milliseconds
	// would come close to overflowing.
	maxStart  = 1 << 48
	nameFixed = 8 + 4
)

// An Event is a span of time at a place. The slots of awareness messages have
// no place.
type Event struct {
	Start   uint64 // Unix time
	Seconds uint32
	Place   string
}

// ParseEvent decodes an event's name.
func ParseEvent(name []byte) (Event, error) {
	if len(name) < nameFixed {
		return Event{}, errors.New("the event's name is too short to hold a start and a length")
	}
	e := Event{
		Start:   binary.BigEndian.Uint64(name),
		Seconds: binary.BigEndian.Uint32(name[8:]),
		Place:   string(name[nameFixed:]),
	}
	if err := e.Check(); err != nil {
		return Event{}, err
	}
	return e, nil
}

// Check reports whether e is within the limits of an event.
func (e Event) Check() error {
	switch {
	case e.Start >= maxStart:
		return errors.New("the event's start is out of range")
	case e.Seconds == 0 || e.Seconds > MaxSeconds:
		return errors.New("an event lasts from one second to one day")
	case len(e.Place) > MaxPlace:
		return fmt.Errorf("the event's place has %d bytes, and the limit is %d", len(e.Place), MaxPlace)
	case !utf8.ValidString(e.Place):
		return errors.New("the event's place is not UTF-8")
	}
	return nil
}

// Name returns the name under which the scheme knows e.
func (e Event) Name() []byte {
	name := make([]byte, 0, nameFixed+len(e.Place))
	name = binary.BigEndian.AppendUint64(name, e.Start)
	name = binary.BigEndian.AppendUint32(name, e.Seconds)
	return append(name, e.Place...)
}

// Begin returns the first instant of e.
func (e Event) Begin() time.Time { return time.Unix(int64(e.Start), 0).UTC() }

// End returns the first instant after e.
func (e Event) End() time.Time { return e.Begin().Add(e.Length()) }

// Length returns how long e lasts.
func (e Event) Length() time.Duration { return time.Duration(e.Seconds) * time.Second }

// At returns the instant that a message of e means by millis.
func (e Event) At(millis uint32) time.Time {
	return e.Begin().Add(time.Duration(millis) * time.Millisecond)
}

// Holds reports whether millis lies inside e.
func (e Event) Holds(millis uint32) bool { return uint64(millis) < uint64(e.Seconds)*1000 }

// A Scope is an event with the group and epoch that it belongs to: all that
// decides a vehicle's token.
type Scope struct {
	Event
	Group *aee.Group
	Epoch aee.Epoch
}

// In places e in the group and epoch in force at its start.
func (e Event) In(groups *aee.Groups) (Scope, error) {
	if err := e.Check(); err != nil {
		return Scope{}, err
	}
	g, epoch, err := groups.At(e.Begin())
	if err != nil {
		return Scope{}, err
	}
	if end := g.EpochEnd(epoch); e.End().After(end) {
		return Scope{}, fmt.Errorf("the event must end with its epoch, by %s", text.Time(end))
	}
	return Scope{Event: e, Group: g, Epoch: epoch}, nil
}

// SlotAt returns the awareness slot that holds t.
func SlotAt(groups *aee.Groups, t time.Time) (Scope, error) {
	g, epoch, err := groups.At(t)
	if err != nil {
		return Scope{}, err
	}
	schedule := g.Schedule()
	seconds := int64(schedule.Slot / time.Second)
	start := t.Unix() - (t.Unix()-schedule.Start.Unix())%seconds
	slot := Event{Start: uint64(start), Seconds: uint32(seconds)}
	return Scope{Event: slot, Group: g, Epoch: epoch}, slot.Check()
}

// A Tag narrows the search for an event or a sender. Two may share one.
type Tag [4]byte

// Tag returns the event's tag.
func (s Scope) Tag() Tag {
	sum := sha256.Sum256(s.Bind("event-tag"))
	return Tag(sum[:len(Tag{})])
}

// Bind frames parts under a label, together with the group, epoch and event.
func (s Scope) Bind(label string, parts ...[]byte) []byte {
	id := s.Group.ID()
	return hashinput.Frame(label, append([][]byte{id[:], hashinput.U32(uint32(s.Epoch)), s.Name()}, parts...)...)
}

// Open returns the scheme's value for the event. It hashes to the curve, so
// callers keep the result.
func (s Scope) Open() (*aee.Event, error) { return s.Group.Event(s.Epoch, s.Name()) }

// TokenTag returns a sender's tag.
func TokenTag(t aee.Token) Tag { return Tag(t[len(t)-len(Tag{}):]) }
