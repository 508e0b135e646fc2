package obu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/unitstore"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	maxHellos = 4096
	// Saving in batches spares the flash, and a power cut costs one batch.
	helloBatch = 144
)

// hellos holds group signatures made ahead of their slots. Once published it
// never changes.
type hellos map[slotID][]byte

type slotID struct {
	group aee.GroupID
	start uint64
}

func (h hellos) of(s air.Scope) []byte {
	if s.Place != "" {
		return nil
	}
	return h[slotID{s.Group.ID(), s.Start}]
}

// Precompute makes and stores the group signatures of the slots from now until
// ahead has passed, as far as the unit has credentials and for 4,096 slots at
// most. Call it while parked. It returns how many it made, and keeps them even
// when ctx ends.
func (u *Unit) Precompute(ctx context.Context, ahead time.Duration) (made int, err error) {
	if ahead < 0 {
		return 0, fmt.Errorf("hellos are made for the time ahead, and %s is negative", ahead)
	}
	now, groups := u.now(), u.trust.groups()
	slot, err := air.SlotAt(groups, now)
	if err != nil {
		return 0, clockError(now)
	}
	c, err := u.credential(slot)
	if err != nil {
		return 0, err
	}
	batch := hellos{}
	for range maxHellos {
		if err = ctx.Err(); err != nil || !slot.Begin().Before(now.Add(ahead)) {
			break
		}
		if u.hellos.Load().of(slot) == nil {
			if err = batch.sign(c, slot); err != nil {
				break
			}
			made++
		}
		if len(batch) == helloBatch {
			if err := u.saveHellos(batch, now); err != nil {
				return made - len(batch), err
			}
			clear(batch)
		}
		var none error
		if slot, none = air.SlotAt(groups, slot.End()); none != nil {
			break
		}
		if c, none = u.credential(slot); none != nil {
			break
		}
	}
	if saveErr := u.saveHellos(batch, now); saveErr != nil {
		return made - len(batch), errors.Join(err, saveErr)
	}
	return made, err
}

func (h hellos) sign(c *credential, slot air.Scope) error {
	signer, err := c.signer(slot)
	if err != nil {
		return err
	}
	signature, err := signer.GroupSign(nil)
	if err != nil {
		return err
	}
	h[slotID{slot.Group.ID(), slot.Start}] = signature.Bytes()
	return nil
}

// saveHellos adds a batch, and drops the hellos of slots that are over.
func (u *Unit) saveHellos(batch hellos, now time.Time) error {
	if len(batch) == 0 {
		return nil
	}
	u.writing.Lock()
	defer u.writing.Unlock()
	if u.closed.Load() {
		return errClosed
	}
	all := maps.Clone(*u.hellos.Load())
	maps.Copy(all, batch)
	groups := u.trust.groups()
	var stored []unitstore.Hello
	for _, id := range slices.SortedFunc(maps.Keys(all), func(a, b slotID) int { return cmp.Compare(a.start, b.start) }) {
		slot, err := air.SlotAt(groups, time.Unix(int64(id.start), 0))
		if err != nil || slot.Group.ID() != id.group || !slot.End().After(now) || len(stored) == maxHellos {
			delete(all, id)
			continue
		}
		stored = append(stored, unitstore.Hello{Group: id.group[:], Start: id.start, Signature: all[id]})
	}
	if err := u.store.SaveHellos(stored); err != nil {
		return err
	}
	u.hellos.Store(&all)
	return nil
}

// loadHellos takes a damaged file for an empty one: hellos can be made again.
func (u *Unit) loadHellos() {
	all := hellos{}
	stored, err := u.store.Hellos()
	if err != nil {
		u.damage = append(u.damage, fmt.Errorf("the precomputed hellos are lost, so precompute them again: %w", err))
	}
	for _, h := range stored {
		if len(h.Group) == len(aee.GroupID{}) {
			all[slotID{aee.GroupID(h.Group), h.Start}] = h.Signature
		}
	}
	u.hellos.Store(&all)
}
