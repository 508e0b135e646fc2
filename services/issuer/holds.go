package issuer

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/pkg/aee"
)

// holdKey names a hold. An epoch can be held for several matters at once.
type holdKey struct {
	group     aee.GroupID
	epoch     aee.Epoch
	reference string
}

// hold keeps an epoch from retention until it is lifted.
type hold struct {
	holdKey

	id         int64
	start, end time.Time // of the epoch
	placed     holdAction
	lifted     *holdAction // nil while it stands
}

type holdAction struct {
	actor, reason string
	at            time.Time
}

// placeHold returns the standing hold if there is one already.
func (s *service) placeHold(ctx context.Context, key holdKey, o attribution) (*hold, error) {
	g := s.calendar.byID(key.group)
	if g == nil {
		return nil, errUnknownGroup
	}
	now := s.now()
	offer := s.calendar.offer(now)
	if !s.calendar.trusted.InForce(key.group, key.epoch) {
		return nil, validate.Invalid("this group was succeeded before its epoch %d; place the hold in its successor", key.epoch)
	}
	if len(offer) > 0 && !g.EpochStart(key.epoch).Before(offer[len(offer)-1].end()) {
		return nil, validate.Invalid("epoch %d is not on offer yet, so it has no registrations to hold", key.epoch)
	}
	return s.store.changeHold(ctx, key, func(tx holdTx, latest *hold) error {
		if latest != nil && latest.lifted == nil {
			return nil
		}
		switch dropped, err := tx.dropped(ctx, period{g, key.epoch}); {
		case err != nil:
			return err
		case dropped:
			return errEpochDropped
		}
		return tx.place(ctx, period{g, key.epoch}, key.reference, holdAction{o.actor, o.reason, now})
	})
}

// liftHold returns the hold as it is if it was lifted already.
func (s *service) liftHold(ctx context.Context, key holdKey, o attribution) (*hold, error) {
	return s.store.changeHold(ctx, key, func(tx holdTx, latest *hold) error {
		switch {
		case latest == nil:
			return errUnknownHold
		case latest.lifted != nil:
			return nil
		}
		return tx.lift(ctx, latest.id, holdAction{o.actor, o.reason, s.now()})
	})
}

// placeHolds holds each epoch that overlaps a range, and returns those apart
// from the ones that it came too late for. It goes by the database's epochs,
// which include those of a group that has left the trust directory.
func (s *service) placeHolds(ctx context.Context, r timeRange, reference string, o attribution) (held, dropped []hold, err error) {
	err = s.store.changeHolds(ctx, func(tx holdTx) error {
		epochs, err := tx.epochs(ctx, reference)
		if err != nil {
			return err
		}
		held, dropped = nil, nil
		for _, e := range epochs {
			h := hold{holdKey: holdKey{e.group.ID(), e.epoch, reference}, start: e.group.EpochStart(e.epoch), end: e.group.EpochEnd(e.epoch)}
			switch {
			case !h.start.Before(r.end) || !r.start.Before(h.end):
				continue
			case s.calendar.byID(h.group) != nil && !s.calendar.trusted.InForce(h.group, h.epoch):
				continue // its partition was made before its group got a successor
			case e.dropped:
				dropped = append(dropped, h)
				continue
			case !e.held:
				if err := tx.place(ctx, e.period, reference, holdAction{o.actor, o.reason, s.now()}); err != nil {
					return err
				}
			}
			held = append(held, h)
		}
		return nil
	})
	return held, dropped, err
}

// liftHolds ends the standing holds of a matter, and returns them.
func (s *service) liftHolds(ctx context.Context, reference string, o attribution) (lifted []hold, err error) {
	err = s.store.changeHolds(ctx, func(tx holdTx) error {
		all, err := tx.withReference(ctx, reference)
		if err != nil || len(all) == 0 {
			return cmp.Or[error](err, errUnknownReference)
		}
		lifted = slices.DeleteFunc(all, func(h hold) bool { return h.lifted != nil })
		for _, h := range lifted {
			if err := tx.lift(ctx, h.id, holdAction{o.actor, o.reason, s.now()}); err != nil {
				return err
			}
		}
		return nil
	})
	slices.SortFunc(lifted, func(a, b hold) int { return a.start.Compare(b.start) })
	return lifted, err
}
