package database_test

import (
	"log/slog"
	"net/url"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

func TestOnlyTheOwnerMigratesAPreparedDatabase(t *testing.T) {
	t.Parallel()
	admin := pgtest.Start(t).URL()
	pgtest.Exec(t, admin, `CREATE ROLE aee_test_owner LOGIN PASSWORD 'test'; CREATE ROLE aee_test LOGIN PASSWORD 'test';
		ALTER ROLE aee_test_owner SET search_path = test; ALTER ROLE aee_test SET search_path = test`)
	as := func(role string) *database.DB {
		address := must.Get(url.Parse(admin))
		address.User = url.UserPassword(role, "test")
		return open(t, database.Config{URL: address.String()})
	}
	ctx, owner, serving := t.Context(), as("aee_test_owner"), as("aee_test")
	wantError(t, owner.Migrate(ctx, schema(1)), "aee-test roles")

	inPublic, inSchema := migrated(t, admin), open(t, database.Config{URL: admin + "&search_path=test"})
	pgtest.Exec(t, admin, "CREATE SCHEMA test AUTHORIZATION aee_test_owner; GRANT USAGE ON SCHEMA test TO aee_test")
	wantError(t, serving.Require(ctx, schema(2)), `tables are in "public"`)
	wantError(t, inPublic.Migrate(ctx, schema(2)), "add search_path=public to the URL, and otherwise connect as aee_test_owner")
	wantError(t, inSchema.Migrate(ctx, schema(2)), "must belong to aee_test_owner")
	must.Succeed(t, open(t, database.Config{URL: admin + "&search_path=public"}).Migrate(ctx, schema(3)))
	pgtest.Exec(t, admin, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
	wantError(t, inPublic.Migrate(ctx, schema(1)), "connect as aee_test_owner")
	wantError(t, inPublic.Require(ctx, schema(1)), "connect as one of the test's roles")

	must.Succeed(t, owner.Migrate(ctx, schema(1)))
	must.Get(owner.ExecContext(ctx, "GRANT SELECT ON test_schema_version TO aee_test"))
	wantError(t, inSchema.Migrate(ctx, schema(2)), "must belong to aee_test_owner")
	must.Succeed(t, owner.Migrate(ctx, schema(2)))
	must.Succeed(t, serving.Require(ctx, schema(2)))
}

func TestAMigrationGivesWayAndTriesAgain(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	db, later := migrated(t, url), schema(2)
	alterDatabase(t, url, "default_transaction_isolation = serializable")
	for name, sql := range map[string]string{
		"0003_column.sql": "-- +goose Up\nSET LOCAL lock_timeout = '100ms';\nALTER TABLE counters ADD note text;",
		"0004_index.sql":  "-- +goose NO TRANSACTION\n-- +goose Up\nCREATE INDEX CONCURRENTLY by_n ON counters (n);",
	} {
		later.Files.(fstest.MapFS)["postgres/"+name] = &fstest.MapFile{Data: []byte(sql)}
	}
	backup := must.Get(db.BeginTx(t.Context(), nil))
	must.Get(backup.ExecContext(t.Context(), "LOCK counters IN ACCESS SHARE MODE"))
	done := make(chan error)
	go func() { done <- database.Migrate(t.Context(), database.Config{URL: url}, later) }()
	await(t, db, "count(*) > 0 FROM pg_locks WHERE relation = 'counters'::regclass AND NOT granted")
	must.Succeed(t, bump(t.Context(), db, "a")) // would queue behind the migration for as long as the backup lasts
	must.Succeed(t, backup.Rollback())
	must.Succeed(t, <-done)
	must.Succeed(t, db.Require(t.Context(), later))
}

// As when the URL names the database "postgres" by mistake.
func TestADatabaseWithoutTheRolesIsPointedOut(t *testing.T) {
	t.Parallel()
	ctx, admin := t.Context(), pgtest.Start(t).URL()
	pgtest.Exec(t, admin, "CREATE ROLE aee_test_owner LOGIN PASSWORD 'test'; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
	address := must.Get(url.Parse(admin))
	address.User = url.UserPassword("aee_test_owner", "test")
	owner := open(t, database.Config{URL: address.String()})
	wantError(t, owner.Require(ctx, schema(1)), "check the database's name")
	wantError(t, owner.Migrate(ctx, schema(1)), "check the database's name")

	for _, warned := range []bool{true, false} { // only as the tables are made
		var log strings.Builder
		must.Succeed(t, database.Migrate(ctx, database.Config{URL: admin, Logger: slog.New(slog.NewTextHandler(&log, nil))}, schema(1)))
		if strings.Contains(log.String(), "roles` has not been run") != warned {
			t.Errorf("the log has:\n%s", &log)
		}
	}
}
