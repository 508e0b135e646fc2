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
	partitions, err := database.Collect(ctx, db, func(rows *sql.Rows, name *string) error { return rows.Scan(name) }, `
		SELECT inhrelid::regclass::text FROM pg_inherits
		WHERE inhparent = 'credentials'::regclass AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = inhrelid AND contype = 'p')`)
	if err != nil {
		return err
	}
	for _, partition := range partitions {
		for _, step := range []string{
			"DROP INDEX CONCURRENTLY IF EXISTS %s_pkey", // what an interrupted run left
			"CREATE UNIQUE INDEX CONCURRENTLY %s_pkey ON %[1]s (vehicle, exponent)",
			"DO $$ BEGIN SET LOCAL lock_timeout = '1s'; ALTER TABLE %s ADD PRIMARY KEY USING INDEX %[1]s_pkey; END $$",
		} {
			if _, err := db.ExecContext(ctx, fmt.Sprintf(step, partition)); err != nil {
				return fmt.Errorf("giving %s a primary key: %w", partition, err)
			}
		}
	}
	return nil
}
