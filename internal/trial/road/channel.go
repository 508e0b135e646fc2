package road

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/trial/traffic"
)

const (
	loss      = 0.3
	meanBurst = 500 * time.Millisecond
	maxDelay  = 150 * time.Millisecond
	floodGap  = time.Millisecond
	// queueTime is how long frames gather before a receiver takes them as a batch.
	queueTime = 10 * time.Millisecond
)

// A link decides which of one sender's frames one receiver loses.
type link func(at time.Time) (lost bool)

func (f *fleet) independentLoss() link {
	return func(time.Time) bool { return f.random.Float64() < loss }
}

// burstyLoss is Gilbert's model: the link is up or down, for exponential times.
func (f *fleet) burstyLoss() link {
	var last time.Time
	var down float64
	return func(at time.Time) bool {
		memory := math.Exp(-at.Sub(last).Seconds() / (meanBurst.Seconds() * (1 - loss)))
		lost := f.random.Float64() < loss+(down-loss)*memory
		if last, down = at, 0; lost {
			down = 1
		}
		return lost
	}
}

// A channel is what lies between the senders and one receiver.
type channel struct {
	newLink func() link
	delay   time.Duration // the longest; frames overtake each other
}

// carry returns what arrives, in order of arrival.
func (f *fleet) carry(c channel, sent []transmission) (arrived []transmission) {
	links := map[int]link{}
	for _, t := range sent {
		if links[t.sender] == nil {
			links[t.sender] = c.newLink()
		}
		if t.sender == forger || !links[t.sender](t.at) {
			t.at = t.at.Add(f.upTo(c.delay))
			arrived = append(arrived, t)
		}
	}
	slices.SortStableFunc(arrived, func(a, b transmission) int { return a.at.Compare(b.at) })
	return arrived
}

// flood returns forgeries of a hello, each different, which cost a receiver the
// whole verification.
func flood(hello []byte, from, to time.Time) (junk []transmission) {
	for at := from; at.Before(to); at = at.Add(floodGap) {
		forged := slices.Clone(hello)
		binary.BigEndian.PutUint64(forged[len(forged)-8:], uint64(at.UnixMilli()))
		junk = append(junk, transmission{at, forger, forged})
	}
	return junk
}

// forgedStranger returns a fresh short message of a token that nobody has.
func (f *fleet) forgedStranger() [][]byte {
	inSlot := f.clock.Now().Sub(f.schedule.Start) % f.schedule.Slot
	frame := air.Frame{Kind: air.Short, EventSignature: make([]byte, air.EventSignatureSize), Message: air.NewMessage(uint32(inSlot.Milliseconds()), nil)}
	binary.BigEndian.PutUint32(frame.Tag[:], f.random.Uint32())
	return [][]byte{frame.Bytes()}
}

// observe gives frames to a new receiver, and returns how many senders had a
// message accepted. The rest of a sender's frames are left out, to save time.
func (f *fleet) observe(arrived []transmission, helloRate int) (int, error) {
	var clock traffic.Clock
	receiver, err := f.receiver(&clock, helloRate)
	if err != nil {
		return 0, err
	}
	heard := map[int]bool{}
	for len(arrived) > 0 {
		queue := during(arrived, arrived[0].at, arrived[0].at.Add(queueTime))
		arrived = arrived[len(queue):]
		clock.Set(queue[len(queue)-1].at)
		var frames [][]byte
		var senders []int
		for _, t := range queue {
			if !heard[t.sender] {
				frames, senders = append(frames, t.frame), append(senders, t.sender)
			}
		}
		for i, result := range receiver.ReceiveBatch(frames) {
			if result.Err == nil {
				heard[senders[i]] = true
			}
		}
	}
	return len(heard), nil
}
