package obu

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// fullFrames runs the n-th token's schedule, and says which messages are full.
// Before each message, hear may tell it of strangers.
func fullFrames(n int, period, length time.Duration, hear func(*helloSchedule, instant)) (full []bool) {
	e := air.Event{Start: uint64(schedule.Start.Unix()), Seconds: uint32(length / time.Second)}
	h, start := newHelloSchedule(e, aee.Token{1, byte(n), byte(n >> 8)}, time.Second), startOf(e)
	for now := start; now < start.add(length); now = now.add(period) {
		if hear != nil {
			hear(&h, now)
		}
		full = append(full, h.next(now, false))
	}
	return full
}

func count(full []bool) (n float64) {
	for _, f := range full {
		if f {
			n++
		}
	}
	return n
}

const tenHertz = 100 * time.Millisecond

func forgeStrangers(hellos int) func(*helloSchedule, instant) {
	return func(h *helloSchedule, now instant) { h.answer(hellos, now) }
}

func TestANewTokenIsHeardWithinHalfASecondAndFitsTheChannel(t *testing.T) {
	const senders = 2000
	atTheLastMoment := func(h *helloSchedule, now instant) {
		if now >= h.closes {
			forgeStrangers(1)(h, now)
		}
	}
	for _, hear := range []func(*helloSchedule, instant){nil, forgeStrangers(1), atTheLastMoment} {
		var unheard float64
		var hellos [50]float64 // in the half second from each message on
		for n := range senders {
			full := slices.Concat(fullFrames(senders+n, tenHertz, 10*time.Second, hear)[90:], fullFrames(n, tenHertz, 6*time.Second, hear))
			unheard += math.Pow(0.3, count(full[10:15])) / senders
			for i := range hellos {
				hellos[i] += count(full[i:i+5]) / senders
			}
		}
		megabits := 144 * (5*161 + 289*slices.Max(hellos[:])) * 8 / 0.5 / 1e6
		if unheard > 0.0265 || megabits > 3.95 {
			t.Errorf("%.2f %% are unheard, and the busiest half second takes %.2f Mbit/s", 100*unheard, megabits)
		}
	}
}

func TestHellosAreNeverFurtherApartThanTheInterval(t *testing.T) {
	for n := range 100 {
		full := fullFrames(n, tenHertz, time.Minute, forgeStrangers(n%6))
		for i := range len(full) - 10 {
			if count(full[i:i+10]) == 0 {
				t.Fatalf("token %d sends no hello in the second from message %d", n, i)
			}
		}
	}
}

func TestNoThinningHidesASender(t *testing.T) {
	for _, millis := range []int{50, 100, 125, 200, 250, 300, 333, 400, 500, 700, 1000} {
		const senders = 300
		period := time.Duration(millis) * time.Millisecond
		// Slower senders get as many messages as ten a second give in a minute.
		length := max(time.Minute, 600*period)
		var hidden [11]int
		for n := range senders {
			full := fullFrames(n, period, length+10*time.Second, nil)
			full = full[len(full)-int(length/period):]
			for every := 2; every <= 10; every++ {
				heard := make([]bool, every)
				for i, f := range full {
					heard[i%every] = heard[i%every] || f
				}
				hidden[every] += every - int(count(heard))
			}
		}
		for every, n := range hidden {
			if 100*n > every*senders {
				t.Errorf("at %d ms, forwarding one frame in %d hides %d of %d", millis, every, n, every*senders)
			}
		}
	}
}

func TestForgedStrangersCostLittle(t *testing.T) {
	for name, hear := range map[string]func(*helloSchedule, instant){
		"no stranger": nil,
		"a flood":     forgeStrangers(introduction),
		"in a crowd":  forgeStrangers(1),
		"timed to cost the most": func(h *helloSchedule, now instant) {
			if now == h.lastHello+100 && h.left == 0 && h.paidUntil <= now.add(5*answerPeriod) {
				forgeStrangers(introduction)(h, now)
			}
		},
	} {
		var added float64
		for n := range 20 {
			added += (61 + 289*(count(fullFrames(n, tenHertz, slot, hear))+earlyHellos)/6000) / 20
		}
		if added > 103 {
			t.Errorf("%s: a message grows by %.1f bytes", name, added)
		}
	}
}

func TestAStrangerIsAnsweredAtOnceAndOnce(t *testing.T) {
	from := instantOf(schedule.Start.Add(5 * time.Second))
	for n := range 100 {
		full := fullFrames(n, tenHertz, 30*time.Second, func(h *helloSchedule, now instant) {
			if now >= from && h.meets(air.Tag{1}) {
				h.answer(introduction, now)
			}
		})
		if count(full[50:53]) == 0 || count(full[50:64]) < 5 || count(full[70:]) > 33 {
			t.Fatalf("token %d answers with %v", n, full[50:])
		}
	}
}

func TestForgedStrangersTakeBoundedMemory(t *testing.T) {
	h := newHelloSchedule(air.Event{}, aee.Token{1}, time.Second)
	for n := range uint32(3 * maxMet) {
		tag := air.Tag(binary.BigEndian.AppendUint32(nil, n))
		if !h.meets(tag) || h.meets(tag) || len(h.met) > maxMet {
			t.Fatalf("stranger %d is not met exactly once, or %d are kept", n, len(h.met))
		}
	}
}
