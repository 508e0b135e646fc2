package database

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

var errUnconfirmed = errors.New("a commit's wait for the synchronous standby was cancelled, so a failover could still lose it")

// confirmations notices commits that the standby has not confirmed. If someone
// cancels that wait, Postgres reports success, and says the rest in a warning.
type confirmations struct{ missed atomic.Int64 }

func (c *confirmations) notice(_ *pgconn.PgConn, n *pgconn.Notice) {
	if n.Routine == "SyncRepWaitForLSN" { // the text depends on the server's language
		c.missed.Add(1)
	}
}

// await runs a commit, and fails if any went unconfirmed meanwhile. That may have
// been another, which costs the caller only a repeat.
func (c *confirmations) await(commit func() error) error {
	before := c.missed.Load()
	if err := commit(); err != nil || c.missed.Load() == before {
		return err
	}
	return errUnconfirmed
}

// Batch runs what queue adds as one transaction in one round trip, on one of the
// pool's Postgres connections, with the settings and the certainty of [DB.Tx].
func (db *DB) Batch(ctx context.Context, conn *pgx.Conn, queue func(*pgx.Batch)) error {
	var batch pgx.Batch
	batch.Queue("BEGIN ISOLATION LEVEL READ COMMITTED")
	if db.pooled.Load() {
		batch.Queue(pinTransaction)
	}
	queue(&batch)
	batch.Queue("COMMIT")
	// Close returns once the commit is acknowledged, or with the first error.
	err := db.commits.await(func() error { return conn.SendBatch(ctx, &batch).Close() })
	if err != nil && conn.PgConn().TxStatus() != 'I' {
		_, _ = conn.Exec(ctx, "ROLLBACK") // should it fail, the pool drops the connection
	}
	return err
}
