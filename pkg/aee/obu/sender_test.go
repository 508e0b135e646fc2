package obu

import (
	"bytes"
	"context"
	"encoding/binary"
	"io/fs"
	"slices"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestIDsChangeWithTheTokenThroughSlotsEpochsAndGroups(t *testing.T) {
	w := newWorldWith(t, schedule)
	u := w.unit()
	successor, key := w.succeed(2)
	must.Do(w.trust.Reload())
	must.Do(u.Install(successor.ID(), issue(u, successor, key, 0, 0)...))
	s, r := u.Awareness(), w.receiver(ReceiverConfig{})

	for _, change := range []time.Time{w.now().Add(slot), w.Group.EpochStart(1), w.Group.EpochStart(2)} {
		w.set(change.Add(-time.Millisecond))
		// The slot ends while the payload is being made.
		before := must.Get(s.Send(func(p Pseudonym) []byte {
			w.wait(time.Millisecond)
			return binary.BigEndian.AppendUint32(nil, p.StationID)
		}))
		after := say(s, "")
		if m := w.want(r, before.Data, nil); binary.BigEndian.Uint32(m.Payload) != PseudonymOf(m.Token).StationID {
			t.Error("a payload has the station ID of another token")
		}
		w.want(r, after.Data, nil)
		a, b := before.From, after.From
		if !after.Changed || a.Token == b.Token || a.LinkID == b.LinkID || a.StationID == b.StationID || b.LinkID[0]&3 != 2 {
			t.Errorf("at %v, %v became %v with changed=%t", change, a, b, after.Changed)
		}
	}
	w.set(w.Group.EpochStart(3))
	wantErr(t, errOf(try(s, "")), ErrNoCredential)
}

func TestNoTwoMessagesShareATime(t *testing.T) {
	w := newWorld(t)
	u := w.unit()
	senders := []*Sender{u.Awareness(), u.Awareness()}
	seen := map[uint32]bool{}
	for _, at := range []time.Duration{time.Minute, time.Minute, 9 * time.Minute, time.Minute + 3*time.Millisecond, slot - 2*time.Millisecond} {
		w.set(schedule.Start.Add(at))
		for i := range 6 {
			millis := must.Get(air.Parse(say(senders[i%2], "").Data)).Message.Millis()
			if off := (time.Duration(millis)*time.Millisecond - at).Abs(); seen[millis] || off > 20*time.Millisecond || millis >= 600_000 {
				t.Fatalf("at %v a message was dated %d", at, millis)
			}
			seen[millis] = true
		}
	}
}

func TestAMessageIsDatedAfterTheSlowWork(t *testing.T) {
	w := newWorld(t)
	cfg := w.config()
	var u *Unit
	var slowness time.Duration
	cfg.Now = func() time.Time {
		if slowness > 0 && len(u.signers) > 0 { // the group signature has been made
			w.wait(slowness)
			slowness = 0
		}
		return w.now()
	}
	u = w.enrol(w.open(cfg), 0, 0)
	for _, slowness = range []time.Duration{3 * time.Second, slot} {
		u.signers = nil
		frame := say(u.Awareness(), "").Data
		cfg.Now()
		w.want(w.receiver(ReceiverConfig{}), frame, nil)
	}
}

func TestEarlyHello(t *testing.T) {
	w := newWorld(t)
	s, r := w.unit().Awareness(), w.receiver(ReceiverConfig{})
	leads := map[time.Duration]bool{}
	for range 4 {
		current, change := say(s, ""), w.now().Add(slot)
		hello, at, err := s.EarlyHello()
		must.Do(err)
		lead := change.Sub(at)
		if leads[lead] || lead < 2*time.Second || lead > 58*time.Second || hello.From == current.From {
			t.Fatalf("the hello is %v early, from %v", lead, hello.From)
		}
		leads[lead] = true
		w.set(at)
		w.want(r, hello.Data, ErrHello)
		w.set(change)
		if lost := say(s, ""); lost.From != hello.From {
			t.Fatal("the early hello had another pseudonym")
		}
		w.want(r, say(s, "short").Data, nil)
	}
}

func TestPrecomputedHellosSurviveARestartAndAreUsed(t *testing.T) {
	w := newWorld(t)
	cfg := w.config()
	u := w.enrol(w.open(cfg), 0, 0)
	if made := must.Get(u.Precompute(t.Context(), day+slot)); made != 145 {
		t.Fatalf("made %d hellos", made)
	}
	stored := *u.hellos.Load()
	must.Do(u.Close())
	wantErr(t, errOf(try(u.Awareness(), "")), fs.ErrClosed)

	u = w.open(cfg)
	if got := u.Status().Precomputed; !got.Equal(w.now().Add(day+slot)) || must.Get(u.Precompute(t.Context(), day)) != 0 {
		t.Errorf("after a restart, hellos are ready until %v", got)
	}
	w.wait(day)
	frame := say(u.Awareness(), "").Data
	if !bytes.Equal(must.Get(air.Parse(frame)).GroupSignature, stored.of(must.Get(air.SlotAt(w.trust.groups(), w.now())))) {
		t.Error("the sender did not use the stored hello")
	}
	w.want(w.receiver(ReceiverConfig{}), frame, nil)

	w.set(w.Group.EpochEnd(0).Add(-2 * slot))
	if made := must.Get(u.Precompute(t.Context(), day)); made != 2 || len(*u.hellos.Load()) != 2 {
		t.Errorf("made %d hellos up to the last credential's end, and kept %d", made, len(*u.hellos.Load()))
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	wantErr(t, errOf(u.Precompute(ctx, day)), context.Canceled)
}

func TestAUnitsSendersShareOneScheduleAndEachStartsChanged(t *testing.T) {
	w := newWorld(t)
	u := w.unit()
	event := must.Get(u.StartEvent("here", time.Minute)).Event()
	for name, sender := range map[string]func() anySender{
		"awareness": func() anySender { return u.Awareness() },
		"session":   func() anySender { return must.Get(u.Join(event)) },
	} {
		full := 0
		for range 50 {
			w.wait(100 * time.Millisecond)
			f := say(sender(), "")
			if isFull(f) {
				full++
			}
			if !f.Changed {
				t.Fatalf("%s: a sender's first frame is not marked as changed", name)
			}
		}
		if full < 8 || full > 11 {
			t.Errorf("%s: %d frames of 50 are full", name, full)
		}
	}
}

func TestSendAsSignsUnderThatPseudonymOrSaysThatItHasChanged(t *testing.T) {
	w := newWorld(t)
	s, r := w.unit().Awareness(), w.receiver(ReceiverConfig{})
	w.wait(slot - time.Millisecond)
	me := must.Get(s.Pseudonym())
	f := must.Get(s.SendAs(me, []byte("hi")))
	if m := w.want(r, f.Data, nil); PseudonymOf(m.Token) != me || f.From != me || !f.Changed {
		t.Errorf("signed as %v, changed=%t, and not as %v", f.From, f.Changed, me)
	}
	if isFull(must.Get(s.SendAs(me, nil))) || !isFull(must.Get(s.SendFullAs(me, nil))) {
		t.Error("only the frame that was asked for should be full")
	}
	w.wait(time.Millisecond)
	wantErr(t, errOf(s.SendAs(me, nil)), ErrPseudonymChanged)
	if f = must.Get(s.SendAs(must.Get(s.Pseudonym()), nil)); !f.Changed || !isFull(f) {
		t.Error("the refusal used up the change of token")
	}
}

func TestAUnitKnowsItsOwnMessagesAfterARestart(t *testing.T) {
	w := newWorld(t)
	cfg, r := w.config(), w.receiver(ReceiverConfig{})
	u := w.enrol(w.open(cfg), 0, 0)
	platoon := must.Get(u.StartEvent("platoon", time.Minute))
	must.Do(r.Listen(platoon.Event()))
	own := []Message{w.want(r, say(u.Awareness(), "").Data, nil), w.want(r, say(platoon, "").Data, nil)}
	other := w.want(r, say(w.unit().Awareness(), "").Data, nil)
	must.Do(u.Close())
	w.wait(slot)
	if u = w.open(cfg); !u.IsOwn(own[0]) || !u.IsOwn(own[1]) || u.IsOwn(other) || u.IsOwn(Message{}) {
		t.Error("the unit mistakes whose a message is")
	}
}

func TestPayloadLimit(t *testing.T) {
	w := newWorld(t)
	s := w.unit().Awareness()
	if _, err := try(s, string(make([]byte, MaxPayload+1))); err == nil {
		t.Error("a payload past the limit was signed")
	}
	largest := say(s, string(make([]byte, MaxPayload)))
	if m := w.want(w.receiver(ReceiverConfig{}), largest.Data, nil); len(m.Payload) != MaxPayload || !largest.Changed {
		t.Errorf("got %d bytes, changed=%t", len(m.Payload), largest.Changed)
	}
}

// Whatever one vehicle puts on the air in one event must be of no help in
// finding it in another: not in the next slot, epoch or group, and not in an
// intersection or platoon at the same instant.
func TestNothingOfAVehicleRecursInAnotherEvent(t *testing.T) {
	w := newWorldWith(t, schedule)
	u := w.unit()
	successor, key := w.succeed(2)
	must.Do(w.trust.Reload())
	must.Do(u.Install(successor.ID(), issue(u, successor, key, 0, 0)...))
	must.Get(u.Precompute(t.Context(), 2*slot))

	events := map[string][][]byte{}
	note := func(event string, f Frame) {
		var fields [][]byte
		if i, err := air.ParseInvitation(f.Data); err == nil {
			fields = splitGroupSignature(i.GroupSignature)
		} else if m := must.Get(air.Parse(f.Data)); m.Kind == air.Hello {
			fields = splitGroupSignature(m.GroupSignature)
		} else {
			fields = append(splitGroupSignature(m.GroupSignature), m.Tag[:], m.EventSignature[:16], m.EventSignature[16:])
		}
		events[event] = slices.Concat(events[event], fields, [][]byte{f.From.LinkID[:], binary.BigEndian.AppendUint32(nil, f.From.StationID)})
	}
	s := u.Awareness()
	for _, at := range []time.Time{w.now(), w.now().Add(slot), w.Group.EpochStart(1), w.Group.EpochStart(2)} {
		w.set(at)
		senders := map[string]anySender{at.String(): s}
		for _, place := range []string{"junction-1", "junction-2", "platoon"} {
			session := must.Get(u.StartEvent(place, slot))
			senders[session.Event().String()] = session
			note(session.Event().String(), must.Get(session.Invite(nil)))
		}
		for event, sender := range senders {
			note(event, say(sender, "the same payload")) // full
			note(event, say(sender, "the same payload")) // short
		}
		early, _, err := s.EarlyHello()
		must.Do(err)
		note(at.Add(slot).String(), early)
	}
	for _, k := range u.keys.Load().keys {
		for _, c := range k.credentials {
			locator, exponent := c.Locator(), c.Exponent()
			events["the store"] = append(events["the store"], locator[:], exponent[:])
		}
	}

	// Any 8 bytes in common count, so that a shared half of a field shows too.
	owner := map[string]string{}
	for event, fields := range events {
		for _, field := range fields {
			for i := range max(len(field)-7, 1) {
				piece := string(field[i:min(i+8, len(field))])
				if other, seen := owner[piece]; seen && other != event {
					t.Errorf("%x occurs in %s and in %s", piece, other, event)
				}
				owner[piece] = event
			}
		}
	}
	if len(events) != 20 {
		t.Errorf("compared %d events", len(events))
	}
}

func splitGroupSignature(b []byte) [][]byte {
	if b == nil {
		return nil
	}
	return [][]byte{b[:48], b[48:96], b[96:144], b[144:160], b[160:192], b[192:224], b[224:256], b[256:]}
}
