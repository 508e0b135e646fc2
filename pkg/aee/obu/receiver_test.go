package obu

import (
	"bytes"
	"encoding/csv"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestVectorCapture(t *testing.T) {
	rows := must.Get(csv.NewReader(bytes.NewReader(must.Get(os.ReadFile("testdata/vectors/capture.csv")))).ReadAll())[1:]
	w := &world{t: t, trust: must.Get(OpenTrust("testdata/vectors/trust"))}
	single, batched := w.receiver(ReceiverConfig{}), w.receiver(ReceiverConfig{})
	for _, row := range rows {
		w.clock.Store(must.Get(strconv.ParseInt(row[0], 10, 64)))
		frame := must.Get(hex.DecodeString(row[1]))
		_, err := single.Receive(frame)
		if inBatch := batched.ReceiveBatch([][]byte{frame})[0].Err; (err == nil) != (row[2] == "true") || !errors.Is(inBatch, err) {
			t.Errorf("%s: got %v, and in a batch %v", row[3], err, inBatch)
		}
	}
}

func TestAReceiverSaysWhyAndRecoversAtTheNextHello(t *testing.T) {
	w := newWorld(t)
	s, r := w.unit().Awareness(), w.receiver(ReceiverConfig{})
	missed := say(s, "")
	w.want(r, say(s, "").Data, ErrUnknownSender)
	w.want(r, forge(helloOf(missed.Data)), ErrBadHello)
	w.wait(time.Second)
	w.want(r, say(s, "").Data, nil)
	w.want(r, say(s, "").Data, nil)
	if m := w.want(r, forge(missed.Data), ErrBadSignature); !reflect.DeepEqual(m, Message{}) {
		t.Errorf("a forgery was pinned on a sender: %+v", m)
	}
}

func TestToleranceIsASettingAndInclusive(t *testing.T) {
	w := newWorld(t)
	w.wait(time.Minute)
	sent, frame := w.now(), say(w.unit().Awareness(), "").Data
	for _, tolerance := range []time.Duration{40 * time.Millisecond, 30 * time.Second} {
		for skew, want := range map[time.Duration]error{
			tolerance: nil, -tolerance: nil, tolerance + time.Millisecond: ErrStale, -tolerance - time.Millisecond: ErrFuture,
		} {
			w.set(sent.Add(skew))
			w.want(w.receiver(ReceiverConfig{Tolerance: tolerance}), frame, want)
		}
	}
}

func TestHelloWindow(t *testing.T) {
	for _, length := range []time.Duration{time.Second, slot, day} {
		short := schedule
		short.Slot = length
		w := newWorldWith(t, short)
		u := w.unit()
		for _, start := range []time.Time{schedule.Start, w.Group.EpochStart(1)} {
			w.set(start)
			hello := helloOf(say(u.Awareness(), "").Data)
			for at, want := range map[time.Duration]error{
				-time.Minute - time.Millisecond: ErrUnknownEvent, -time.Minute: ErrHello,
				length + 2*time.Second: ErrHello, length + 2001*time.Millisecond: ErrUnknownEvent,
			} {
				w.set(start.Add(at))
				w.want(w.receiver(ReceiverConfig{}), hello, want)
			}
		}
	}
}

func TestAStaleFullMessageStillIntroducesItsSender(t *testing.T) {
	w := newWorld(t)
	cfg := w.config()
	cfg.HelloInterval = time.Hour
	s, r := w.enrol(w.open(cfg), 0, 0).Awareness(), w.receiver(ReceiverConfig{})
	full := say(s, "")
	w.wait(time.Minute)
	if m := w.want(r, full.Data, ErrStale); m.Token != full.From.Token {
		t.Error("the refusal does not name the new sender")
	}
	w.want(r, say(s, "").Data, nil)
}

func TestAClockThatStepsBackReadmitsNoReplay(t *testing.T) {
	w := newWorld(t)
	u, other := w.unit(), w.unit().Awareness()
	for name, meanwhile := range map[string]func(*Receiver, anySender){
		"many messages later": func(r *Receiver, s anySender) {
			for range 3 * forgetBatch {
				w.wait(100 * time.Millisecond)
				w.want(r, say(s, "").Data, nil)
			}
		},
		"its sender displaced": func(r *Receiver, _ anySender) {
			w.wait(time.Minute)
			w.want(r, say(other, "").Data, nil)
		},
		"its event dropped": func(r *Receiver, _ anySender) {
			w.wait(day)
			w.want(r, nil, ErrMalformed)
			w.want(r, say(other, "").Data, nil)
		},
		"a reset to 1970": func(r *Receiver, s anySender) {
			frame := say(s, "").Data
			w.clock.Store(0)
			w.want(r, frame, ErrUnknownSender)
		},
	} {
		w.wait(slot)
		s, r, then := u.Awareness(), w.receiver(ReceiverConfig{MaxSenders: 1}), w.now()
		first := say(s, name).Data
		w.want(r, first, nil)
		meanwhile(r, s)
		w.set(then)
		w.want(r, first, ErrReplay)
		w.wait(2 * time.Minute)
		w.want(r, say(s, "a fresh one").Data, nil)
		w.set(then)
	}
}

func TestADroppedSenderCostsNoOtherAMessage(t *testing.T) {
	w := newWorld(t)
	r, then := w.receiver(ReceiverConfig{}), w.now()
	early := say(w.unit().Awareness(), "").Data
	w.wait(time.Minute)
	w.want(r, say(w.unit().Awareness(), "").Data, nil)
	w.wait(time.Hour)
	w.want(r, early, ErrUnknownEvent)
	w.set(then) // as when two captures are joined
	w.want(r, early, nil)
}

func TestSendersAndTheirHistorySurviveAClockGlitch(t *testing.T) {
	w := newWorld(t)
	s := w.unit().Awareness()
	for _, glitch := range []time.Duration{time.Hour, -time.Hour, 21 * time.Minute, 3000 * day, -w.now().Sub(time.Unix(0, 0))} {
		r := w.receiver(ReceiverConfig{})
		m := w.want(r, must.Get(s.SendFull(func(Pseudonym) []byte { return []byte{0xc0, 0xff, 0xee} })).Data, nil)
		short, right := say(s, "").Data, w.now()
		for i := range 100 {
			w.set(right.Add(glitch + time.Duration(i)*time.Second))
			w.want(r, short, ErrUnknownSender)
		}
		w.set(right)
		var file bytes.Buffer
		if must.Do(r.Export(&file, m.Event, m.Token)); !bytes.Contains(file.Bytes(), []byte("c0ffee")) {
			t.Errorf("after a step of %v the history is gone", glitch)
		}
		w.want(r, short, nil)
	}
}

func TestSendersAreDroppedAfterTheirEventAndAfterAJumpThatLasts(t *testing.T) {
	w := newWorld(t)
	frame, start := say(w.unit().Awareness(), "").Data, w.now()
	for jump, kept := range map[time.Duration]time.Duration{0: slot + afterlife, time.Hour: afterlife} {
		w.set(start)
		r := w.receiver(ReceiverConfig{})
		w.want(r, frame, nil)
		w.wait(jump)
		for r.peers > 0 && w.now().Before(start.Add(day)) {
			w.wait(time.Second)
			r.ReceiveBatch(nil)
		}
		if got := w.now().Sub(start) - jump; got != kept+time.Second {
			t.Errorf("after a jump of %v the sender was kept for %v", jump, got)
		}
	}
}

func TestExportAsPcap(t *testing.T) {
	w := newWorld(t)
	f, r := say(w.unit().Awareness(), "hi"), w.receiver(ReceiverConfig{})
	m := w.want(r, f.Data, nil)
	for on, etherType := range map[Carrier][]byte{CarrierWSMP: {0x88, 0xdc}, CarrierGeoNetworking: {0x89, 0x47}} {
		var file bytes.Buffer
		must.Do(r.ExportPcap(&file, m.Event, m.Token, on))
		if bytes.Count(file.Bytes(), slices.Concat(f.From.LinkID[:], etherType)) != 2 || !bytes.Contains(file.Bytes(), must.Get(Wrap(helloOf(f.Data)))) {
			t.Errorf("carrier %d gave %x", on, file.Bytes())
		}
	}
	if r.ExportPcap(io.Discard, m.Event, m.Token, 2) == nil {
		t.Error("an unknown carrier was taken")
	}
}

func TestTwoSessionsInOneEventNeverShareATime(t *testing.T) {
	w := newWorld(t)
	u, r := w.unit(), w.receiver(ReceiverConfig{})
	first := must.Get(u.StartEvent("here", time.Minute))
	must.Do(r.Listen(first.Event()))
	for i := range maxSigners {
		must.Get(u.StartEvent("there", time.Minute+time.Duration(i)*time.Second))
	}
	w.want(r, say(first, "").Data, nil)
	w.want(r, say(must.Get(u.Join(first.Event())), "").Data, nil)
}

func TestDroppedEventsTakeBoundedMemoryAndStillRefuseReplays(t *testing.T) {
	w := newWorld(t)
	r, then := w.receiver(ReceiverConfig{}), w.now()
	frame := say(w.unit().Awareness(), "").Data
	w.want(r, frame, nil)
	for range 2 * maxFloors {
		w.wait(slot)
		r.lock(instantOf(w.now()))
		r.remember(senderKey{event: r.open[1].Event}, instantOf(w.now())+1) // as if a sender had come and gone
		r.mu.Unlock()
	}
	if len(r.floors) > maxFloors || len(r.events) > 3 || r.peers != 0 || len(r.byTag) != 0 {
		t.Errorf("%d floors, %d events and %d senders are left", len(r.floors), len(r.events), r.peers)
	}
	w.set(then)
	w.want(r, frame, ErrReplay)
}

func TestAFloodOfBadHellosCannotStarveOrDisplaceKnownSenders(t *testing.T) {
	w := newWorld(t)
	known, newcomer := w.unit().Awareness(), w.unit().Awareness()
	r := w.receiver(ReceiverConfig{HelloRate: 3, MaxSenders: 2})
	full := say(known, "").Data
	w.want(r, full, nil)
	for _, step := range []struct {
		wait     time.Duration
		verified int
	}{{time.Minute, 6}, {time.Second, 3}, {-30 * time.Second, 0}, {time.Second, 3}} {
		w.wait(step.wait)
		for i := range 500 {
			want := ErrOverBudget
			if i < step.verified {
				want = ErrBadHello
			}
			w.want(r, badHello(full, i), want)
		}
		w.want(r, say(known, "a full message, whose hello costs nothing").Data, nil)
	}
	w.wait(time.Second)
	w.want(r, say(newcomer, "").Data, nil)
}

func TestOnlyAQuietSenderGivesUpItsPlace(t *testing.T) {
	w := newWorld(t)
	a, b, relayed := w.unit().Awareness(), w.unit().Awareness(), helloOf(say(w.unit().Awareness(), "").Data)
	r := w.receiver(ReceiverConfig{MaxSenders: 1})
	w.want(r, relayed, ErrHello)
	w.want(r, say(a, "").Data, nil)
	w.want(r, relayed, ErrFull)
	w.want(r, say(b, "").Data, ErrFull)
	w.want(r, say(a, "").Data, nil)
	w.wait(5 * time.Second)
	w.want(r, say(b, "").Data, nil)
}

// Finding real collisions takes 2^16 tokens, so the test relabels instead.
func TestWhereTagsCollideBothAreTried(t *testing.T) {
	w := newWorld(t)
	r, u := w.receiver(ReceiverConfig{}), w.unit()
	platoon := must.Get(u.StartEvent("platoon", time.Minute))
	must.Do(r.Listen(platoon.Event()))
	eventTag, tokenTag := air.Tag{1}, air.Tag{2}
	for _, v := range r.open {
		v.tag = eventTag
	}
	relabel := func(f Frame, tag air.Tag) []byte { return reshape(f.Data, func(f *air.Frame) { f.Tag = tag }) }
	senders := []anySender{u.Awareness(), w.unit().Awareness(), platoon}
	for _, s := range senders {
		f := say(s, "")
		w.want(r, relabel(f, eventTag), nil)
		r.byTag[tokenTag] = append(r.byTag[tokenTag], r.byTag[air.TokenTag(f.From.Token)]...)
	}
	for _, s := range senders { // all at one time, so each is a replay for those before it
		f, g := say(s, "single"), say(s, "batched")
		results := r.ReceiveBatch([][]byte{forge(relabel(g, tokenTag)), relabel(g, tokenTag)})
		if w.want(r, relabel(f, tokenTag), nil).Token != f.From.Token || results[0].Err == nil || results[1].Message.Token != g.From.Token {
			t.Errorf("a message went to the wrong sender: %+v", results)
		}
	}
}

func TestABatchGivesTheVerdictsOfSingleFrames(t *testing.T) {
	w := newWorld(t)
	var pool [][]byte
	for range 3 {
		s := w.unit().Awareness()
		full, short := say(s, "a").Data, say(s, "b").Data
		pool = append(pool, full, short, say(s, "c").Data, helloOf(full), forge(full), forge(short), short[:40])
	}
	random := rapid.SliceOfN(rapid.SampledFrom(pool), 0, 60)
	for seed := range 30 {
		frames := random.Example(seed)
		single := w.receiver(ReceiverConfig{TableMemory: -1})
		for i, got := range w.receiver(ReceiverConfig{TableMemory: -1}).ReceiveBatch(frames) {
			if m, err := single.Receive(frames[i]); !reflect.DeepEqual(got, Result{m, err}) {
				t.Fatalf("seed %d, frame %d: got %+v, want %+v, %v", seed, i, got, m, err)
			}
		}
	}
}

func TestConcurrentCopiesAreAcceptedOnce(t *testing.T) {
	w := newWorld(t)
	var frames [][]byte
	for range 3 {
		for s, i := w.unit().Awareness(), 0; i < 20; i++ {
			frames = append(frames, say(s, "").Data)
		}
	}
	r := w.receiver(ReceiverConfig{})
	var accepted atomic.Int64
	var group sync.WaitGroup
	for size := 1; size <= 4; size++ {
		group.Go(func() {
			for batch := range slices.Chunk(frames, size) {
				for _, result := range r.ReceiveBatch(batch) {
					if m := result.Message; result.Err == nil && r.Export(io.Discard, m.Event, m.Token) == nil {
						accepted.Add(1)
					}
				}
			}
		})
	}
	group.Wait()
	if accepted.Load() != int64(len(frames)) {
		t.Errorf("accepted %d of %d", accepted.Load(), len(frames))
	}
}

func TestBlockAndExport(t *testing.T) {
	w := newWorld(t)
	s, bystander := w.unit().Awareness(), w.unit().Awareness()
	r := w.receiver(ReceiverConfig{History: 1000})
	var m Message
	for i := range 50 {
		w.wait(100 * time.Millisecond)
		frame := say(s, strconv.Itoa(i)).Data
		w.want(r, forge(frame), ErrBadSignature)
		m = w.want(r, frame, nil)
		w.want(r, say(bystander, "bystander").Data, nil)
	}
	must.Do(r.Block(m.Event, m.Token))
	w.want(r, say(s, "short").Data, ErrBlocked)
	w.wait(time.Second)
	w.want(r, say(s, "full").Data, ErrBlocked)
	w.wait(slot)
	w.want(r, say(s, "the block ends with the event").Data, nil)

	var file bytes.Buffer
	must.Do(r.Export(&file, m.Event, m.Token))
	w.wait(day)
	w.want(r, say(s, "").Data, nil)
	wantErr(t, r.Export(io.Discard, m.Event, m.Token), ErrUnknownSender)

	var payloads []string
	court, rows := w.receiver(ReceiverConfig{}), capture.NewReader(&file)
	for row, err := rows.Read(); err == nil; row, err = rows.Read() {
		w.set(row.Time)
		if got, err := court.Receive(row.Data); err == nil && got.Token == m.Token {
			payloads = append(payloads, string(got.Payload))
		} else {
			wantErr(t, err, ErrHello)
		}
	}
	if n := len(payloads); n < 11 || n > 15 || payloads[0] != strconv.Itoa(50-n) || payloads[n-1] != "49" {
		t.Errorf("the capture holds %q", payloads)
	}
}

func FuzzReceive(f *testing.F) {
	w := newWorld(f)
	// With the sample's keys, the seeds verify in every worker process.
	w.trust = must.Get(OpenTrust("testdata/v1/trust"))
	cfg := w.config()
	must.Do(os.CopyFS(cfg.Dir, os.DirFS("testdata/v1/plain")))
	u, r := w.open(cfg), w.receiver(ReceiverConfig{})
	session, roadside := must.Get(u.StartEvent("here", time.Minute)), must.Get(w.Roadside.Roadside("here"))
	session.controller = roadside.Chain[0]
	must.Do(r.Listen(session.Event()))
	command := air.Command{Tag: session.signer.tag, To: session.Pseudonym().Token, Message: air.NewMessage(0, []byte("genuine"))}
	command.Signature = must.Get(device.SignBytes(roadside.Key, command.Signed(session.signer.scope)))
	for _, seed := range [][]byte{
		say(session, "genuine").Data, say(session, "genuine").Data, helloOf(say(u.Awareness(), "").Data),
		must.Get(session.Invite([]byte("genuine"))).Data, w.announce(roadside, session.Event()), command.Bytes(),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		r.hellos.spent, r.invitations.spent = 0, 0 // the clock stands still
		verdict := func(payload []byte, err error) {
			if _, typed := errors.AsType[Refusal](err); !typed && (err != nil || string(payload) != "genuine") {
				t.Fatalf("got %q, %v", payload, err)
			}
		}
		m, err := r.Receive(frame)
		verdict(m.Payload, err)
		m, err = r.ReceiveInvitation(frame)
		verdict(m.Payload, err)
		command, err := session.ReceiveCommand(frame)
		verdict(command.Payload, err)
		if a, err := r.ReceiveAnnouncement(frame); err == nil {
			verdict(a.Payload(), nil)
		} else {
			verdict(nil, err)
		}
	})
}
