package road

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// A transmission is a frame on the air, without its envelope.
type transmission struct {
	at     time.Time
	sender int // or forger
	frame  []byte
}

const forger = -1

// size returns the bytes that it takes in its envelope.
func (t transmission) size() int {
	wrapped, _ := obu.Wrap(t.frame) // no frame here is near the limit
	return len(wrapped)
}

func (t transmission) kind() air.Kind { return air.Kind(t.frame[0]) }

// A vehicle is a program that sends: it is polled, and says when to poll it next.
type vehicle struct {
	poll func() (obu.Frame, time.Duration, error)
	next time.Time
	loop *obu.Loop // nil if it only calls Send
}

func compose(obu.Pseudonym) []byte { return make([]byte, PayloadSize) }

// sending returns a vehicle that only calls Send, on a timer of its own.
func (f *fleet) sending(unit *obu.Unit, from time.Time, every time.Duration) *vehicle {
	sender := unit.Awareness()
	return &vehicle{next: from.Add(f.upTo(every)), poll: func() (obu.Frame, time.Duration, error) {
		frame, err := sender.Send(compose)
		return frame, every, err
	}}
}

// looping returns a vehicle that uses the loop. Nothing is renewed or precomputed
// here, so the loop has nothing to report that closing its unit would not.
func looping(unit *obu.Unit, receiver *obu.Receiver, from time.Time) (*vehicle, error) {
	loop, err := obu.NewLoop(obu.LoopConfig{Unit: unit, Receiver: receiver, Compose: compose, Interval: period, AheadSlots: -1, Report: func(error) {}})
	if err != nil {
		return nil, err
	}
	return &vehicle{poll: loop.Poll, next: from, loop: loop}, nil
}

func stop(vehicles []*vehicle) {
	for _, v := range vehicles {
		if v.loop != nil {
			v.loop.Close()
		}
	}
}

// errEnough ends a drive early.
var errEnough = errors.New("enough has been heard")

// drive runs the vehicles up to a time, and returns what they sent. It passes
// each transmission to hear, unless that is nil.
func (f *fleet) drive(ctx context.Context, vehicles []*vehicle, until time.Time, hear func(transmission) error) (sent []transmission, err error) {
	for err == nil {
		v := slices.MinFunc(vehicles, func(a, b *vehicle) int { return a.next.Compare(b.next) })
		if !v.next.Before(until) {
			return sent, nil
		}
		now := v.next
		f.clock.Set(now)
		frame, wait, pollErr := v.poll()
		v.next = now.Add(wait)
		if err = errors.Join(pollErr, ctx.Err()); err == nil && frame.Data != nil {
			sent = append(sent, transmission{now, slices.Index(vehicles, v), frame.Data})
			if hear != nil {
				err = hear(sent[len(sent)-1])
			}
		}
	}
	if errors.Is(err, errEnough) {
		return sent, nil
	}
	return nil, err
}

// during returns the transmissions from one time up to another.
func during(sent []transmission, from, to time.Time) []transmission {
	index := func(t time.Time) int {
		i, _ := slices.BinarySearchFunc(sent, t, func(s transmission, t time.Time) int { return s.at.Compare(t) })
		return i
	}
	return sent[index(from):index(to)]
}
