package obu

import (
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/aee-v2x/aee/internal/radio/unitstore"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A keyring is a snapshot of the store's keys. Once published it never changes.
type keyring struct {
	renewed time.Time
	keys    []memberKey // oldest first; the last of a group is the one to offer
}

type memberKey struct {
	group       aee.GroupID
	vehicle     aee.VehicleID
	secret      *aee.MemberKey
	first, last aee.Epoch // span every epoch that was asked for
	credentials []*credential
}

// A credential keeps its Member, which costs a pairing check and has tables.
type credential struct {
	*aee.Credential
	secret   *aee.MemberKey
	accepted atomic.Pointer[aee.Member]
}

func (c *credential) member(g *aee.Group) (*aee.Member, error) {
	if m := c.accepted.Load(); m != nil {
		return m, nil
	}
	m, err := c.secret.Accept(g, c.Epoch(), c.Credential)
	c.accepted.Store(m)
	return m, err
}

// newest returns the key to offer in a group, or nil.
func (r *keyring) newest(group aee.GroupID) *memberKey {
	for i, k := range slices.Backward(r.keys) {
		if k.group == group {
			return &r.keys[i]
		}
	}
	return nil
}

// credential returns the unit's one credential for an epoch, or nil.
func (r *keyring) credential(group aee.GroupID, epoch aee.Epoch) *credential {
	for _, k := range r.keys {
		for _, c := range k.credentials {
			if k.group == group && c.Epoch() == epoch {
				return c
			}
		}
	}
	return nil
}

// firstCredential returns the earliest time for which the unit may have a
// credential, or zero if it cannot tell.
func (r *keyring) firstCredential(groups *aee.Groups) (first instant) {
	for _, k := range r.keys {
		g, ok := groups.ByID(k.group)
		if !ok {
			return 0
		}
		for _, c := range k.credentials {
			if start := instantOf(g.EpochStart(c.Epoch())); first == 0 || start < first {
				first = start
			}
		}
	}
	return first
}

// change applies edit to a copy of the keyring, and publishes that once it is
// on disk.
func (u *Unit) change(edit func(*keyring) error) error {
	u.writing.Lock()
	defer u.writing.Unlock()
	if u.closed.Load() {
		return errClosed
	}
	ring := *u.keys.Load()
	ring.keys = slices.Clone(ring.keys)
	for i, k := range ring.keys {
		ring.keys[i].credentials = slices.Clone(k.credentials)
	}
	if err := edit(&ring); err != nil {
		return err
	}
	if err := u.store.SaveKeys(ring.stored()); err != nil {
		return fmt.Errorf("writing the store: %w", err)
	}
	u.keys.Store(&ring)
	return nil
}

func (r *keyring) stored() unitstore.Keys {
	var stored unitstore.Keys
	if !r.renewed.IsZero() {
		stored.Renewed = r.renewed.Unix()
	}
	for _, k := range r.keys {
		key := unitstore.Key{Group: k.group[:], Vehicle: k.vehicle, Secret: k.secret.Bytes(), FirstAsked: k.first, LastAsked: k.last}
		for _, c := range k.credentials {
			key.Credentials = append(key.Credentials, c.Bytes())
		}
		stored.Keys = append(stored.Keys, key)
	}
	return stored
}

func (u *Unit) loadKeys() error {
	stored, err := u.store.Keys()
	if err != nil {
		return err
	}
	ring := new(keyring)
	if stored.Renewed != 0 {
		ring.renewed = time.Unix(stored.Renewed, 0).UTC()
	}
	for _, key := range stored.Keys {
		secret, err := aee.ParseMemberKey(key.Secret)
		if err != nil || len(key.Group) != len(aee.GroupID{}) {
			return unitstore.ErrDamaged
		}
		k := memberKey{group: aee.GroupID(key.Group), vehicle: key.Vehicle, secret: secret, first: key.FirstAsked, last: key.LastAsked}
		for _, b := range key.Credentials {
			c, err := aee.ParseCredential(b)
			if err != nil {
				return unitstore.ErrDamaged
			}
			k.credentials = append(k.credentials, &credential{Credential: c, secret: secret})
		}
		ring.keys = append(ring.keys, k)
	}
	u.keys.Store(ring)
	return nil
}
