package issuer

import (
	"context"
	"database/sql"
	"time"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Bounds on what counting reads, whatever the size of the fleet.
const (
	samplePages = 512    // of Postgres's: about 40,000 vehicles
	sampleRows  = 20_000 // of SQLite's
)

// addVehicles approves the IDs that are new, each with a as the first entry of
// its history. It returns the state and terms of those that another request approved.
func (s store) addVehicles(ctx context.Context, ids []aee.VehicleID, a action) (known []vehicle, err error) {
	list, err := encodeList(ids)
	if err != nil {
		return nil, err
	}
	each := eachID(s.db)
	err = s.db.Tx(ctx, func(tx *database.Tx) error {
		known = nil
		// SQLite needs the WHERE to tell ON CONFLICT from a join's ON.
		err := run(ctx, tx, stmt(`
			INSERT INTO history (vehicle, version, acted_at, effective_at, manufacturer, action, actor, reason, request_id)
			SELECT list.value, 0, $2, $2, $3, $4, $5, $6, $7 FROM `+each+` WHERE true ON CONFLICT DO NOTHING`,
			list, a.at.Unix(), a.manufacturer, a.kind, a.actor, a.reason, a.requestID))
		if err != nil {
			return err
		}
		result, err := tx.ExecContext(ctx, `
			INSERT INTO vehicles (id, version, approved_at, manufacturer, state)
			SELECT list.value, 0, $2, $3, 'approved' FROM `+each+` WHERE true ON CONFLICT DO NOTHING`,
			list, a.at.Unix(), a.manufacturer)
		if err != nil {
			return err
		}
		if added, err := result.RowsAffected(); err != nil || added == int64(len(ids)) {
			return err
		}
		known, err = collect(ctx, tx, stmt(`
			SELECT v.id, v.state, v.manufacturer FROM `+each+` CROSS JOIN vehicles v CROSS JOIN history h
			WHERE v.id = list.value AND h.vehicle = list.value AND h.version = 0 AND h.request_id <> $2`, list, a.requestID),
			func(rows *sql.Rows, v *vehicle) error {
				return rows.Scan(intoVehicleID(&v.id), &v.state, &v.manufacturer)
			})
		if err != nil {
			return err
		}
		return run(ctx, tx, awaitStandby)
	})
	return known, err
}

// stateCount is how many vehicles are in a state, and how many of those are covered.
type stateCount struct {
	state        state
	all, covered float64
}

// countFleet counts the vehicles, and those whose credentials last until a time.
// A small fleet is counted exactly, and a large one from a sample of fixed size.
// Counters would be exact, but every enrolment would queue for their rows.
func (s store) countFleet(ctx context.Context, until time.Time) ([]stateCount, error) {
	size := stmt("SELECT coalesce(max(rowid), 0) / $1 + 1 FROM vehicles", sampleRows)
	from := `vehicles WHERE rowid IN (
		WITH RECURSIVE sample(n) AS (SELECT 1 UNION ALL SELECT n + $2 FROM sample WHERE n < (SELECT max(rowid) FROM vehicles))
		SELECT n FROM sample)`
	if s.postgres() {
		size = stmt("SELECT pg_relation_size('vehicles') / current_setting('block_size')::bigint / $1 + 1", samplePages)
		from = "vehicles TABLESAMPLE SYSTEM (100.0 / $2::bigint) REPEATABLE (0)"
	}
	var oneIn int64
	if err := s.db.QueryRowContext(ctx, size.query, size.args...).Scan(&oneIn); err != nil {
		return nil, err
	}
	return collect(ctx, s.db,
		stmt("SELECT state, count(*) * $2, count(*) FILTER (WHERE covered_until >= $1) * $2 FROM "+from+" GROUP BY state", until.Unix(), oneIn),
		func(rows *sql.Rows, h *stateCount) error { return rows.Scan(&h.state, &h.all, &h.covered) })
}
