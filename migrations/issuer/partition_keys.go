package issuerschema

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/aee-v2x/aee/internal/server/database"
)

// keyPartitions gives a primary key to each partition of credentials that was
// made without one. It is in Go because a loop in SQL cannot build an index
// concurrently, and any other build would stop enrolments while it ran.
func keyPartitions(ctx context.Context, db *database.DB) error {
	if db.Dialect() != database.Postgres {
		return nil
	}
	type partition struct {
		name    string
		indexed bool // by a run that then found the table busy
	}
	partitions, err := database.Collect(ctx, db, func(rows *sql.Rows, p *partition) error { return rows.Scan(&p.name, &p.indexed) }, `
		SELECT inhrelid::regclass::text, EXISTS (SELECT FROM pg_index WHERE indexrelid = to_regclass(inhrelid::regclass || '_pkey') AND indisvalid)
		FROM pg_inherits
		WHERE inhparent = 'credentials'::regclass AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = inhrelid AND contype = 'p')`)
	if err != nil {
		return err
	}
	for _, p := range partitions {
		steps := []string{
			"DROP INDEX CONCURRENTLY IF EXISTS %s_pkey", // what an interrupted build left
			"CREATE UNIQUE INDEX CONCURRENTLY %s_pkey ON %[1]s (vehicle, exponent)",
			"DO $$ BEGIN SET LOCAL lock_timeout = '1s'; ALTER TABLE %s ADD PRIMARY KEY USING INDEX %[1]s_pkey; END $$",
		}
		if p.indexed {
			steps = steps[2:]
		}
		for _, step := range steps {
			if _, err := db.ExecContext(ctx, fmt.Sprintf(step, p.name)); err != nil {
				return fmt.Errorf("giving %s a primary key: %w", p.name, err)
			}
		}
	}
	return nil
}
