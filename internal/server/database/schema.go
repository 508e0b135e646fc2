package database

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
)

// The ways in which a database's schema can differ from the program's.
var (
	ErrSchemaOlder = errors.New("the database's schema is older than this program's")
	ErrSchemaNewer = errors.New("the database's schema is newer than this program's")
)

// Schema is one service's migrations.
//
// A program refuses a database whose table <Name>_schema_version has a number
// beyond its own last migration. Only the first migration is recorded there. The
// others go into <Name>_schema_additions, so that earlier programs still start,
// and they must leave those programs' queries working. One that cannot do so
// inserts its own number into the first table.
type Schema struct {
	// Name is the service's.
	Name string
	// Files holds goose migrations in a directory per dialect.
	Files fs.FS
	// Finish, if set, does what SQL alone cannot. Every Migrate runs it last, under the
	// migrations' lock, also when the schema is current, so that an interrupted one is completed.
	Finish func(context.Context, *DB) error
}

func (s Schema) versionTable() string   { return s.Name + "_schema_version" }
func (s Schema) additionsTable() string { return s.Name + "_schema_additions" }
func (s Schema) owner() string          { return "aee_" + s.Name + "_owner" }

// migrations returns a schema's migrations, to be recorded in a table.
func (db *DB) migrations(schema Schema, table string, without ...int64) (*goose.Provider, error) {
	files, err := fs.Sub(schema.Files, string(db.Dialect()))
	if err != nil {
		return nil, err
	}
	dialect := goose.DialectSQLite3
	if db.Dialect() == Postgres {
		dialect = goose.DialectPostgres
	}
	return goose.NewProvider(dialect, db.DB, files,
		goose.WithTableName(table), goose.WithExcludeVersions(without), goose.WithDisableGlobalRegistry(true))
}

// Version returns the last migration applied, or 0 if there is none.
func (db *DB) Version(ctx context.Context, schema Schema) (int64, error) {
	_, last, err := db.versions(ctx, schema)
	return last, err
}

// versions returns the migration that a program must know, and the last one applied.
func (db *DB) versions(ctx context.Context, schema Schema) (required, last int64, err error) {
	read := func(table string, version *int64) error {
		return db.QueryRowContext(ctx, "SELECT coalesce(max(version_id), 0) FROM "+table).Scan(version)
	}
	if err = read(schema.versionTable(), &required); err == nil {
		if err = read(schema.additionsTable(), &last); sqlState(err) == stateDenied {
			err = nil // a migration was stopped before it granted the right, and so before its first addition
		}
	}
	if sqlState(err) == stateDenied {
		return 0, 0, fmt.Errorf("reading the schema's version: %w; connect as one of the %s's roles", err, schema.Name)
	}
	if err != nil && !isMissingTable(err) {
		return 0, 0, fmt.Errorf("reading the schema's version: %w", err)
	}
	return required, max(required, last), nil
}

// lastMigration returns the program's version of a schema.
func (db *DB) lastMigration(schema Schema) (int64, error) {
	provider, err := db.migrations(schema, schema.versionTable())
	if err != nil {
		return 0, err
	}
	sources := provider.ListSources()
	return sources[len(sources)-1].Version, nil
}

// compare compares the database's version with the program's.
func (db *DB) compare(ctx context.Context, schema Schema) error {
	want, err := db.lastMigration(schema)
	if err != nil {
		return err
	}
	switch required, last, err := db.versions(ctx, schema); {
	case err != nil:
		return err
	case required > want:
		return fmt.Errorf("%w (%s version %d, not %d); upgrade the program", ErrSchemaNewer, schema.Name, required, want)
	case last < want:
		return fmt.Errorf("%w (%s version %d, not %d); run `aee-%[2]s migrate` as the schema's owner", ErrSchemaOlder, schema.Name, last, want)
	default:
		return nil
	}
}

// Require fails unless the program can use the schema. It first migrates a
// writable SQLite file; on Postgres that takes the owner's role.
func (db *DB) Require(ctx context.Context, schema Schema) error {
	if db.Dialect() == SQLite && !db.config.ReadOnly {
		return db.Migrate(ctx, schema)
	}
	return db.require(ctx, schema)
}

func (db *DB) require(ctx context.Context, schema Schema) error {
	older := db.compare(ctx, schema)
	if !errors.Is(older, ErrSchemaOlder) {
		return older
	}
	// The advice to migrate would mislead one who is in the wrong place.
	if version, err := db.Version(ctx, schema); err == nil && version == 0 {
		if err := cmp.Or(db.refuseOthers(ctx, schema), db.explainEmpty(ctx, schema)); err != nil {
			return err
		}
	}
	return older
}
