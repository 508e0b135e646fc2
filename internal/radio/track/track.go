// Package track lays out what one sender signed in one event as a path in time.
// It verifies nothing, so give it only verified messages. Positions and speeds
// are the sender's claims, and whatever shows them must say so.
//
// A track ends with its event. Joining tracks across events would follow a
// vehicle without a warrant, so nothing here does.
package track

import (
	"bytes"
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/payload"
)

// MaxInterval is the longest silence that is not a [Gap]. A standing vehicle
// may send a CAM only once a second.
const MaxInterval = 1200 * time.Millisecond

// A Track is one sender's messages in one event.
type Track struct {
	Event  air.Event // zero if the event's name is not in the SDK's form
	Points []Point   // by signed time, and then by payload

	// Untimed has the indexes of the messages that are no point, since they
	// have no time inside the event.
	Untimed []int
	// Repeats counts the messages that are no point, since an earlier one has
	// the same bytes.
	Repeats int
}

// A Point is one message, with what it claims.
type Point struct {
	payload.Claim
	Time    time.Time // as signed
	Payload []byte
	Index   int // among the messages given to [New]
}

// New returns the track of a sender's messages, which may be in any order. The
// result refers to them.
func New(eventName []byte, messages [][]byte) *Track {
	t := &Track{Points: make([]Point, 0, len(messages))}
	t.Event, _ = air.ParseEvent(eventName) // the zero event holds no time
	for i, message := range messages {
		millis, data, err := air.ParseMessage(message)
		if err != nil || !t.Event.Holds(millis) {
			t.Untimed = append(t.Untimed, i)
			continue
		}
		t.Points = append(t.Points, Point{payload.Decode(data), t.Event.At(millis), data, i})
	}
	slices.SortFunc(t.Points, func(a, b Point) int { return cmp.Or(compare(a, b), a.Index-b.Index) })
	t.Points = slices.CompactFunc(t.Points, func(a, b Point) bool { return compare(a, b) == 0 })
	t.Repeats = len(messages) - len(t.Untimed) - len(t.Points)
	return t
}

func compare(a, b Point) int {
	return cmp.Or(a.Time.Compare(b.Time), bytes.Compare(a.Payload, b.Payload))
}

// Span returns the times of the first and last points, or zero times if there are none.
func (t *Track) Span() (first, last time.Time) {
	if len(t.Points) == 0 {
		return first, last
	}
	return t.Points[0].Time, t.Points[len(t.Points)-1].Time
}

// Path yields the points that give a position, each with it.
func (t *Track) Path() iter.Seq2[Point, payload.Position] {
	return func(yield func(Point, payload.Position) bool) {
		for _, p := range t.Points {
			if at, ok := p.Position(); ok && !yield(p, at) {
				return
			}
		}
	}
}

// A Gap is a silence of more than [MaxInterval] between two points.
type Gap struct{ From, To time.Time }

// Gaps returns the track's gaps, in order.
func (t *Track) Gaps() (gaps []Gap) {
	for i := 1; i < len(t.Points); i++ {
		if from, to := t.Points[i-1].Time, t.Points[i].Time; to.Sub(from) > MaxInterval {
			gaps = append(gaps, Gap{from, to})
		}
	}
	return gaps
}

// Length returns the metres along the path, with a straight line over each gap.
func (t *Track) Length() (metres float64) {
	var last payload.Optional[payload.Position]
	for _, at := range t.Path() {
		if last.Known {
			metres += last.Value.Distance(at)
		}
		last = payload.Known(at)
	}
	return metres
}

// Closest returns the first of the points nearest to a place, and its distance
// in metres. It is not ok if no point gives a position.
func (t *Track) Closest(place payload.Position) (closest Point, metres float64, ok bool) {
	for p, at := range t.Path() {
		if d := place.Distance(at); !ok || d < metres {
			closest, metres, ok = p, d, true
		}
	}
	return closest, metres, ok
}

// TopSpeed returns the highest speed that a point claims.
func (t *Track) TopSpeed() (top payload.Optional[payload.Speed]) {
	for _, p := range t.Points {
		if p.Speed.Known {
			top = payload.Known(max(top.Value, p.Speed.Value))
		}
	}
	return top
}

// Stations returns the station IDs that the points claim, in ascending order.
func (t *Track) Stations() (stations []payload.Station) {
	for _, p := range t.Points {
		if p.Station.Known {
			stations = append(stations, p.Station.Value)
		}
	}
	slices.Sort(stations)
	return slices.Compact(stations)
}
