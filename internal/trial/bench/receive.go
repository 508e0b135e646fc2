package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"sort"
	"time"

	"github.com/aee-v2x/aee/internal/trial/traffic"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// A Phase is how a receiver coped with one playing of a recording.
type Phase struct {
	Name         string  `json:"name"`
	Frames       int     `json:"frames"`
	Overhead     float64 `json:"overhead_bytes"` // for each frame, on average
	CoreShare    float64 `json:"core_share"`
	P99Delay     float64 `json:"p99_delay_milliseconds"` // from a frame's arrival to its verdict
	LongestDelay float64 `json:"longest_delay_milliseconds"`
}

// Receive plays a recording to a receiver in real time, on one core: with every
// sender known, and from a slot change on, when all change their tokens at once.
func Receive(ctx context.Context, recording *traffic.Recording) ([]Phase, error) {
	dir, err := os.MkdirTemp("", "aee-bench-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	signedTraffic, err := sign(dir, recording)
	if err != nil {
		return nil, err
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	steady, sudden, err := signedTraffic.play(ctx, nil)
	if err != nil {
		return nil, err
	}
	_, announced, err := signedTraffic.play(ctx, signedTraffic.earlyHellos)
	steady.Name, sudden.Name, announced.Name = "steady", "slot_change", "slot_change_after_early_hellos"
	return []Phase{steady, sudden, announced}, err
}

// play gives a new receiver the end of one slot and the start of the next.
func (s *signedTraffic) play(ctx context.Context, earlyHellos []arrival) (before, after Phase, err error) {
	l := &listener{}
	if l.receiver, err = obu.NewReceiver(obu.ReceiverConfig{Trust: s.trust, HelloRate: max(200, s.stations), Now: l.clock.Now}); err != nil {
		return before, after, err
	}
	// In the last minute, but for its final seconds, only the order of frames matters.
	lastMinute := slices.Concat(s.warmUp, s.before, earlyHellos)
	slices.SortStableFunc(lastMinute, func(a, b arrival) int { return a.at.Compare(b.at) })
	split := arrivedBy(lastMinute, s.before[0].at.Add(-1))
	for i := range split {
		if err := l.deliver(lastMinute[i : i+1]); err != nil {
			return before, after, err
		}
	}
	if before, err = l.listen(ctx, lastMinute[split:]); err != nil {
		return before, after, err
	}
	after, err = l.listen(ctx, s.after)
	return before, after, err
}

func arrivedBy(arrivals []arrival, t time.Time) int {
	return sort.Search(len(arrivals), func(i int) bool { return arrivals[i].at.After(t) })
}

type listener struct {
	clock    traffic.Clock
	receiver *obu.Receiver
}

func (l *listener) deliver(batch []arrival) error {
	l.clock.Set(batch[len(batch)-1].at)
	frames := make([][]byte, len(batch))
	for i, a := range batch {
		frames[i] = a.frame
	}
	for i, result := range l.receiver.ReceiveBatch(frames) {
		if !errors.Is(result.Err, batch[i].want) {
			return fmt.Errorf("the receiver gave a wrong result: %s", fmt.Sprint(result.Err))
		}
	}
	return nil
}

// listen hands over whatever has arrived as one batch, as a radio's queue would.
func (l *listener) listen(ctx context.Context, arrivals []arrival) (Phase, error) {
	const maxBatch = 48
	phase := Phase{Frames: len(arrivals)}
	origin, start, cpuAtStart := arrivals[0].at, time.Now(), cpuTime()
	var delays []float64
	for len(arrivals) > 0 {
		time.Sleep(arrivals[0].at.Sub(origin) - time.Since(start))
		batch := arrivals[:min(maxBatch, max(1, arrivedBy(arrivals, origin.Add(time.Since(start)))))]
		if err := errors.Join(l.deliver(batch), ctx.Err()); err != nil {
			return phase, err
		}
		done := origin.Add(time.Since(start))
		for _, a := range batch {
			delays = append(delays, microseconds(done.Sub(a.at))/1000)
			phase.Overhead += float64(a.overhead) / float64(phase.Frames)
		}
		arrivals = arrivals[len(batch):]
	}
	phase.CoreShare = (cpuTime() - cpuAtStart).Seconds() / time.Since(start).Seconds()
	slices.Sort(delays)
	phase.P99Delay, phase.LongestDelay = delays[len(delays)*99/100], delays[len(delays)-1]
	return phase, nil
}
