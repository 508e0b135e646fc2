package obu

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func warn(s interface {
	SendFull(func(Pseudonym) []byte) (Frame, error)
}) []byte {
	return must.Get(s.SendFull(func(Pseudonym) []byte { return []byte("ice") })).Data
}

func (w *world) wantForwarded(r *Receiver, frame []byte, want error) time.Duration {
	w.t.Helper()
	m, age, err := r.ReceiveForwarded(frame)
	if wantErr(w.t, err, want); err == nil && string(m.Payload) != "ice" {
		w.t.Fatalf("the payload is %q", m.Payload)
	}
	return age
}

func TestAForwardedWarningIsTakenOnceForTenMinutes(t *testing.T) {
	w := newWorld(t)
	w.wait(slot - 10*time.Second)
	u, sent := w.unit(), w.now()
	platoon := must.Get(u.StartEvent("platoon", time.Minute))
	for _, frame := range [][]byte{warn(u.Awareness()), warn(platoon)} {
		for age, want := range map[time.Duration]error{
			3 * time.Second: nil, 5 * time.Minute: nil, slot: nil,
			slot + time.Millisecond: ErrStale, -2001 * time.Millisecond: ErrFuture, day: ErrUnknownEvent,
		} {
			w.set(sent.Add(age))
			r := w.receiver(ReceiverConfig{})
			if age < day {
				must.Do(r.Listen(platoon.Event()))
			}
			if got := w.wantForwarded(r, frame, want); want == nil && got != age {
				t.Errorf("a frame of %v ago is said to be %v old", age, got)
			}
			if want == nil {
				w.wantForwarded(r, frame, ErrReplay)
				w.wantForwarded(r, forge(frame), ErrBadSignature)
			}
			if errOf(r.Receive(frame)) == nil {
				t.Errorf("Receive took a frame of %v ago", age)
			}
		}
	}
}

func TestAMessageIsTakenByOneCallOrTheOther(t *testing.T) {
	w := newWorld(t)
	s, r := w.unit().Awareness(), w.receiver(ReceiverConfig{})
	heard, lost, forwardedFirst, blocked := warn(s), warn(s), warn(s), warn(s)
	m := w.want(r, heard, nil)
	w.wantForwarded(r, say(s, "short").Data, ErrUnknownKind)
	w.wantForwarded(r, forwardedFirst, nil)
	w.want(r, forwardedFirst, ErrReplay)
	for range 4 * forgetBatch {
		w.wait(100 * time.Millisecond)
		w.want(r, say(s, "").Data, nil)
	}
	w.wantForwarded(r, heard, ErrReplay)
	w.wantForwarded(r, lost, nil)
	w.wantForwarded(r, lost, ErrReplay)
	must.Do(r.Block(m.Event, m.Token))
	w.wantForwarded(r, blocked, ErrBlocked)
}

func TestAcceptedTimesAreExactForTenMinutesAndNeverForgotten(t *testing.T) {
	for seed := range 10 {
		a, accepted, now := acceptedFrom(0), map[instant]bool{}, instant(1e9)
		for _, n := range rapid.SliceOfN(rapid.Int64Range(0, 599_000), 1500, 1500).Example(seed) {
			now += instant(n % 2000)
			for _, at := range []instant{now, now - instant(n)} {
				if a.hasExactly(at) != accepted[at] {
					t.Fatalf("seed %d: a time %d ms ago is taken for accepted: %t", seed, now-at, !accepted[at])
				}
				if !accepted[at] {
					a.add(at, now.add(-defaultTolerance))
					accepted[at] = true
				}
			}
		}
		for at := range accepted {
			if !a.hasExactly(at) || !a.has(at) {
				t.Fatalf("seed %d: %d was forgotten", seed, at)
			}
		}
	}
}

func TestOneSendersForwardedMessagesTakeBoundedMemory(t *testing.T) {
	const now = instant(1e9)
	a := acceptedFrom(0)
	for at := now - 3*forgetBatch; at < now; at++ {
		a.add(at, now)
	}
	const first = now - 100_000
	for at := first; at < first+6*maxLate; at += 2 {
		a.add(at, now)
	}
	if !a.hasExactly(first) || a.hasExactly(first+6*maxLate-3) || len(a.late)+len(a.older) > maxLate+2 {
		t.Errorf("a time is forgotten or made up, or %d entries are kept", len(a.late)+len(a.older))
	}
}
