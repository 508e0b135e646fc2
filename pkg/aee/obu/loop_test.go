package obu

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

// loop fills in what the configuration lacks. By default nothing is precomputed,
// and any report fails the test.
func (w *world) loop(u *Unit, cfg LoopConfig) *Loop {
	cfg.Unit, cfg.Receiver = u, w.receiver(ReceiverConfig{HelloRate: 1000, TableMemory: -1})
	cfg.Compose = func(Pseudonym) []byte { return nil }
	if cfg.Report == nil {
		cfg.AheadSlots, cfg.Report = -1, func(err error) { w.t.Error("the loop reports:", err) }
	}
	l := must.Get(NewLoop(cfg))
	w.t.Cleanup(l.Close)
	return l
}

// A sighting is all that an observer has of a frame's timing.
type sighting struct {
	at   time.Time
	kind air.Kind
	from Pseudonym
}

// watch polls as the loop asks, and calls hear before each poll.
func (w *world) watch(l *Loop, until time.Time, hear func()) (seen []sighting) {
	for w.now().Before(until) {
		if hear != nil {
			hear()
		}
		frame, wait, err := l.Poll()
		if must.Do(err); frame.Data != nil {
			seen = append(seen, sighting{w.now(), air.Kind(frame.Data[0]), frame.From})
		}
		w.wait(wait)
	}
	return seen
}

func only(kind air.Kind, seen []sighting) []sighting {
	return slices.DeleteFunc(slices.Clone(seen), func(s sighting) bool { return s.kind != kind })
}

// among has the loop hear what each neighbour makes, every second and a half.
func (w *world) among(l *Loop, neighbours []*Sender, makeFrame func(*Sender) []byte) func() {
	var last time.Time
	return func() {
		if w.now().Sub(last) >= 1500*time.Millisecond {
			last = w.now()
			for _, s := range neighbours {
				l.Receive([][]byte{makeFrame(s)})
			}
		}
	}
}

// Ten-second slots keep the tests' last minute short.
func newWorldOfShortSlots(t *testing.T) (w *world, neighbours []*Sender) {
	short := schedule
	short.Slot = 10 * time.Second
	w = newWorldWith(t, short)
	for range crowd {
		neighbours = append(neighbours, w.enrol(w.open(w.config()), 0, 0).Awareness())
	}
	return w, neighbours
}

func TestEarlyHellosGoOutOnlyInACrowd(t *testing.T) {
	w, neighbours := newWorldOfShortSlots(t)
	u := w.unit()
	full := func(s *Sender) []byte { return warn(s) }
	for name, c := range map[string]struct {
		heard     []*Sender
		makeFrame func(*Sender) []byte
		want      int
	}{
		"alone":                  {nil, full, 0},
		"nineteen and its echo":  {append([]*Sender{u.Awareness()}, neighbours[1:]...), full, 0},
		"twenty relayed hellos":  {neighbours, func(s *Sender) []byte { return helloOf(warn(s)) }, 0},
		"twenty forged messages": {neighbours, func(s *Sender) []byte { return forge(warn(s)) }, 0},
		"twenty":                 {neighbours, full, earlyHellos},
	} {
		l, change := w.loop(u, LoopConfig{}), w.now().Add(10*time.Second)
		early := only(air.Hello, w.watch(l, change, w.among(l, c.heard, c.makeFrame)))
		if len(early) != c.want {
			t.Errorf("%s: %d early hellos", name, len(early))
		}
		for _, hello := range early {
			if hello.from != must.Get(u.Awareness().Pseudonym()) || change.Sub(hello.at) < defaultTolerance {
				t.Errorf("%s: an early hello is from %v, %v ahead", name, hello.from, change.Sub(hello.at))
			}
		}
	}
}

func TestAProgramThatPollsOnlyOnItsOwnTickSendsNoEarlyHelloAndIsTold(t *testing.T) {
	w, neighbours := newWorldOfShortSlots(t)
	reports := make(chan error, 1)
	l := w.loop(w.unit(), LoopConfig{AheadSlots: -1, Report: func(err error) { reports <- err }})
	hear := w.among(l, neighbours, func(s *Sender) []byte { return warn(s) })
	// Only a hello that falls due at a tick by chance goes out with a message.
	for end := w.now().Add(10200 * time.Millisecond); w.now().Before(end); w.wait(tenHertz) {
		hear()
		for range 2 {
			frame, _, err := l.Poll()
			if must.Do(err); frame.Data != nil && air.Kind(frame.Data[0]) == air.Hello {
				moments := earlyMoments(l.timers.following.scope.Event, frame.From.Token, earlyHellos)
				if !slices.ContainsFunc(moments, func(at instant) bool { return w.now().Sub(at.time()).Abs() <= backToBack }) {
					t.Fatal("an early hello was moved to the time of a message")
				}
			}
		}
	}
	wantErr(t, <-reports, errLatePolls)
}

// forgedShort returns a message of the present time under any tag.
func forgedShort(tag air.Tag, now time.Time) []byte {
	message := air.NewMessage(uint32(now.Sub(now.Truncate(slot)).Milliseconds()), nil)
	return air.Frame{Kind: air.Short, Tag: tag, EventSignature: make([]byte, air.EventSignatureSize), Message: message}.Bytes()
}

func forgedStranger(now time.Time) [][]byte {
	n := now.UnixMilli()
	return [][]byte{forgedShort(air.Tag{byte(n), byte(n >> 8), byte(n >> 16)}, now)}
}

// An observer who can tell anything of a vehicle's past from when its frames go
// out, or from how it answers strangers, can link it. So whatever that past was,
// the new slot must look exactly the same.
func TestNoTimingCarriesOverToTheNextPseudonym(t *testing.T) {
	w := newWorld(t)
	original := w.config()
	must.Do(w.enrol(w.open(original), 0, 0).Close())
	change := w.now().Add(slot)
	var first []sighting
	for _, past := range []struct {
		length  time.Duration
		flooded bool
	}{{0, false}, {37 * time.Millisecond, true}, {1234 * time.Millisecond, false}, {20*time.Second + 71*time.Millisecond, true}} {
		w.set(change.Add(-past.length))
		l := w.loop(w.copyOf(original), LoopConfig{})
		flood := func() { l.Receive(forgedStranger(w.now())) }
		w.watch(l, change, map[bool]func(){true: flood}[past.flooded])
		seen := w.watch(l, change.Add(3*time.Second), nil)
		if seen = append(seen, w.watch(l, change.Add(10*time.Second), flood)...); first == nil {
			first = seen
		}
		if !slices.Equal(seen, first) || len(only(air.Full, seen)) < 18 {
			t.Errorf("after %+v, the slot has %d full frames and begins at %v", past, len(only(air.Full, seen)), seen[0].at)
		}
	}
}

// A listener lets one vehicle hear a token, and tries that token on everyone in
// the next slot. The vehicle must answer as those do that never heard it.
func TestWhomAVehicleHeardDoesNotShowUnderItsNextPseudonym(t *testing.T) {
	w := newWorld(t)
	original, bait := w.config(), w.unit().Awareness()
	must.Do(w.enrol(w.open(original), 0, 0).Close())
	change := w.now().Add(slot)
	w.set(change.Add(-time.Second))
	old, own := warn(bait), warn(w.copyOf(original).Awareness())
	early, _, err := bait.EarlyHello()
	must.Do(err)

	for name, planted := range map[string][]byte{"a neighbour's old token": old, "its own old token": own, "an early hello": early.Data} {
		tag := air.TokenTag(must.Get(aee.PeekToken(must.Get(air.Parse(planted)).GroupSignature)))
		answer := func(heard ...[]byte) []sighting {
			w.set(change.Add(-time.Second))
			l := w.loop(w.copyOf(original), LoopConfig{})
			l.Receive(heard)
			w.watch(l, change.Add(3*time.Second), nil)
			probe := reshape(forgedShort(tag, w.now()), func(f *air.Frame) { f.EventSignature = must.Get(air.Parse(old)).EventSignature })
			l.Receive([][]byte{probe})
			return only(air.Full, w.watch(l, change.Add(4500*time.Millisecond), nil))
		}
		if marked, other := answer(planted), answer(); !slices.Equal(marked, other) || len(other) < introduction {
			t.Errorf("%s: a vehicle that heard it answers with %d hellos, and one that did not with %d", name, len(marked), len(other))
		}
	}
}

func TestACrowdIsGoneOnceTheClockStepsBack(t *testing.T) {
	w, neighbours := newWorldOfShortSlots(t)
	r := w.receiver(ReceiverConfig{HelloRate: 1000, TableMemory: -1})
	w.wait(9 * time.Second)
	var m Message
	for _, s := range neighbours {
		m = w.want(r, warn(s), nil)
	}
	now := instantOf(w.now())
	if !r.crowded(m.Event.air, aee.Token{}, now) || r.crowded(m.Event.air, aee.Token{}, now.add(-5*time.Second)) {
		t.Error("a crowd counts at the wrong time")
	}
}

func TestThePhaseOfMessagesIsNewInEachSlot(t *testing.T) {
	w := newWorld(t)
	l, phases := w.loop(w.unit(), LoopConfig{}), map[time.Duration]bool{}
	for range 20 {
		start := w.now()
		seen := w.watch(l, start.Add(300*time.Millisecond), nil)
		if len(seen) != 3 || seen[2].at.Sub(seen[0].at) != 2*tenHertz {
			t.Fatalf("the slot begins with %v", seen)
		}
		phases[seen[0].at.Sub(start)] = true
		w.set(start.Add(slot))
	}
	if len(phases) < 10 {
		t.Errorf("twenty slots have the phases %v", phases)
	}
}

func TestALoopAnswersStrangersButNotItsEcho(t *testing.T) {
	w := newWorld(t)
	u, stranger := w.unit(), w.unit().Awareness()
	l := w.loop(u, LoopConfig{})
	w.watch(l, w.now().Add(3*time.Second), nil)
	answers := func(frame []byte, want error) bool {
		wantErr(t, l.Receive([][]byte{frame})[0].Err, want)
		return len(only(air.Full, w.watch(l, w.now().Add(1500*time.Millisecond), nil))) >= introduction
	}
	own := warn(u.Awareness())
	if answers(say(u.Awareness(), "").Data, ErrEcho) {
		t.Error("the loop answers its own short frame")
	}
	if wantErr(t, l.Receive([][]byte{helloOf(own)})[0].Err, ErrEcho); answers(own, ErrEcho) {
		t.Error("the loop answers its own full frame")
	}
	wantErr(t, l.Receive([][]byte{own})[0].Err, ErrEcho) // a second copy is no neighbour's replay
	wantErr(t, l.Receive([][]byte{forge(warn(u.Awareness()))})[0].Err, ErrBadSignature)
	if answers(forgedShort(air.Tag{1}, w.now().Add(time.Minute)), ErrUnknownSender) {
		t.Error("the loop answers a message that cannot be of this slot")
	}
	if warn(stranger); !answers(say(stranger, "").Data, ErrUnknownSender) || answers(warn(stranger), nil) {
		t.Error("a stranger gets no introduction, or a second")
	}
	if !answers(warn(w.unit().Awareness()), nil) {
		t.Error("a stranger whose first frame is full gets no introduction")
	}
}

func TestALoopAnswersAStrangerInAPlatoon(t *testing.T) {
	w := newWorld(t)
	w.wait(time.Minute)
	u := w.unit()
	l, leader := w.loop(u, LoopConfig{}), must.Get(u.StartEvent("platoon", time.Minute))
	must.Do(l.receiver.Listen(leader.Event()))
	hellos := func() (n int) {
		for range 15 {
			if w.wait(tenHertz); isFull(say(leader, "")) {
				n++
			}
		}
		return n
	}
	hellos()
	before := hellos()
	wantErr(t, l.Receive([][]byte{warn(must.Get(w.unit().Join(leader.Event())))})[0].Err, nil)
	if after := hellos(); before >= introduction || after < introduction {
		t.Errorf("the leader sends %d hellos before a follower comes, and %d after", before, after)
	}
}

type renewerFunc func(context.Context, func(error))

func (f renewerFunc) KeepRenewed(ctx context.Context, report func(error)) { f(ctx, report) }

func TestALoopRenewsPrecomputesAndReports(t *testing.T) {
	w := newWorld(t)
	u, reports, online := w.open(w.config()), make(chan error, 10), make(chan struct{})
	offline := errors.New("offline")
	l := w.loop(u, LoopConfig{AheadSlots: 4, Report: func(err error) { reports <- err }, Renewer: renewerFunc(func(_ context.Context, report func(error)) {
		report(offline)
		<-online
		w.enrol(u, 0, 0)
	})})
	wantErr(t, <-reports, offline)
	if _, wait, err := l.Poll(); !errors.Is(err, ErrNoCredential) || wait != tenHertz {
		t.Fatalf("before renewing, Poll gives %v and %v", wait, err)
	}
	close(online)
	start := w.now()
	for _, step := range []struct{ at, ready time.Duration }{{0, 4 * slot}, {2*slot + slot/2, 7 * slot}} {
		w.set(start.Add(step.at))
		must.Eventually(t, "the hellos are ready", func() bool {
			_, _, err := l.Poll()
			return err == nil && u.Status().Precomputed.Equal(start.Add(step.ready))
		})
		say(u.Awareness(), "")
	}
	w.set(start)
	w.watch(l, start.Add(time.Second), nil)
	wantErr(t, <-reports, ErrSlotReused)
}
