package bench

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/pkg/aee"
)

// A fleet is a group and its vehicles in one event, with every table built.
type fleet struct {
	issuer   *aee.IssuerKey
	opener   *aee.OpenerKey
	group    *aee.Group
	event    *aee.Event // as a receiver holds it
	inCourt  *aee.Event // the same as a judge holds it
	vehicles []*vehicle
}

type vehicle struct {
	key        *aee.MemberKey
	request    *aee.JoinRequest
	credential *aee.Credential
	signer     *aee.Signer
	known      *aee.Sender // with a table
	cold       *aee.Sender // without one
	ecdsa      *ecdsa.PrivateKey
}

var eventName = []byte("bench")

func newFleet(size int) (*fleet, error) {
	f := &fleet{issuer: aee.GenerateIssuerKey(), opener: aee.GenerateOpenerKey()}
	schedule := aee.Schedule{Start: time.Unix(0, 0), Epoch: 7 * 24 * time.Hour, Slot: 10 * time.Minute}
	var err error
	if f.group, err = aee.NewGroup(schedule, f.issuer.Public(), f.opener.Public()); err != nil {
		return nil, err
	}
	if f.event, err = f.group.Event(0, eventName); err != nil {
		return nil, err
	}
	f.event.Precompute()
	if f.inCourt, err = f.group.Event(0, eventName); err != nil {
		return nil, err
	}
	for i := range size {
		v, err := f.enrol(fmt.Sprintf("BENCH%d", i))
		if err != nil {
			return nil, err
		}
		if err := f.introduce(v); err != nil {
			return nil, err
		}
		f.vehicles = append(f.vehicles, v)
	}
	return f, nil
}

func (f *fleet) enrol(name string) (*vehicle, error) {
	v := &vehicle{key: aee.GenerateMemberKey()}
	id, err := aee.ParseVehicleID(name)
	if err != nil {
		return nil, err
	}
	if v.request, err = v.key.Join(f.group, id); err != nil {
		return nil, err
	}
	if v.credential, err = f.issuer.Issue(v.request, 0); err != nil {
		return nil, err
	}
	v.ecdsa, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	return v, err
}

// introduce gives the vehicle a signer, and makes it known to the receiver.
func (f *fleet) introduce(v *vehicle) error {
	member, err := v.key.Accept(f.group, 0, v.credential)
	if err != nil {
		return err
	}
	if v.signer, err = member.Signer(f.event); err != nil {
		return err
	}
	v.signer.Precompute()
	hello, err := v.signer.GroupSign(nil)
	if err != nil {
		return err
	}
	if v.cold, err = f.event.Verify(hello, nil); err != nil {
		return err
	}
	v.known, err = f.event.Verify(hello, nil)
	v.known.Precompute()
	return err
}
