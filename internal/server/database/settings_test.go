package database_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

func alterDatabase(t *testing.T, url string, settings ...string) {
	t.Helper()
	for _, setting := range settings {
		pgtest.Exec(t, url, fmt.Sprintf(`DO $$ BEGIN EXECUTE format($sql$ALTER DATABASE %%I SET %s$sql$, current_database()); END $$`, setting))
	}
}

func batch(t *testing.T, db *database.DB, queue func(*pgx.Batch)) error {
	conn := must.Get(db.Conn(t.Context()))
	defer conn.Close()
	return conn.Raw(func(driver any) error { return db.Batch(t.Context(), driver.(*stdlib.Conn).Conn(), queue) })
}

func await(t *testing.T, db *database.DB, condition string) {
	t.Helper()
	for holds, deadline := false, time.Now().Add(time.Minute); !holds; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for ", condition)
		}
		must.Succeed(t, db.QueryRowContext(t.Context(), "SELECT "+condition).Scan(&holds))
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want %q", err, words)
	}
}

func TestSettingsArePinned(t *testing.T) {
	t.Parallel()
	direct := pgtest.URL(t)
	alterDatabase(t, direct, "default_transaction_isolation = serializable", "lock_timeout = 1", "statement_timeout = '5min'", "synchronous_commit = local",
		"standard_conforming_strings = off", "bytea_output = escape", "jit = on", "client_encoding = 'LATIN1'")
	const query = `SELECT concat_ws(' ', current_setting('transaction_isolation'), current_setting('lock_timeout'), current_setting('statement_timeout'),
		current_setting('synchronous_commit'), current_setting('standard_conforming_strings'), 'a'::bytea, length('é'), current_setting('jit'))`
	const want = `read committed 0 0 on on \x61 1 off`
	for _, url := range []string{direct, pgtest.Pooler(t, direct)[0]} {
		var log bytes.Buffer
		db := open(t, database.Config{URL: url, Logger: slog.New(slog.NewTextHandler(&log, nil))})
		var inTx, inBatch string
		must.Succeed(t, db.Tx(t.Context(), func(tx *database.Tx) error { return tx.QueryRowContext(t.Context(), query).Scan(&inTx) }))
		must.Succeed(t, batch(t, db, func(b *pgx.Batch) { b.Queue(query).QueryRow(func(row pgx.Row) error { return row.Scan(&inBatch) }) }))
		if inTx != want || inBatch != want {
			t.Errorf("a transaction has %q and a batch %q, want %q", inTx, inBatch, want)
		}
		if got := log.String(); !strings.Contains(got, "default_transaction_isolation=serializable") || !strings.Contains(got, "schema=public role=") {
			t.Errorf("the log has:\n%s", got)
		}
	}
}

func TestAFailedBatchLeavesNothing(t *testing.T) {
	t.Parallel()
	db := migrated(t, pgtest.URL(t))
	err := batch(t, db, func(b *pgx.Batch) {
		b.Queue("UPDATE counters SET n = 1")
		b.Queue("INSERT INTO counters VALUES ('a', 0)")
	})
	if !database.IsConflict(err) {
		t.Error(err)
	}
	wantCount(t, db, "a", 0)
	await(t, db, "count(*) = 0 FROM pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'")
}

func TestNoCommitIsAnsweredThatTheStandbyLacks(t *testing.T) {
	t.Parallel()
	pg := pgtest.Start(t)
	migrated(t, pg.URL()).Close()
	admin := open(t, database.Config{URL: pg.URL()})
	pgtest.Exec(t, pg.URL(), "ALTER SYSTEM SET synchronous_commit = local")
	pgtest.Exec(t, pg.URL(), "ALTER SYSTEM SET synchronous_standby_names = absent")
	pg.Restart()

	_, err := database.Open(t.Context(), database.Config{URL: pg.URL()})
	wantError(t, err, "synchronous_commit is local")
	reader := open(t, database.Config{URL: pg.URL(), ReadOnly: true})
	for admin.PingContext(t.Context()) != nil { // its connection ended with the restart
		time.Sleep(10 * time.Millisecond)
	}

	// A pool from before the change still waits, and is not fooled when that wait is cancelled.
	for _, write := range []func() error{
		func() error {
			return admin.Tx(t.Context(), func(tx *database.Tx) error { return bump(t.Context(), tx, "a") })
		},
		func() error { return batch(t, admin, func(b *pgx.Batch) { b.Queue("UPDATE counters SET n = 9") }) },
	} {
		done := make(chan error)
		go func() { done <- write() }()
		await(t, reader, "count(pg_cancel_backend(pid)) > 0 FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
		if err := <-done; !database.IsUnavailable(err) {
			t.Errorf("got %v, want a call to repeat", err)
		}
	}
}

func TestThePasswordFileIsReadForEachConnection(t *testing.T) {
	pg, path := pgtest.Start(t), filepath.Join(t.TempDir(), "pgpass")
	t.Setenv("PGPASSFILE", path)
	pgtest.Exec(t, pg.URL(), "CREATE ROLE rotated LOGIN PASSWORD 'first'")
	address := must.Get(url.Parse(pg.URL()))
	address.User = url.User("rotated")
	_, err := database.Open(t.Context(), database.Config{URL: address.String()})
	wantError(t, err, "PGPASSFILE cannot be read")

	must.Succeed(t, os.WriteFile(path, []byte("*:*:*:rotated:first\n"), 0o600))
	db := open(t, database.Config{URL: address.String()})
	db.SetMaxIdleConns(0)
	pgtest.Exec(t, pg.URL(), "ALTER ROLE rotated PASSWORD 'second'")
	if err := db.PingContext(t.Context()); !database.IsUnavailable(err) {
		t.Errorf("with the old password: %v", err)
	}
	_, err = database.Open(t.Context(), database.Config{URL: address.String()})
	wantError(t, err, "the first line that matches")
	must.Succeed(t, os.WriteFile(path, []byte("*:*:*:rotated:second\n"), 0o600))
	must.Succeed(t, db.PingContext(t.Context()))

	t.Setenv("PGPASSWORD", "the administrator's")
	_, err = database.Open(t.Context(), database.Config{URL: address.String()})
	wantError(t, err, "came from PGPASSWORD")
}
