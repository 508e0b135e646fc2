package search

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

// An authority admits members who sign whatever a test wants, as no SDK would.
type authority struct {
	issuer *aee.IssuerKey
	group  *aee.Group
	groups *aee.Groups
}

func newAuthority(schedule aee.Schedule) authority {
	issuer := aee.GenerateIssuerKey()
	group := must.Get(aee.NewGroup(schedule, issuer.Public(), aee.GenerateOpenerKey().Public()))
	return authority{issuer, group, must.Get(aee.NewGroups(group))}
}

var weekly = aee.Schedule{Start: time.Unix(1_700_006_400, 0), Epoch: 7 * 24 * time.Hour, Slot: 10 * time.Minute}

type signer struct {
	*aee.Signer
	scope air.Scope
}

func (a authority) signer(e air.Event) signer {
	scope, key := must.Get(e.In(a.groups)), aee.GenerateMemberKey()
	request := must.Get(key.Join(a.group, must.Get(aee.ParseVehicleID("CAR-1"))))
	member := must.Get(key.Accept(a.group, scope.Epoch, must.Get(a.issuer.Issue(request, scope.Epoch))))
	return signer{must.Get(member.Signer(must.Get(scope.Open()))), scope}
}

func (s signer) heard(frame []byte) capture.Frame {
	return capture.Frame{Time: s.scope.Begin(), Data: frame}
}

func (s signer) hello() capture.Frame {
	return s.heard(air.Frame{Kind: air.Hello, Tag: s.scope.Tag(), GroupSignature: must.Get(s.GroupSign(nil)).Bytes()}.Bytes())
}

func (s signer) say(millis uint32, payload string) capture.Frame {
	m := air.NewMessage(millis, []byte(payload))
	return s.heard(air.Frame{Kind: air.Short, Tag: air.TokenTag(s.Token()), EventSignature: must.Get(s.EventSign(m)).Bytes(), Message: m}.Bytes())
}

// altered returns a copy of a frame with one byte cleared or set.
func altered(f capture.Frame, at int) capture.Frame {
	f.Data = slices.Clone(f.Data)
	f.Data[at] = 1 - min(f.Data[at], 1)
	return f
}

func payloads(r *Result) (said []string) {
	for _, p := range r.Messages() {
		said = append(said, string(p.Payload))
	}
	return said
}

func TestForgeriesHideNothingAndAreCounted(t *testing.T) {
	a := newAuthority(weekly)
	slot := air.Event{Start: uint64(weekly.Start.Unix()), Seconds: 600}
	car, unheard, forged, foreign := a.signer(slot), a.signer(slot), a.signer(slot), newAuthority(weekly).signer(slot)
	hello, first := car.hello(), car.say(5, "a")
	frames := []capture.Frame{
		altered(first, 10), first, first, car.say(5, "a"), car.say(5, "b"), car.say(599_999, "c"), car.say(600_000, "late"),
		unheard.say(1, "x"), altered(forged.hello(), 200), forged.say(1, "x"), foreign.hello(), foreign.say(1, "x"), car.heard([]byte{2, 0}),
	}
	for at := 149; at < 160; at++ { // the challenge
		frames = append(frames, altered(hello, at))
	}
	r := find(t, a.groups, append(frames, altered(hello, 100+5), hello), Query{})
	want := map[Reason]int{BadSignature: 1, Duplicate: 2, OutsideEvent: 1, NoHello: 1, BadHello: 1, UnknownEvent: 1, Malformed: 1}
	if got := payloads(r); !slices.Equal(got, []string{"a", "b", "c"}) || !maps.Equal(r.LeftOut, want) {
		t.Errorf("got %q, %q", got, r.Notes())
	}
	subject := must.Get(must.Get(r.Only()).ForFiling())
	if len(subject.GetEventMessages()) != 3 || !slices.Equal(subject.GetSignature(), hello.Data[5:]) {
		t.Errorf("filed %v", subject)
	}
}

func TestReplaysAreNotKept(t *testing.T) {
	a := newAuthority(weekly)
	car := a.signer(air.Event{Start: uint64(weekly.Start.Unix()), Seconds: 600})
	frames := append(slices.Repeat([]capture.Frame{car.say(1, "a"), car.say(2, "b")}, 3000), car.hello())
	if r := find(t, a.groups, frames, Query{Limit: 1024}); !slices.Equal(payloads(r), []string{"a", "b"}) || r.LeftOut[Duplicate] != 5998 {
		t.Errorf("got %q, %q", payloads(r), r.Notes())
	}
}

func TestEventsComeFromTheRecordingAndFromTheQuery(t *testing.T) {
	a := newAuthority(weekly)
	at := func(place string) signer {
		return a.signer(air.Event{Start: uint64(weekly.Start.Unix()) + 77, Seconds: 3600, Place: place})
	}
	crossing, platoon, depot := at("junction"), at("platoon"), at("depot")
	frames := []capture.Frame{
		crossing.say(3_000_000, "crossing"), crossing.hello(), platoon.hello(), platoon.say(1, "platoon"), depot.hello(), depot.say(2, "depot"),
		crossing.heard(air.Announcement{Event: crossing.scope.Event, Chain: [][]byte{{0}}, Message: air.NewMessage(0, nil)}.Bytes()),
		platoon.heard(air.Invitation{Event: platoon.scope.Event, GroupSignature: make([]byte, air.GroupSignatureSize), Message: air.NewMessage(0, nil)}.Bytes()),
	}
	if r := find(t, a.groups, frames, Query{}); !slices.Equal(payloads(r), []string{"platoon", "crossing"}) || r.LeftOut[UnknownEvent] != 1 {
		t.Errorf("got %q, %q", payloads(r), r.Notes())
	}
	q := Query{Events: []air.Event{depot.scope.Event}, Since: depot.scope.At(2)}
	if r := find(t, a.groups, frames, q); !slices.Equal(payloads(r), []string{"depot", "crossing"}) {
		t.Errorf("got %q, %q", payloads(r), r.Notes())
	}
}

func TestASlotOfASuccessorGroupIsFoundWithoutAClock(t *testing.T) {
	later := aee.Schedule{Start: weekly.Start.Add(100 * weekly.Epoch), Epoch: 24 * time.Hour, Slot: 20 * time.Minute}
	first, second := newAuthority(weekly), newAuthority(later)
	second.groups = must.Get(aee.NewGroups(first.group, second.group))
	car := second.signer(must.Get(air.SlotAt(second.groups, later.Start.AddDate(3, 0, 1))).Event)
	frames := []capture.Frame{car.hello(), car.say(0, "found")}
	frames[0].Time, frames[1].Time = time.Unix(0, 0), time.Unix(0, 0)
	if r := find(t, second.groups, frames, Query{}); !slices.Equal(payloads(r), []string{"found"}) {
		t.Errorf("%q", r.Notes())
	}
}

func TestAHelloAloneCanBeFiled(t *testing.T) {
	a := newAuthority(weekly)
	car := a.signer(air.Event{Start: uint64(weekly.Start.Unix()), Seconds: 600})
	frames := []capture.Frame{car.hello()}
	if r := find(t, a.groups, frames, Query{}); len(r.Senders) != 0 {
		t.Error("a hello, which anyone can relay, was listed")
	}
	r := find(t, a.groups, frames, Query{Tokens: []Prefix{must.Get(ParsePrefix(car.Token().String()[:9]))}})
	if s, err := r.Only(); err != nil || s.Token() != car.Token() {
		t.Errorf("got %v", err)
	}
}
