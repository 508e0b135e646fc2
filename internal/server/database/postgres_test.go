package database_test

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

func TestThroughAPoolerInTransactionMode(t *testing.T) {
	t.Parallel()
	url := pgtest.Pooler(t, pgtest.URL(t))[0]
	migrateAtOnce(t, url)
	db := open(t, database.Config{URL: url})
	countInTurn(t, db)
	var left int
	must.Succeed(t, db.QueryRowContext(t.Context(), `SELECT (SELECT count(*) FROM pg_prepared_statements) + count(*) FROM pg_locks
		WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`).Scan(&left))
	if left != 0 {
		t.Errorf("%d locks and statements outlived their holders", left)
	}
}

func TestADeadlockIsRetried(t *testing.T) {
	t.Parallel()
	db := migrated(t, pgtest.URL(t))
	var runs atomic.Int32
	var bothHoldOne sync.WaitGroup
	bothHoldOne.Add(2)
	var group errgroup.Group
	for _, order := range [][2]string{{"a", "b"}, {"b", "a"}} {
		group.Go(func() error {
			return db.Tx(t.Context(), func(tx *database.Tx) error {
				err := bump(t.Context(), tx, order[0])
				if runs.Add(1) <= 2 {
					bothHoldOne.Done()
					bothHoldOne.Wait()
				}
				if err != nil {
					return err
				}
				return bump(t.Context(), tx, order[1])
			})
		})
	}
	must.Succeed(t, group.Wait())
	wantCount(t, db, "a", 2)
	wantCount(t, db, "b", 2)
	if runs.Load() < 3 {
		t.Error("there was no deadlock")
	}
}

func TestACutConnectionIsRetriedOnlyBeforeTheCommit(t *testing.T) {
	t.Parallel()
	db := migrated(t, pgtest.URL(t))
	for _, atCommit := range []bool{false, true} {
		runs := 0
		err := db.Tx(t.Context(), func(tx *database.Tx) error {
			if runs++; runs == 1 {
				var pid int
				must.Succeed(t, tx.QueryRowContext(t.Context(), "SELECT pg_backend_pid()").Scan(&pid))
				_, err := db.ExecContext(t.Context(), "SELECT pg_terminate_backend($1, 30000)", pid)
				if must.Succeed(t, err); atCommit {
					return nil
				}
			}
			return bump(t.Context(), tx, "a")
		})
		if atCommit && (runs != 1 || !database.IsUnavailable(err)) || !atCommit && (runs != 2 || err != nil) {
			t.Errorf("cut at the commit: %t; %d runs gave %v", atCommit, runs, err)
		}
	}
	wantCount(t, db, "a", 1)
}

func TestThePoolFollowsThePrimary(t *testing.T) {
	t.Parallel()
	first := pgtest.Start(t)
	migrated(t, first.URL()).Close()
	second := first.Standby()
	db := open(t, database.Config{URL: strings.Replace(first.URL(), first.Addr(), second.Addr()+","+first.Addr(), 1)})
	write := func() error {
		return db.Tx(t.Context(), func(tx *database.Tx) error { return bump(t.Context(), tx, "a") })
	}
	must.Succeed(t, write())

	// The old primary stays up, with its connections, but takes no more writes.
	second.Promote()
	pgtest.Exec(t, first.URL(), "ALTER SYSTEM SET default_transaction_read_only = on")
	pgtest.Exec(t, first.URL(), "SELECT pg_reload_conf()")
	for port, deadline := "", time.Now().Add(time.Minute); !strings.HasSuffix(second.Addr(), ":"+port); {
		if time.Now().After(deadline) {
			t.Fatal("the pool stayed on the old primary")
		}
		must.Succeed(t, write())
		must.Succeed(t, db.QueryRowContext(t.Context(), "SHOW port").Scan(&port))
	}

	second.Crash()
	if err := write(); !database.IsUnavailable(err) {
		t.Errorf("with no primary: %v", err)
	}
	second.Restart()
	must.Succeed(t, write())
}

func TestFreshSchemasAreApart(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	for range 2 {
		var err error
		url, err = database.FreshSchema(t.Context(), url, "demo")
		must.Succeed(t, err)
		db := migrated(t, url)
		must.Succeed(t, bump(t.Context(), db, "a"))
		wantCount(t, db, "a", 1)
	}
}

func TestAServerThatMayForgetCommitsIsOnlyRead(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	pgtest.Exec(t, url, `DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET synchronous_commit = off', current_database()); END $$`)
	if _, err := database.Open(t.Context(), database.Config{URL: url}); err == nil || !strings.Contains(err.Error(), "synchronous_commit") {
		t.Errorf("a writer: %v", err)
	}
	open(t, database.Config{URL: url, ReadOnly: true})
}
