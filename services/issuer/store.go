package issuer

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/pkg/aee"
)

// store holds the issuer's queries, written once where the dialects agree.
type store struct{ db *database.DB }

func (s store) postgres() bool { return s.db.Dialect() == database.Postgres }

// statement is SQL with its arguments.
type statement struct {
	query string
	args  []any
}

func stmt(query string, args ...any) statement { return statement{query, args} }

func run(ctx context.Context, q database.Querier, statements ...statement) error {
	for _, st := range statements {
		if _, err := q.ExecContext(ctx, st.query, st.args...); err != nil {
			return err
		}
	}
	return nil
}

// write runs statements as one transaction, whose isolation no setting of the server changes.
func (s store) write(ctx context.Context, statements ...statement) error {
	return s.db.Tx(ctx, func(tx *database.Tx) error { return run(ctx, tx, statements...) })
}

func collect[T any](ctx context.Context, r database.Reader, st statement, scan func(*sql.Rows, *T) error) ([]T, error) {
	return database.Collect(ctx, r, scan, st.query, st.args...)
}

func intoVehicleID(id *aee.VehicleID) database.Scanner[[]byte] { return id.UnmarshalText }

func intoGroup(g **aee.Group) database.Scanner[[]byte] {
	return func(b []byte) (err error) {
		*g, err = aee.ParseGroup(b)
		return err
	}
}

// ready fails unless the database answers with the issuer's tables.
func (s store) ready(ctx context.Context) error {
	var beat int64
	return s.db.QueryRowContext(ctx, "SELECT beat_at FROM heartbeat").Scan(&beat)
}

// beat moves the heartbeat on, and never back, whichever replica's clock is ahead.
func (s store) beat(ctx context.Context, now time.Time) error {
	return s.write(ctx, stmt("UPDATE heartbeat SET beat_at = $1 WHERE beat_at < $1", now.Unix()))
}

// awaitStandby is a write that changes nothing. It makes a repeated call's commit
// wait for a synchronous standby, which may not yet have what the first try wrote.
var awaitStandby = stmt("UPDATE heartbeat SET beat_at = beat_at")

// numberGroup returns a group's number, which it gets when first seen.
func (s store) numberGroup(ctx context.Context, g *aee.Group) (number groupNumber, err error) {
	id := g.ID()
	find := func() error {
		return s.db.QueryRowContext(ctx, "SELECT number FROM groups WHERE id = $1", id[:]).Scan(&number)
	}
	if err := find(); !errors.Is(err, sql.ErrNoRows) {
		return number, err
	}
	if err := s.write(ctx, stmt("INSERT INTO groups (id, encoding) VALUES ($1, $2) ON CONFLICT DO NOTHING", id[:], g.Bytes())); err != nil {
		return 0, err
	}
	err = find()
	return number, err
}

// addEpoch makes an epoch's partitions, unless retention has dropped them.
func (s store) addEpoch(ctx context.Context, p period) (dropped bool, err error) {
	if dropped, err = isDropped(ctx, s.db, p); dropped || err != nil {
		return dropped, err
	}
	query := "INSERT INTO epochs (group_no, epoch) VALUES ($1, $2) ON CONFLICT DO NOTHING"
	if s.postgres() {
		query = "SELECT add_epoch($1, $2)"
	}
	return false, s.write(ctx, stmt(query, p.group.number, p.epoch))
}

func isDropped(ctx context.Context, q database.Querier, p period) (dropped bool, err error) {
	err = q.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM epochs WHERE group_no = $1 AND epoch = $2 AND dropped_at IS NOT NULL)",
		p.group.number, p.epoch).Scan(&dropped)
	return dropped, err
}
