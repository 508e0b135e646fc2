package issuer

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/pkg/aee"
)

// groups returns every group that the database has seen, without keys.
func (s store) groups(ctx context.Context) ([]group, error) { return readGroups(ctx, s.db) }

func readGroups(ctx context.Context, r database.Reader) ([]group, error) {
	return collect(ctx, r, stmt("SELECT number, encoding FROM groups ORDER BY number"),
		func(rows *sql.Rows, g *group) error { return rows.Scan(&g.number, intoGroup(&g.Group)) })
}

// keptEpochs returns the epochs of a group that have not been dropped, in order.
func (s store) keptEpochs(ctx context.Context, g *group) ([]aee.Epoch, error) {
	return collect(ctx, s.db, stmt("SELECT epoch FROM epochs WHERE group_no = $1 AND dropped_at IS NULL ORDER BY epoch", g.number),
		func(rows *sql.Rows, e *aee.Epoch) error { return rows.Scan(e) })
}

// dropEpoch drops an epoch's credentials unless it is held, and in the same
// transaction says so for the opener.
func (s store) dropEpoch(ctx context.Context, p period, now time.Time, dryRun bool) (outcome Outcome, err error) {
	err = s.db.Tx(ctx, func(tx *database.Tx) error {
		if err := tx.Lock(ctx, retentionLock); err != nil {
			return err
		}
		var held bool
		err := tx.QueryRowContext(ctx, `
			SELECT EXISTS (SELECT 1 FROM holds WHERE group_no = $1 AND epoch = $2 AND id NOT IN (SELECT hold FROM hold_lifts))`,
			p.group.number, p.epoch).Scan(&held)
		switch {
		case err != nil || held:
			outcome = Held
			return err
		case dryRun:
			outcome = WouldDrop
			return nil
		}
		outcome = Dropped
		drop := []statement{stmt("DELETE FROM credentials WHERE group_no = $1 AND epoch = $2", p.group.number, p.epoch)}
		if s.postgres() {
			drop = dropPartition("credentials", p)
		}
		return run(ctx, tx, append(drop,
			stmt("UPDATE epochs SET dropped_at = $3 WHERE group_no = $1 AND epoch = $2", p.group.number, p.epoch, now.Unix()))...)
	})
	return outcome, err
}

// dropPartition needs its parent to itself for a moment. Enrolments queue while
// it waits, so it soon gives up behind a long reader such as a backup.
func dropPartition(parent string, p period) []statement {
	return []statement{
		stmt("SET LOCAL lock_timeout = '2s'"),
		stmt(fmt.Sprintf("DROP TABLE IF EXISTS %s_%d_%d", parent, p.group.number, p.epoch)),
	}
}

// sweep removes a group's enrolments and chains that serve no kept epoch. An
// enrolment is filed under its last epoch, but may reach back into a held one.
func (s store) sweep(ctx context.Context, g *group) error {
	type dropped struct {
		epoch     aee.Epoch
		keptBelow int64 // the nearest epoch before it that is kept, or -1
		unswept   bool
	}
	unswept := "true"
	if s.postgres() {
		unswept = "to_regclass(format('enrolments_%s_%s', group_no, epoch)) IS NOT NULL"
	}
	all, err := collect(ctx, s.db, stmt(`
		SELECT epoch, (SELECT coalesce(max(k.epoch), -1) FROM epochs k WHERE k.group_no = $1 AND k.epoch < e.epoch AND k.dropped_at IS NULL), `+unswept+`
		FROM epochs e WHERE group_no = $1 AND dropped_at IS NOT NULL ORDER BY epoch`, g.number),
		func(rows *sql.Rows, d *dropped) error { return rows.Scan(&d.epoch, &d.keptBelow, &d.unswept) })
	if err != nil || len(all) == 0 {
		return err
	}
	for _, d := range all {
		if d.unswept {
			if err := s.sweepEnrolments(ctx, period{g, d.epoch}, d.keptBelow); err != nil {
				return err
			}
		}
	}
	// The test of last_epoch is the one that Postgres repeats if a renewal extends a row meanwhile.
	return s.write(ctx, stmt(`
		DELETE FROM device_chains AS d WHERE d.group_no = $1 AND d.last_epoch <= $2 AND NOT EXISTS (
			SELECT 1 FROM epochs k WHERE k.group_no = $1 AND k.dropped_at IS NULL AND k.epoch BETWEEN d.first_epoch AND d.last_epoch)`,
		g.number, all[len(all)-1].epoch))
}

func (s store) sweepEnrolments(ctx context.Context, p period, keptBelow int64) error {
	const filed = " FROM enrolments WHERE group_no = $1 AND last_epoch = $2"
	// Asked outside the transaction, whose lock on the parent must not outlast a scan.
	var needed bool
	if keptBelow >= 0 {
		err := s.db.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1"+filed+" AND first_epoch <= $3)", p.group.number, p.epoch, keptBelow).Scan(&needed)
		if err != nil {
			return err
		}
	}
	if needed || !s.postgres() {
		return s.write(ctx, stmt("DELETE"+filed+" AND first_epoch > $3", p.group.number, p.epoch, keptBelow))
	}
	return s.write(ctx, dropPartition("enrolments", p)...)
}
