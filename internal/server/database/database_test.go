package database_test

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/sync/errgroup"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// schema returns the first versions of a small schema.
func schema(versions int) database.Schema {
	files := fstest.MapFS{}
	for i, statement := range []string{
		"CREATE TABLE counters (name TEXT PRIMARY KEY, n INTEGER NOT NULL);",
		"INSERT INTO counters VALUES ('a', 0), ('b', 0);",
		"CREATE TABLE later (n INTEGER);",
		"DROP TABLE later; INSERT INTO test_schema_version (version_id, is_applied) VALUES (4, true);",
	}[:versions] {
		for _, dialect := range []string{"postgres", "sqlite"} {
			files[dialect+"/000"+string(rune('1'+i))+"_step.sql"] = &fstest.MapFile{Data: []byte("-- +goose Up\n" + statement)}
		}
	}
	return database.Schema{Name: "test", Files: files}
}

func open(t *testing.T, config database.Config) *database.DB {
	t.Helper()
	db, err := database.Open(t.Context(), config)
	must.Succeed(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func migrated(t *testing.T, url string) *database.DB {
	t.Helper()
	db := open(t, database.Config{URL: url})
	must.Succeed(t, db.Migrate(t.Context(), schema(2)))
	return db
}

func bump(ctx context.Context, q database.Querier, name string) error {
	_, err := q.ExecContext(ctx, "UPDATE counters SET n = n + 1 WHERE name = $1", name)
	return err
}

func wantCount(t *testing.T, db *database.DB, name string, want int) {
	t.Helper()
	var n int
	must.Succeed(t, db.QueryRowContext(t.Context(), "SELECT n FROM counters WHERE name = $1", name).Scan(&n))
	if n != want {
		t.Errorf("%s = %d, want %d", name, n, want)
	}
}

// countInTurn reads and then writes from many goroutines, which only the lock makes safe.
func countInTurn(t *testing.T, db *database.DB) {
	t.Helper()
	var group errgroup.Group
	for range 20 {
		group.Go(func() error {
			return db.Tx(t.Context(), func(tx *database.Tx) error {
				var n int
				if err := tx.Lock(t.Context(), "a"); err != nil {
					return err
				}
				if err := tx.QueryRowContext(t.Context(), "SELECT n FROM counters WHERE name = $1", "a").Scan(&n); err != nil {
					return err
				}
				_, err := tx.ExecContext(t.Context(), "UPDATE counters SET n = $2 WHERE name = $1", "a", n+1)
				return err
			})
		})
	}
	must.Succeed(t, group.Wait())
	wantCount(t, db, "a", 20)
}

// migrateAtOnce runs as many migrators as there might be replicas.
func migrateAtOnce(t *testing.T, url string) {
	t.Helper()
	var group errgroup.Group
	for range 8 {
		group.Go(func() error {
			db, err := database.Open(t.Context(), database.Config{URL: url, MaxConns: 1})
			if err != nil {
				return err
			}
			defer db.Close()
			return db.Migrate(t.Context(), schema(3))
		})
	}
	must.Succeed(t, group.Wait())
}

func TestReplicasMigrateAndWriteAtOnce(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		migrateAtOnce(t, url)
		countInTurn(t, open(t, database.Config{URL: url}))
	})
}

func TestAFailedTransactionLeavesNothing(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		db := migrated(t, url)
		runs := 0
		err := db.Tx(t.Context(), func(tx *database.Tx) error {
			runs++
			must.Succeed(t, bump(t.Context(), tx, "a"))
			_, err := tx.ExecContext(t.Context(), "INSERT INTO counters VALUES ($1, 0)", "b")
			return err
		})
		if !database.IsConflict(err) || database.IsUnavailable(err) || runs != 1 {
			t.Errorf("%d runs gave %v", runs, err)
		}
		wantCount(t, db, "a", 0)
	})
}

func TestSchemaVersions(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		db := open(t, database.Config{URL: url})
		for version := 1; version <= 2; version++ {
			err := db.Require(t.Context(), schema(version))
			if db.Dialect() == database.Postgres {
				if !errors.Is(err, database.ErrSchemaOlder) || !strings.Contains(err.Error(), "aee-test migrate") {
					t.Fatalf("an older schema: %v", err)
				}
				err = db.Migrate(t.Context(), schema(version))
			}
			must.Succeed(t, errors.Join(err, db.Require(t.Context(), schema(version))))
		}
		// An addition leaves earlier programs working, the first release's check included.
		must.Succeed(t, errors.Join(db.Require(t.Context(), schema(1)), db.Migrate(t.Context(), schema(1))))
		var required int
		must.Succeed(t, db.QueryRowContext(t.Context(), "SELECT max(version_id) FROM test_schema_version").Scan(&required))
		if last := must.Get(db.Version(t.Context(), schema(1))); required != 1 || last != 2 {
			t.Errorf("version %d is required, and %d the last", required, last)
		}

		must.Succeed(t, db.Migrate(t.Context(), schema(4)))
		must.Succeed(t, db.Require(t.Context(), schema(4)))
		for _, err := range []error{db.Require(t.Context(), schema(3)), db.Migrate(t.Context(), schema(3))} {
			if !errors.Is(err, database.ErrSchemaNewer) {
				t.Errorf("a newer schema: %v", err)
			}
		}
	})
}

func TestOneAuthorityDoesNotMigrateIntoTheOther(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		db := open(t, database.Config{URL: url})
		must.Succeed(t, db.Migrate(t.Context(), database.Schema{Name: "issuer", Files: schema(1).Files}))
		err := db.Migrate(t.Context(), database.Schema{Name: "opener", Files: schema(1).Files})
		if err == nil || !strings.Contains(err.Error(), "this database is the issuer's") {
			t.Fatal(err)
		}
	})
}

func TestReadOnly(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		writer := migrated(t, url)
		reader := open(t, database.Config{URL: url, ReadOnly: true})
		must.Succeed(t, bump(t.Context(), writer, "a"))
		if reader.Tx(t.Context(), func(tx *database.Tx) error { return bump(t.Context(), tx, "a") }) == nil {
			t.Error("the reader wrote")
		}
		if err := reader.Require(t.Context(), schema(3)); !errors.Is(err, database.ErrSchemaOlder) {
			t.Errorf("the reader migrated: %v", err)
		}
		wantCount(t, reader, "a", 1)
	})
}

func TestSQLitePaths(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a b%20?mode=ro#.db")
	if _, err := database.Open(t.Context(), database.Config{URL: path, ReadOnly: true}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("reading a missing file: %v", err)
	}
	if _, err := database.Open(t.Context(), database.Config{URL: t.TempDir()}); err == nil || !strings.Contains(err.Error(), "not a regular file") {
		t.Errorf("opening a directory: %v", err)
	}
	migrated(t, path).Close()
	wantCount(t, open(t, database.Config{URL: path, ReadOnly: true}), "a", 0)
}

func TestOtherErrorsAreNotOutages(t *testing.T) {
	for _, err := range []error{nil, io.EOF, context.Canceled, context.DeadlineExceeded} {
		if database.IsUnavailable(err) || database.IsConflict(err) {
			t.Error(err)
		}
	}
}
