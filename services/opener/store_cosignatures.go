package opener

import (
	"context"
	"database/sql"

	"github.com/aee-v2x/aee/internal/server/database"
)

func (s *store) saveCosignature(ctx context.Context, origin string, c cosignature) error {
	return s.db.Tx(ctx, func(tx *database.Tx) error {
		_, err := tx.ExecContext(ctx, `
			INSERT INTO cosignatures (origin, trustee, public_key, checkpoint, received_at) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (origin, trustee, public_key) DO UPDATE SET checkpoint = excluded.checkpoint, received_at = excluded.received_at`,
			origin, c.trustee, c.key[:], c.checkpoint, c.received.Unix())
		if err != nil {
			return err
		}
		// No call ends a case that expires, and these come every minute.
		return eraseShares(ctx, tx, c.received)
	})
}

// cosignatures returns those on a log, which is the current one if origin is empty.
func (s *store) cosignatures(ctx context.Context, origin string) ([]cosignature, error) {
	scan := func(rows *sql.Rows, c *cosignature) error {
		return rows.Scan(&c.trustee, database.IntoArray(c.key[:]), &c.checkpoint, database.IntoTime(&c.received))
	}
	return database.Collect(ctx, s.db, scan, `
		SELECT trustee, public_key, checkpoint, received_at FROM cosignatures
		WHERE origin = coalesce(nullif($1, ''), (SELECT origin FROM logs ORDER BY number DESC LIMIT 1))
		ORDER BY trustee, public_key`, origin)
}
