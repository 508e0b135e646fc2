package issuer

import (
	"context"
	"database/sql"
	"slices"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/pkg/aee"
)

// retentionLock is taken to change a hold and to drop an epoch, so that a hold
// is either in time or refused.
const retentionLock = "retention"

const selectHolds = `
	SELECT h.id, g.encoding, h.epoch, h.reference, h.actor, h.reason, h.acted_at,
	       l.hold IS NOT NULL, coalesce(l.actor, ''), coalesce(l.reason, ''), l.acted_at
	FROM holds h JOIN groups g ON g.number = h.group_no LEFT JOIN hold_lifts l ON l.hold = h.id`

// holdScanner returns a function that scans holds, and parses each group only once.
func holdScanner() func(*sql.Rows, *hold) error {
	groups := make(map[string]*aee.Group)
	return func(rows *sql.Rows, h *hold) error {
		var (
			encoding []byte
			isLifted bool
			lifted   holdAction
		)
		err := rows.Scan(&h.id, &encoding, &h.epoch, &h.reference, &h.placed.actor, &h.placed.reason, database.IntoTime(&h.placed.at),
			&isLifted, &lifted.actor, &lifted.reason, database.IntoTime(&lifted.at))
		if err != nil {
			return err
		}
		g := groups[string(encoding)]
		if g == nil {
			if g, err = aee.ParseGroup(encoding); err != nil {
				return err
			}
			groups[string(encoding)] = g
		}
		h.group, h.start, h.end = g.ID(), g.EpochStart(h.epoch), g.EpochEnd(h.epoch)
		if isLifted {
			h.lifted = &lifted
		}
		return nil
	}
}

// holds returns up to limit holds that were placed after the one given.
func (s store) holds(ctx context.Context, withLifted bool, after int64, limit int) ([]hold, error) {
	return collect(ctx, s.db, stmt(selectHolds+" WHERE h.id > $1 AND ($2 OR l.hold IS NULL) ORDER BY h.id LIMIT $3", after, withLifted, limit), holdScanner())
}

// holdTx is a transaction that has the retention lock.
type holdTx struct{ tx *database.Tx }

func (s store) changeHolds(ctx context.Context, change func(holdTx) error) error {
	return s.db.Tx(ctx, func(tx *database.Tx) error {
		if err := tx.Lock(ctx, retentionLock); err != nil {
			return err
		}
		if err := change(holdTx{tx}); err != nil {
			return err
		}
		return run(ctx, tx, awaitStandby)
	})
}

// changeHold gives decide the latest hold under a key, or nil, and returns the latest after it.
func (s store) changeHold(ctx context.Context, key holdKey, decide func(tx holdTx, latest *hold) error) (latest *hold, err error) {
	err = s.changeHolds(ctx, func(tx holdTx) error {
		if latest, err = tx.latest(ctx, key); err != nil {
			return err
		}
		if err := decide(tx, latest); err != nil {
			return err
		}
		latest, err = tx.latest(ctx, key)
		return err
	})
	return latest, err
}

// recordedEpoch is an epoch that has registrations, or had them.
type recordedEpoch struct {
	period

	dropped, held bool
}

// epochs returns every epoch, oldest first, and whether it is held under a reference.
func (h holdTx) epochs(ctx context.Context, reference string) (all []recordedEpoch, err error) {
	groups, err := readGroups(ctx, h.tx)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(groups, func(a, b group) int { return a.Schedule().Start.Compare(b.Schedule().Start) })
	for i := range groups {
		epochs, err := collect(ctx, h.tx, stmt(`
			SELECT epoch, dropped_at IS NOT NULL, EXISTS (
				SELECT 1 FROM holds h WHERE h.group_no = $1 AND h.epoch = e.epoch AND h.reference = $2 AND h.id NOT IN (SELECT hold FROM hold_lifts))
			FROM epochs e WHERE group_no = $1 ORDER BY epoch`, groups[i].number, reference),
			func(rows *sql.Rows, e *recordedEpoch) error {
				e.group = &groups[i]
				return rows.Scan(&e.epoch, &e.dropped, &e.held)
			})
		if err != nil {
			return nil, err
		}
		all = append(all, epochs...)
	}
	return all, nil
}

func (h holdTx) withReference(ctx context.Context, reference string) ([]hold, error) {
	return collect(ctx, h.tx, stmt(selectHolds+" WHERE h.reference = $1", reference), holdScanner())
}

func (h holdTx) latest(ctx context.Context, key holdKey) (*hold, error) {
	found, err := collect(ctx, h.tx, stmt(selectHolds+" WHERE g.id = $1 AND h.epoch = $2 AND h.reference = $3 ORDER BY h.id DESC LIMIT 1",
		key.group[:], key.epoch, key.reference), holdScanner())
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return &found[0], nil
}

func (h holdTx) dropped(ctx context.Context, p period) (bool, error) { return isDropped(ctx, h.tx, p) }

func (h holdTx) place(ctx context.Context, p period, reference string, a holdAction) error {
	return run(ctx, h.tx, stmt("INSERT INTO holds (group_no, epoch, reference, actor, reason, acted_at) VALUES ($1, $2, $3, $4, $5, $6)",
		p.group.number, p.epoch, reference, a.actor, a.reason, a.at.Unix()))
}

func (h holdTx) lift(ctx context.Context, id int64, a holdAction) error {
	return run(ctx, h.tx, stmt("INSERT INTO hold_lifts (hold, actor, reason, acted_at) VALUES ($1, $2, $3, $4)", id, a.actor, a.reason, a.at.Unix()))
}
