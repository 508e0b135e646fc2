package issuer

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
)

// TestRoles runs a vehicle's whole life with no more rights than roles.sql gives.
func TestRoles(t *testing.T) {
	t.Parallel()
	admin := pgtest.Start(t).URL()
	pgtest.Exec(t, admin, issuerschema.Roles+issuerschema.Roles) // it can be run again
	as := func(role string) string {
		pgtest.Exec(t, admin, "ALTER ROLE "+role+" PASSWORD 'test'")
		address := must.Get(url.Parse(admin))
		address.User = url.UserPassword(role, "test")
		return address.String()
	}
	owner, serving, reading := as("aee_issuer_owner"), as("aee_issuer"), as("aee_registry_reader")
	if Migrate(t.Context(), serving) == nil {
		t.Fatal("the serving role migrated")
	}
	w := unstarted(t, must.Get(devpki.Create(t.TempDir(), devpki.Options{Schedule: schedule, Validity: devpki.Around(schedule.Start)})), owner)
	w.config.Database = serving
	w.restart()

	u := w.approved("CAR-1")
	u.gets(0, 3)
	w.replaceKey("CAR-1")
	w.enter(20)
	u = u.withNewKey()
	u.gets(20, 23)
	credential := u.gets(20, 23)[0]
	w.revoke("CAR-1")
	must.Get(w.place(0, "a"))
	must.Get(w.place(1, "b"))
	must.Get(w.lift(1, "b"))
	equal(t, "revoked", w.metrics()[`aee_issuer_vehicles{state="revoked"}`], 1)

	if _, err := Retain(t.Context(), Retention{Database: serving, Keep: time.Hour, Now: w.now}); err == nil {
		t.Error("the serving role ran retention")
	}
	w.config.Database = owner
	equal(t, "retention", w.retain(16*schedule.Epoch, false), "0:held 1:dropped 2:dropped 3:dropped")

	reader := must.Get(database.Open(t.Context(), database.Config{URL: reading, ReadOnly: true}))
	defer reader.Close()
	must.Succeed(t, u.traceable(reader, credential))
	must.Succeed(t, run(t.Context(), reader, stmt("SELECT * FROM dropped_epochs, heartbeat")))

	var writes, private []string
	for _, table := range must.Get(collect(t.Context(), w.db, stmt("SELECT tablename FROM pg_tables WHERE schemaname = 'issuer'"), scanString)) {
		writes = append(writes, "DELETE FROM "+table, "TRUNCATE "+table+" CASCADE", "DROP TABLE "+table+" CASCADE")
		if table != "groups" && table != "heartbeat" && !strings.HasPrefix(table, "issuer_schema_") {
			private = append(private, "SELECT FROM "+table, "INSERT INTO "+table+" DEFAULT VALUES")
		}
	}
	writes = append(writes, "UPDATE history SET reason = ''", "UPDATE holds SET epoch = 0", "UPDATE hold_lifts SET reason = ''",
		"UPDATE credentials SET vehicle = ''", "UPDATE enrolments SET signature = ''", "UPDATE member_keys SET vehicle = ''",
		"UPDATE device_chains SET chain = ''", "UPDATE epochs SET dropped_at = 1", "UPDATE groups SET encoding = ''", "CREATE TABLE mine ()")
	denied(t, serving, append(writes, "SELECT FROM credentials", "SELECT FROM registrations")...)
	denied(t, reading, append(append(writes, private...), "UPDATE heartbeat SET beat_at = 0", "SELECT add_epoch(1, 99)")...)

	// The function must not take a caller's table for one of its own.
	pgtest.Exec(t, serving, "CREATE TEMP TABLE epochs (group_no int, epoch int); CREATE TEMP TABLE credentials (); SELECT add_epoch(1, 99)")
	equal(t, "added", w.count("epochs, pg_tables WHERE epoch = 99 AND tablename = 'credentials_1_99' AND tableowner = 'aee_issuer_owner'"), 1)
}

func scanString(rows *sql.Rows, s *string) error { return rows.Scan(s) }

func denied(t *testing.T, url string, queries ...string) {
	t.Helper()
	db := must.Get(database.Open(t.Context(), database.Config{URL: url}))
	defer db.Close()
	for _, query := range queries {
		err := run(t.Context(), db, stmt(query))
		if e, ok := errors.AsType[*pgconn.PgError](err); !ok || e.Code != "42501" {
			t.Errorf("%s: got %v, want no privilege", query, err)
		}
	}
}

// A commit that wrote nothing does not wait for a synchronous standby, so its
// answer could rest on an earlier try that a failover then loses.
func TestRepeatsWriteToo(t *testing.T) {
	t.Parallel()
	w := newWorld(t, pgtest.URL(t))
	u := w.approved("CAR-1")
	for name, call := range map[string]func(){
		"enrol":   func() { u.gets(0, 3) },
		"approve": func() { w.approve("CAR-1") },
		"hold":    func() { must.Get(w.place(0, "")) },
	} {
		writers := func() string {
			return must.Get(collect(t.Context(), w.db, stmt("SELECT v.xmin || ' ' || h.xmin FROM (SELECT xmin::text FROM vehicles) v, (SELECT xmin::text FROM heartbeat) h"), scanString))[0]
		}
		call()
		before := writers()
		call()
		equal(t, name+" wrote", writers() != before, true)
	}
}

func TestMigratingKeysEveryPartition(t *testing.T) {
	t.Parallel()
	w := newWorld(t, pgtest.URL(t))
	u := w.approved("CAR-1")
	u.gets(0, 3)
	w.exec(`ALTER TABLE credentials_1_0 DROP CONSTRAINT credentials_1_0_pkey; ALTER TABLE credentials_1_1 DROP CONSTRAINT credentials_1_1_pkey;
		CREATE UNIQUE INDEX credentials_1_1_pkey ON credentials_1_1 (vehicle, exponent); COMMENT ON INDEX credentials_1_1_pkey IS 'built before'`)
	must.Succeed(t, Migrate(t.Context(), w.config.Database))
	equal(t, "keys", w.count("pg_constraint WHERE contype = 'p' AND conname ~ '^credentials_'"), w.count("epochs"))
	equal(t, "indexes that were kept", w.count("pg_description WHERE description = 'built before'"), 1)
	u.gets(0, 3)
}

func TestOneLocatorHasOneRow(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.approved("CAR-1").gets(0, 3)
		err := run(t.Context(), w.db, stmt(`
			INSERT INTO credentials (group_no, epoch, locator, exponent, vehicle, enrolment_first, enrolment_last)
			SELECT group_no, epoch, locator, exponent, 'CAR-2', 0, 0 FROM credentials WHERE epoch = 2`))
		equal(t, fmt.Sprint("conflict in ", err), database.IsConflict(err), true)
	})
}

func TestAnOpeningProbesOneHashIndex(t *testing.T) {
	t.Parallel()
	w := newWorld(t, pgtest.URL(t))
	w.succeed(4) // whose epochs have the same numbers
	locator := w.approved("CAR-1").gets(0, 3)[0].Locator()
	w.exec(`INSERT INTO credentials (group_no, epoch, locator, exponent, vehicle, enrolment_first, enrolment_last)
		SELECT 1, 0, sha384(int8send(n)), '', 'F' || n, 0, 3 FROM generate_series(1, 5000) n`)
	w.exec("ANALYZE credentials")
	id := w.Group.ID()
	plan := strings.Join(must.Get(collect(t.Context(), w.db, stmt("EXPLAIN (ANALYZE, COSTS OFF) "+issuerschema.Lookup, id[:], 0, locator[:]), scanString)), "\n")
	scans := regexp.MustCompile(`(?m)-> +(.* on credentials_\w+) .*\(actual`).FindAllStringSubmatch(plan, -1)
	if len(scans) != 1 || scans[0][1] != "Index Scan using credentials_1_0_locator_excl on credentials_1_0" {
		t.Errorf("the plan is:\n%s", plan)
	}
	equal(t, "hash indexes", w.count("pg_indexes WHERE indexname ~ '^credentials_' AND indexdef ~ 'USING hash'"), w.count("epochs"))
}

func TestUpkeepNeedsNoCalls(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		beatAndEpochs := func() string {
			return fmt.Sprint(w.count("heartbeat WHERE beat_at = $1", w.now().Unix()), w.count("epochs"))
		}
		equal(t, "at the start", beatAndEpochs(), "1 6")
		w.enter(2)
		for deadline := time.Now().Add(time.Minute); beatAndEpochs() != "1 8"; time.Sleep(50 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("got %s", beatAndEpochs())
			}
		}
		w.enter(1)
		w.restart()
		equal(t, "after a replica with a slow clock", beatAndEpochs(), "0 8")
	})
}
