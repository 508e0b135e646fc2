package aee

import (
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

// A world is a group with both authorities' keys.
type world struct {
	issuer *IssuerKey
	opener *OpenerKey
	group  *Group
}

// A car is an enrolled member together with its row in the registration table.
type car struct {
	key        *MemberKey
	request    *JoinRequest
	credential *Credential
	member     *Member
}

func scheduleOf(start, epoch, slot int64) Schedule {
	return Schedule{time.Unix(start, 0), time.Duration(epoch) * time.Second, time.Duration(slot) * time.Second}
}

var weekly = scheduleOf(1_800_000_000, 7*86400, 600)

func newWorld(t testing.TB) *world {
	return newWorldFrom(t, GenerateIssuerKey(), GenerateOpenerKey(), weekly)
}

func newWorldFrom(t testing.TB, issuer *IssuerKey, opener *OpenerKey, s Schedule) *world {
	group, err := NewGroup(s, issuer.Public(), opener.Public())
	if err != nil {
		t.Fatal(err)
	}
	return &world{issuer, opener, group}
}

func (w *world) enrol(vehicle string, epoch Epoch) *car {
	return w.enrolKey(GenerateMemberKey(), vehicle, epoch)
}

func (w *world) enrolKey(key *MemberKey, vehicle string, epoch Epoch) *car {
	request := must.Get(key.Join(w.group, must.Get(ParseVehicleID(vehicle))))
	credential := must.Get(w.issuer.Issue(request, epoch))
	return &car{key, request, credential, must.Get(key.Accept(w.group, epoch, credential))}
}

func (w *world) event(epoch Epoch, name string) *Event {
	return must.Get(w.group.Event(epoch, []byte(name)))
}

// greet makes a group signature and verifies it from its bytes.
func (c *car) greet(e *Event, message []byte) (*Signer, *Sender) {
	signer := must.Get(c.member.Signer(e))
	sig := must.Get(ParseGroupSignature(must.Get(signer.GroupSign(message)).Bytes()))
	return signer, must.Get(e.Verify(sig, message))
}
