package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"
)

const (
	lockPoll = 50 * time.Millisecond
	// busyPause lets the calls through that queued behind a migration's wait for a table.
	busyPause      = 2 * time.Second
	firstMigration = 1
)

// Migrate opens a database, brings its schema up to date, and closes it.
func Migrate(ctx context.Context, config Config, schema Schema) error {
	db, err := Open(ctx, config)
	if err != nil {
		return err
	}
	return errors.Join(db.Migrate(ctx, schema), db.Close())
}

// Migrate applies the missing migrations. Several processes may do so at once.
func (db *DB) Migrate(ctx context.Context, schema Schema) error {
	err := db.compare(ctx, schema)
	pending := errors.Is(err, ErrSchemaOlder)
	if err != nil && !pending {
		return err
	}
	if pending {
		if err := db.refuseOthers(ctx, schema); err != nil {
			return err
		}
	}
	if err := db.refuseMisplaced(ctx, schema, pending); err != nil || !pending && schema.Finish == nil {
		return err
	}
	lock := db.lockFile
	if db.Dialect() == Postgres {
		lock = db.lockPostgres
	}
	unlock, err := lock(ctx, schema.versionTable())
	if err != nil {
		return fmt.Errorf("waiting for other migrations: %w", err)
	}
	defer unlock()
	run := func() error {
		if pending {
			if err := db.apply(ctx, schema); err != nil || schema.Finish == nil {
				return err
			}
		}
		return schema.Finish(ctx, db)
	}
	// A migration gives up on a busy table, so that the services' calls do not queue behind it.
	for err = run(); isContention(err) && ctx.Err() == nil; err = run() {
		db.config.Logger.WarnContext(ctx, "a table is busy, perhaps with a backup; the migration will try again", "error", err)
		sleep(ctx, busyPause)
	}
	switch {
	case sqlState(err) == stateDenied:
		return fmt.Errorf("migrating: %w; connect as the schema's owner, %s", err, schema.owner())
	case err != nil:
		return fmt.Errorf("migrating: %w", err)
	default:
		return db.compare(ctx, schema)
	}
}

func (db *DB) apply(ctx context.Context, schema Schema) error {
	first, err := db.migrations(schema, schema.versionTable())
	if err != nil {
		return err
	}
	if version, err := db.Version(ctx, schema); err != nil {
		return err
	} else if version < firstMigration {
		if _, err := first.UpTo(ctx, firstMigration); err != nil {
			return err
		}
	}
	additions, err := db.migrations(schema, schema.additionsTable(), firstMigration)
	if errors.Is(err, goose.ErrNoMigrations) {
		return nil
	}
	if err != nil {
		return err
	}
	if _, err := additions.GetDBVersion(ctx); err != nil { // makes the table
		return err
	}
	if err := db.shareAdditions(ctx, schema); err != nil {
		return err
	}
	applied, err := additions.Up(ctx)
	for _, migration := range applied {
		db.config.Logger.InfoContext(ctx, "migrated", "file", migration.Source.Path)
	}
	return err
}

// shareAdditions lets the roles that read the one table of versions read the other.
func (db *DB) shareAdditions(ctx context.Context, schema Schema) error {
	if db.Dialect() != Postgres {
		return nil
	}
	_, err := db.ExecContext(ctx, fmt.Sprintf(`DO $$
		DECLARE reader text;
		BEGIN
			FOR reader IN SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END FROM pg_class, aclexplode(relacl)
			              WHERE oid = '%s'::regclass AND privilege_type = 'SELECT' LOOP
				EXECUTE 'GRANT SELECT ON %s TO ' || reader;
			END LOOP;
		END $$`, schema.versionTable(), schema.additionsTable()))
	return err
}

// refuseOthers keeps one authority's tables out of the other's schema. Both
// read AEE_DATABASE, so the slip is easy, and would show cases to the issuer.
func (db *DB) refuseOthers(ctx context.Context, schema Schema) error {
	for _, other := range []string{"issuer", "opener"} {
		version, err := db.Version(ctx, Schema{Name: other})
		if err != nil {
			return err
		}
		if version > 0 && other != schema.Name {
			return fmt.Errorf("this database is the %s's; give the %s one of its own", other, schema.Name)
		}
	}
	return nil
}

// lockPostgres holds a transaction's lock on a connection of its own. goose's
// lock belongs to a session, which behind a pooler outlives its holder. Waiters
// poll, so that they do not take every connection that the pooler has.
func (db *DB) lockPostgres(ctx context.Context, name string) (unlock func(), err error) {
	holder, err := Open(ctx, Config{URL: db.config.URL, MaxConns: 1})
	if err != nil {
		return nil, err
	}
	for {
		tx, err := holder.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
		if err != nil {
			return nil, errors.Join(err, holder.Close())
		}
		var held bool
		err = tx.QueryRowContext(ctx, "SELECT pg_try_advisory_xact_lock("+lockKey+")", name).Scan(&held)
		if held {
			// The holder idles for as long as the migration takes. This statement also ends the
			// last one's snapshot, for which CREATE INDEX CONCURRENTLY would wait for ever.
			_, err = tx.ExecContext(ctx, "SET LOCAL idle_in_transaction_session_timeout = 0")
		}
		if held && err == nil {
			// Should either fail, the connection is gone, and the lock with it.
			return func() { _, _ = tx.Rollback(), holder.Close() }, nil
		}
		if err = errors.Join(err, tx.Rollback()); err != nil || !sleep(ctx, lockPoll) {
			return nil, errors.Join(err, ctx.Err(), holder.Close())
		}
	}
}

// lockFile holds the operating system's lock on a file beside the database.
func (db *DB) lockFile(ctx context.Context, _ string) (unlock func(), err error) {
	lock := flock.New(db.config.URL + "-lock")
	if _, err := lock.TryLockContext(ctx, lockPoll); err != nil {
		return nil, err
	}
	return func() { _ = lock.Close() }, nil
}
