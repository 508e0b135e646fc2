package obu

import (
	"crypto/x509"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

func (w *world) controller(r *Receiver, place string) *Controller {
	id := must.Get(must.Get(w.Roadside.Intermediate("region-1")).Roadside(place))
	return must.Get(NewController(r, id.Key, id.Chain))
}

// announce signs any event under any identity, as a Controller will not.
func (w *world) announce(id *devpki.Identity, e Event) []byte {
	a := air.Announcement{Event: e.air, Chain: [][]byte{id.Chain[0].Raw}, Message: air.NewMessage(uint32(w.now().Sub(e.Start()).Milliseconds()), nil)}
	a.Signature = must.Get(device.SignBytes(id.Key, a.Signed(must.Get(e.air.In(w.trust.groups())))))
	return a.Bytes()
}

func TestIntersection(t *testing.T) {
	w := newWorld(t)
	const place = "Hauptstraße / 5th @ 100%"
	roadside, ears, u := w.receiver(ReceiverConfig{}), w.receiver(ReceiverConfig{}), w.unit()
	c := w.controller(roadside, place)
	wantErr(t, errOf(c.Announce(nil)), ErrOutsideEvent)
	event := must.Get(c.StartEvent(5 * time.Minute))
	old := must.Get(c.Announce(nil))
	a := must.Get(ears.ReceiveAnnouncement(must.Get(c.Announce([]byte("map")))))
	if a.Event() != event || event.Place() != place || string(a.Payload()) != "map" {
		t.Fatalf("announced %v with %q", a.Event(), a.Payload())
	}
	session, neighbour := must.Get(u.JoinAnnounced(a)), must.Get(w.unit().JoinAnnounced(a))
	m := w.want(roadside, say(session, "here").Data, nil)
	if again := w.want(roadside, say(must.Get(u.Join(event)), "posing as another").Data, nil); again.Token != m.Token {
		t.Error("one vehicle got two tokens")
	}

	overtaken, command := must.Get(c.Command(event, m.Token, []byte("wait"))), must.Get(c.Command(event, m.Token, []byte("go")))
	wantErr(t, errOf(neighbour.ReceiveCommand(command)), ErrNotAddressed)
	wantErr(t, errOf(must.Get(u.Join(event)).ReceiveCommand(command)), ErrUntrusted)
	wantErr(t, errOf(session.ReceiveCommand(forge(command))), ErrBadSignature)
	wantErr(t, errOf(session.ReceiveCommand(must.Get(w.controller(roadside, place).Command(event, m.Token, nil)))), ErrBadSignature)
	if got := must.Get(session.ReceiveCommand(command)); string(got.Payload) != "go" {
		t.Errorf("the command is %q", got.Payload)
	}
	wantErr(t, errOf(session.ReceiveCommand(overtaken)), ErrReplay)
	wantErr(t, errOf(must.Get(u.JoinAnnounced(a)).ReceiveCommand(command)), ErrReplay)

	// Changes within the same second still give new tokens.
	if between := must.Get(c.StartEvent(5*time.Minute - time.Second)); between == event {
		t.Error("the event did not change")
	}
	next := must.Get(c.StartEvent(5 * time.Minute))
	moved := must.Get(u.JoinAnnounced(must.Get(ears.ReceiveAnnouncement(must.Get(c.Announce(nil))))))
	if got := w.want(roadside, say(moved, "").Data, nil); got.Event != next || got.Token == m.Token || next.End().Sub(next.Start()) != 298*time.Second {
		t.Errorf("after the change: %+v", got)
	}
	wantErr(t, errOf(ears.ReceiveAnnouncement(old)), ErrReplay)
	w.want(roadside, say(session, "still crossing").Data, nil)
	roadside.Forget(event)
	w.want(roadside, say(session, "").Data, ErrUnknownSender)

	late := must.Get(c.Command(event, m.Token, nil))
	w.wait(3 * time.Second)
	wantErr(t, errOf(session.ReceiveCommand(late)), ErrStale)
	w.set(event.End())
	wantErr(t, errOf(try(session, "")), ErrOutsideEvent)
}

func TestAnnouncementsThatAreRefused(t *testing.T) {
	w := newWorld(t)
	r := w.receiver(ReceiverConfig{})
	here := must.Get(w.Roadside.Roadside("here"))
	event := must.Get(NewEvent("here", w.now().Add(-time.Minute), slot))
	stale := w.announce(here, event)
	w.wait(2001 * time.Millisecond)
	lapsed := w.Roadside.During(devpki.Validity{From: w.now().Add(-time.Hour), Until: w.now().Add(-time.Minute)})
	for name, c := range map[string]struct {
		frame []byte
		want  error
	}{
		"stale":                 {stale, ErrStale},
		"altered":               {forge(w.announce(here, event)), ErrBadSignature},
		"cut short":             {stale[:100], ErrMalformed},
		"another place":         {w.announce(must.Get(w.Roadside.Roadside("there")), event), ErrUntrusted},
		"a manufacturer's root": {w.announce(must.Get(w.Devices.Roadside("here")), event), ErrUntrusted},
		"a vehicle's name":      {w.announce(must.Get(w.Roadside.Device("here")), event), ErrUntrusted},
		"expired":               {w.announce(must.Get(lapsed.Roadside("here")), event), ErrUntrusted},
		"a slot":                {w.announce(here, must.Get(makeEvent("", w.now(), slot))), ErrMalformed},
	} {
		t.Run(name, func(t *testing.T) { wantErr(t, errOf(r.ReceiveAnnouncement(c.frame)), c.want) })
	}
	long := must.Get(r.ReceiveAnnouncement(w.announce(here, must.Get(NewEvent("here", w.now(), slot+time.Second)))))
	wantErr(t, errOf(w.unit().JoinAnnounced(long)), ErrPrivacyLimit)
	cfg := w.config()
	cfg.PrivacyLimit = time.Hour
	wantErr(t, errOf(w.enrol(w.open(cfg), 0, 0).JoinAnnounced(long)), nil)

	stranger := must.Get(w.Devices.Roadside("here"))
	wantErr(t, errOf(NewController(r, stranger.Key, stranger.Chain)), ErrUntrusted)
	for _, chain := range [][]*x509.Certificate{here.Chain, {nil}, nil} {
		if _, err := NewController(r, stranger.Key, chain); err == nil {
			t.Error("a controller took a key that is not its certificate's")
		}
	}
}

func TestPlatoon(t *testing.T) {
	w := newWorld(t)
	u, follower, r := w.unit(), w.unit(), w.receiver(ReceiverConfig{})
	wantErr(t, errOf(u.StartEvent("convoy", slot+time.Second)), ErrPrivacyLimit)
	leader := must.Get(u.StartEvent("convoy", slot))
	first, call := say(leader, "lead"), must.Get(leader.Invite([]byte("northbound")))
	w.want(r, first.Data, ErrUnknownEvent)

	hello := air.Invitation{Event: leader.Event().air, GroupSignature: leader.signer.hello, Message: air.NewMessage(0, nil)}
	wantErr(t, errOf(r.ReceiveInvitation(hello.Bytes())), ErrBadHello)
	wantErr(t, errOf(r.ReceiveInvitation(forge(call.Data))), ErrBadHello)
	m := must.Get(r.ReceiveInvitation(call.Data))
	wantErr(t, errOf(r.ReceiveInvitation(call.Data)), ErrReplay)
	must.Do(r.Listen(m.Event))
	if w.want(r, first.Data, nil).Token != m.Token || string(m.Payload) != "northbound" {
		t.Errorf("the invitation is %+v", m)
	}
	if got := w.want(r, say(must.Get(follower.Join(m.Event)), "").Data, nil); got.Event != m.Event || got.Token == m.Token {
		t.Errorf("the follower is %+v", got)
	}
	r.Forget(m.Event)
	must.Do(r.Listen(m.Event))
	w.want(r, first.Data, ErrReplay)

	agreed := must.Get(follower.Join(must.Get(NewEvent("depot", w.now().Add(time.Hour), time.Minute))))
	wantErr(t, errOf(try(agreed, "too soon")), ErrOutsideEvent)
	if _, err := u.Join(w.want(r, say(u.Awareness(), "").Data, nil).Event); err == nil {
		t.Error("a slot was joined as an event")
	}
}

func TestAnEventEndsWithItsEpoch(t *testing.T) {
	w := newWorld(t)
	u, r := w.unit(), w.receiver(ReceiverConfig{})
	w.set(w.Group.EpochEnd(0).Add(-1500 * time.Millisecond))
	across := must.Get(NewEvent("here", w.now(), time.Minute))
	if errOf(u.Join(across)) == nil || r.Listen(across) == nil {
		t.Error("an event that runs into the next epoch was taken")
	}
	if end := must.Get(u.StartEvent("here", time.Minute)).Event().End(); !end.Equal(w.Group.EpochEnd(0)) {
		t.Errorf("the event ends at %v", end)
	}
}

func TestListsOfEventsAndBlocksAreBounded(t *testing.T) {
	w := newWorld(t)
	r := w.receiver(ReceiverConfig{})
	event := func(i int) Event { return must.Get(NewEvent("here", w.now(), time.Duration(i+1)*time.Second)) }
	for i := range maxTold {
		must.Do(r.Listen(event(i)))
	}
	for i := range maxBlocked {
		must.Do(r.Block(event(0), aee.Token{byte(i), byte(i >> 8)}))
	}
	wantErr(t, r.Listen(event(maxTold)), ErrFull)
	wantErr(t, r.Block(event(1), aee.Token{}), ErrFull)
	w.wait(time.Minute)
	wantErr(t, r.Listen(event(maxTold)), nil)
	wantErr(t, r.Block(event(1), aee.Token{}), nil)
}

func FuzzEventText(f *testing.F) {
	for _, seed := range []string{"a@b@2031-03-01T10:00:00+02:00/5m", "@2031-03-01T10:00:00Z/24h", "x@1969-01-01T00:00:00Z/1s", "x@2031-03-01T10:00:00Z/-1s", "x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var e, again Event
		if e.UnmarshalText([]byte(text)) != nil || e.Start().Year() > 9999 {
			return
		}
		if err := again.UnmarshalText(must.Get(e.MarshalText())); err != nil || again != e || must.Get(ParseEvent(e.Name())) != e {
			t.Errorf("%v came back as %v, %v", e, again, err)
		}
	})
}
