package database

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"
)

const lockPoll = 50 * time.Millisecond

// The ways in which a database's schema can differ from the program's.
var (
	ErrSchemaOlder = errors.New("the database's schema is older than this program's")
	ErrSchemaNewer = errors.New("the database's schema is newer than this program's")
)

// Schema is one service's migrations.
type Schema struct {
	// Name is the service's. The table <Name>_schema_version records what has been applied.
	Name string
	// Files holds goose migrations in a directory per dialect.
	Files fs.FS
}

func (s Schema) table() string { return s.Name + "_schema_version" }

func (db *DB) migrations(schema Schema) (*goose.Provider, error) {
	files, err := fs.Sub(schema.Files, string(db.Dialect()))
	if err != nil {
		return nil, err
	}
	dialect := goose.DialectSQLite3
	if db.Dialect() == Postgres {
		dialect = goose.DialectPostgres
	}
	return goose.NewProvider(dialect, db.DB, files, goose.WithTableName(schema.table()), goose.WithDisableGlobalRegistry(true))
}

// Version returns the last migration applied, or 0 if there is none.
func (db *DB) Version(ctx context.Context, schema Schema) (int64, error) {
	var version int64
	err := db.QueryRowContext(ctx, "SELECT coalesce(max(version_id), 0) FROM "+schema.table()).Scan(&version)
	if sqlState(err) == stateDenied {
		return 0, fmt.Errorf("reading the schema's version: %w; connect as one of the %s's roles", err, schema.Name)
	}
	if err != nil && !isMissingTable(err) {
		return 0, fmt.Errorf("reading the schema's version: %w", err)
	}
	return version, nil
}

// check compares the database's version with the program's.
func (db *DB) check(ctx context.Context, schema Schema) error {
	provider, err := db.migrations(schema)
	if err != nil {
		return err
	}
	sources := provider.ListSources()
	want := sources[len(sources)-1].Version
	switch have, err := db.Version(ctx, schema); {
	case err != nil:
		return err
	case have > want:
		return fmt.Errorf("%w (%s version %d, not %d): upgrade the program", ErrSchemaNewer, schema.Name, have, want)
	case have < want:
		return fmt.Errorf("%w (%s version %d, not %d): run `aee-%[2]s migrate` as the schema's owner", ErrSchemaOlder, schema.Name, have, want)
	default:
		return nil
	}
}

// Require fails unless the schema is the program's own. It first migrates a
// writable SQLite file; on Postgres that takes the owner's role.
func (db *DB) Require(ctx context.Context, schema Schema) error {
	if db.Dialect() == SQLite && !db.config.ReadOnly {
		return db.Migrate(ctx, schema)
	}
	return db.check(ctx, schema)
}

// Migrate applies the missing migrations, each in a transaction. Several
// processes may do so at once.
func (db *DB) Migrate(ctx context.Context, schema Schema) error {
	if err := db.check(ctx, schema); !errors.Is(err, ErrSchemaOlder) {
		return err
	}
	if err := db.refuseOthers(ctx, schema); err != nil {
		return err
	}
	lock := db.lockFile
	if db.Dialect() == Postgres {
		lock = db.lockPostgres
	}
	unlock, err := lock(ctx, schema.table())
	if err != nil {
		return fmt.Errorf("waiting for other migrations: %w", err)
	}
	defer unlock()
	provider, err := db.migrations(schema)
	if err != nil {
		return err
	}
	if _, err := provider.Up(ctx); sqlState(err) == stateDenied {
		return fmt.Errorf("migrating: %w; connect as the schema's owner, aee_%s_owner", err, schema.Name)
	} else if err != nil {
		return fmt.Errorf("migrating: %w", err)
	}
	return db.check(ctx, schema)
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
		tx, err := holder.BeginTx(ctx, nil)
		if err != nil {
			return nil, errors.Join(err, holder.Close())
		}
		var held bool
		err = tx.QueryRowContext(ctx, "SELECT pg_try_advisory_xact_lock("+lockKey+")", name).Scan(&held)
		if held {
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
