// The race detector empties pools at random, and so adds allocations.
//go:build !race

package obu

import (
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestAKnownSendersMessageAllocatesNextToNothing(t *testing.T) {
	w := newWorld(t)
	s, r := w.unit().Awareness(), w.receiver(ReceiverConfig{})
	var frames [][]byte
	for range 301 {
		w.wait(100 * time.Millisecond)
		frames = append(frames, say(s, string(make([]byte, 200))).Data)
	}
	w.wait(-301 * 100 * time.Millisecond)
	receive := func() {
		w.wait(100 * time.Millisecond)
		if _, err := r.Receive(frames[0]); err != nil {
			t.Fatal(err)
		}
		frames = frames[1:]
	}
	for range 100 {
		receive()
	}
	must.Eventually(t, "the tables are built", r.settled)
	if n := testing.AllocsPerRun(200, receive); n > 1 {
		t.Errorf("a message takes %v allocations", n)
	}
}

func BenchmarkReceive(b *testing.B) {
	w := newWorld(b)
	s, r := w.unit().Awareness(), w.receiver(ReceiverConfig{})
	b.ReportAllocs()
	for b.Loop() {
		b.StopTimer()
		w.wait(10 * time.Millisecond)
		frame := say(s, string(make([]byte, 200))).Data
		b.StartTimer()
		must.Get(r.Receive(frame))
	}
}
