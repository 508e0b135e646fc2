package obu

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/pkg/aee"
)

// maxIdleKeys bounds the keys that await an answer in one group.
const maxIdleKeys = 8

// JoinRequest returns the unit's request for the epochs from first to last of a
// trusted group. The member key is on disk before it returns, so a unit that
// dies at any point asks again with the same key.
//
// Package enrol calls JoinRequest and [Unit.Install]. Use them yourself only to
// reach the issuer in another way.
func (u *Unit) JoinRequest(group aee.GroupID, vehicle aee.VehicleID, first, last aee.Epoch) (*aee.JoinRequest, error) {
	g, err := u.trusted(group)
	if err != nil {
		return nil, err
	}
	var request *aee.JoinRequest
	err = u.change(func(r *keyring) (err error) {
		for _, k := range r.keys {
			if k.vehicle != vehicle && len(k.credentials) > 0 {
				return fmt.Errorf("the store belongs to vehicle %s, not %s; give each vehicle its own", k.vehicle, vehicle)
			}
		}
		if k := r.newest(group); k == nil || k.vehicle != vehicle {
			r.add(memberKey{group: group, vehicle: vehicle, first: first, last: last})
		}
		k := r.newest(group)
		k.first, k.last = min(k.first, first), max(k.last, last)
		request, err = k.secret.Join(g, vehicle)
		return err
	})
	if err != nil {
		return nil, err
	}
	return request, nil
}

// ReplaceKey makes a new member key for the unit's next requests in the given
// groups, or with none given in all. The issuer takes it only once a registrar
// has allowed a replacement. Until the new key's first epoch, the unit sends with
// the credentials that it has.
func (u *Unit) ReplaceKey(groups ...aee.GroupID) error {
	for _, id := range groups {
		if _, err := u.trusted(id); err != nil {
			return err
		}
	}
	return u.change(func(r *keyring) error {
		for _, g := range u.trust.groups().All() {
			if k := r.newest(g.ID()); k != nil && (len(groups) == 0 || slices.Contains(groups, k.group)) {
				r.add(memberKey{group: k.group, vehicle: k.vehicle, first: k.first, last: k.last})
			}
		}
		return nil
	})
}

// add gives k a fresh secret and makes it the newest key of its group.
func (r *keyring) add(k memberKey) {
	k.secret = aee.GenerateMemberKey()
	r.keys = append(r.keys, k)
	var idle []int
	for i, old := range r.keys {
		if old.group == k.group && len(old.credentials) == 0 {
			idle = append(idle, i)
		}
	}
	// The oldest stays: of them all, the issuer is likeliest to have bound it.
	if len(idle) > maxIdleKeys {
		r.keys = slices.Delete(r.keys, idle[1], idle[1]+1)
	}
}

// Install checks credentials that the issuer sent, and stores all or none.
// Installing one again is harmless.
func (u *Unit) Install(group aee.GroupID, credentials ...*aee.Credential) error {
	g, err := u.trusted(group)
	if err != nil {
		return err
	}
	if len(credentials) == 0 || slices.Contains(credentials, nil) {
		return errors.New("there is no credential to install")
	}
	return u.change(func(r *keyring) error {
		r.renewed = u.now().Truncate(time.Second).UTC()
		for _, c := range credentials {
			if err := r.install(g, c); err != nil {
				return err
			}
		}
		// A wrong clock must drop no credential, so the issuer has to agree:
		// the first epoch that it gave is the present one, or the one before.
		first := slices.MinFunc(credentials, func(a, b *aee.Credential) int { return cmp.Compare(a.Epoch(), b.Epoch()) }).Epoch()
		if present, err := g.EpochAt(r.renewed); err == nil && present >= first && present-first <= 1 {
			r.prune(u.trust.groups(), g.EpochStart(first))
		}
		return nil
	})
}

func (r *keyring) install(g *aee.Group, c *aee.Credential) error {
	epoch := c.Epoch()
	held := r.credential(g.ID(), epoch)
	if held != nil && subtle.ConstantTimeCompare(held.Bytes(), c.Bytes()) == 1 {
		return nil
	}
	for i, k := range slices.Backward(r.keys) {
		if k.group != g.ID() || epoch < k.first || epoch > k.last {
			continue
		}
		fitted := &credential{Credential: c, secret: k.secret}
		if _, err := fitted.member(g); err != nil {
			continue
		}
		// A second credential would be a second token in every event.
		if held == nil {
			r.keys[i].credentials = append(r.keys[i].credentials, fitted)
		}
		return nil
	}
	return fmt.Errorf("the credential for epoch %d answers no request of this unit", epoch)
}

// prune drops the credentials that ended before past, and the keys that are of
// no more use: whoever stole one could link its past events.
func (r *keyring) prune(groups *aee.Groups, past time.Time) {
	type owner struct {
		group   aee.GroupID
		vehicle aee.VehicleID
	}
	inForce, _, _ := groups.At(past)
	answered := map[owner]bool{} // by a newer key than the one at hand
	for i, k := range slices.Backward(r.keys) {
		g, ok := groups.ByID(k.group)
		if !ok {
			continue // the trust directory may be the one at fault
		}
		left := slices.DeleteFunc(k.credentials, func(c *credential) bool { return !g.EpochEnd(c.Epoch()).After(past) })
		r.keys[i].credentials = left
		succeeded := inForce != nil && inForce.Schedule().Start.After(g.Schedule().Start)
		if succeeded || len(left) == 0 && answered[owner{k.group, k.vehicle}] {
			r.keys = slices.Delete(r.keys, i, i+1)
		} else if len(left) > 0 {
			answered[owner{k.group, k.vehicle}] = true
		}
	}
}

func (u *Unit) trusted(id aee.GroupID) (*aee.Group, error) {
	g, ok := u.trust.groups().ByID(id)
	if !ok {
		return nil, fmt.Errorf("group %x is not in the unit's trust directory", id[:8])
	}
	return g, nil
}
