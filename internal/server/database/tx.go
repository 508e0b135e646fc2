package database

import (
	"context"
	"database/sql"
	"math/rand/v2"
	"time"
)

// Tx is a transaction: READ COMMITTED on Postgres, and the only writer on SQLite.
type Tx struct {
	*sql.Tx
	dialect Dialect
}

// Dialect returns the kind of database.
func (tx *Tx) Dialect() Dialect { return tx.dialect }

// lockKey turns the name in $1 into an advisory lock's key, private to the schema.
const lockKey = "hashtextextended(concat(current_schema(), '/', $1::text), 0)"

// Lock waits until no other transaction holds the named lock, and holds it
// until this one ends. It needs no privilege on any table.
func (tx *Tx) Lock(ctx context.Context, name string) error {
	if tx.dialect != Postgres {
		return nil
	}
	_, err := tx.ExecContext(ctx, "SELECT pg_advisory_xact_lock("+lockKey+")", name)
	return err
}

// Tx runs fn in a transaction and commits unless fn fails.
//
// After a deadlock or a lost connection that surely committed nothing, it runs
// fn again, so fn must have no other effects. If the answer to the commit is
// lost, the outcome is unknown: Tx returns an error for which IsUnavailable
// holds, and only the caller can tell whether repeating is safe.
func (db *DB) Tx(ctx context.Context, fn func(*Tx) error) error {
	options := &sql.TxOptions{ReadOnly: db.config.ReadOnly}
	if db.Dialect() == Postgres {
		options.Isolation = sql.LevelReadCommitted // whatever the server's default
	}
	err := retry(ctx, func() (bool, error) {
		tx, err := db.BeginTx(ctx, options)
		if err != nil {
			return IsUnavailable(err), err
		}
		defer tx.Rollback() //nolint:errcheck // does nothing after a commit; a failure closes the connection
		if db.pooled.Load() {
			if _, err := tx.ExecContext(ctx, pinTransaction); err != nil {
				return IsUnavailable(err), err
			}
		}
		if err := fn(&Tx{Tx: tx, dialect: db.Dialect()}); err != nil {
			return IsUnavailable(err), err
		}
		err = db.commits.await(tx.Commit)
		return isContention(err), err
	})
	if err != nil && ctx.Err() != nil {
		return ctx.Err() // drivers have many words for it
	}
	return err
}

// retry calls try until it asks for no repeat, for about half a second of pauses at most.
func retry(ctx context.Context, try func() (again bool, err error)) error {
	const first, last = 10 * time.Millisecond, 160 * time.Millisecond
	for pause := first; ; pause *= 2 {
		again, err := try()
		if !again || pause > last || !sleep(ctx, pause+rand.N(pause)) {
			return err
		}
	}
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
