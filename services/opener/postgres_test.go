package opener_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	openerschema "github.com/aee-v2x/aee/migrations/opener"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/services/issuer"
	"github.com/aee-v2x/aee/services/opener"
)

func TestReplicasLeaveNoGapAndNoFork(t *testing.T) {
	const cases = 12
	eachDatabase(t, func(t *testing.T, w *world) {
		subject := w.enrol("UNIT-7")
		addresses := []string{w.opener.Addr(), w.replica().Addr()}
		var (
			wg    sync.WaitGroup
			mu    sync.Mutex
			files = map[string]string{}
			heads []merklelog.Checkpoint
		)
		// Each case is driven twice at once, through both replicas, while
		// two approvers race and every third case is being withdrawn.
		for i := range 2 * cases {
			as := func(role, name string) staff {
				return w.connect(addresses[i%2], must.Get(w.kit.OpenerStaff.Staff(role, name)))
			}
			filer, approver, auditor := as("investigator", "desk-1"), as("approver", fmt.Sprint("bench-", i%2)), as("auditor", "desk-9")
			wg.Go(func() {
				id := filer.file(fmt.Sprint("W-", i/2), subject)
				errs := []error{approver.decide(id, approve)}
				if i%6 == 0 {
					errs = append(errs, filer.withdraw(id))
				}
				file, err := filer.fetch(id)
				for _, err := range append(errs, err) {
					if err != nil && !fault.Is(err, aeev1.OpenerReason_OPENER_REASON_CASE_CLOSED) {
						t.Error(err)
					}
				}
				signed := must.Get(auditor.GetCheckpoint(t.Context(), &aeev1.GetCheckpointRequest{})).GetCheckpoint()

				mu.Lock()
				defer mu.Unlock()
				heads = append(heads, must.Get(merklelog.PeekCheckpoint(signed)))
				if err != nil {
					return
				}
				if other, ok := files[id]; ok && other != string(file) {
					t.Errorf("case %s gave two files", id)
				}
				files[id] = string(file)
				heads = append(heads, must.Get(merklelog.PeekCheckpoint([]byte(must.Get(evidence.Parse(file)).Log.Checkpoint))))
			})
		}
		wg.Wait()

		report := must.Get(audit.Run(t.Context(), audit.Remote{Client: w.auditor()}, audit.Config{Keys: w.trust().LogKeys(), Others: heads}))
		n := report.Counts
		if len(report.Findings) > 0 || n.CasesFiled != cases || n.Approvals != cases || n.NamesReleased != len(files) || n.NamesReleased+n.CasesWithdrawn != cases {
			t.Errorf("with %d files, the audit found %v and counted %+v", len(files), report.Findings, n)
		}
	})
}

func TestRolesKeepTheAuthoritiesApart(t *testing.T) {
	t.Parallel()
	admin := pgtest.Start(t).URL()
	as := func(role string) string {
		address := must.Get(url.Parse(admin))
		address.User = url.UserPassword(role, "test")
		return address.String()
	}
	// The opener's script needs no superuser, which a hosted Postgres does not give.
	pgtest.Exec(t, admin, "CREATE ROLE host_admin LOGIN CREATEROLE PASSWORD 'test'; ALTER DATABASE postgres OWNER TO host_admin")
	for range 2 {
		pgtest.Exec(t, admin, issuerschema.Roles)
		pgtest.Exec(t, as("host_admin"), openerschema.Roles)
	}
	for _, role := range []string{"aee_issuer_owner", "aee_issuer", "aee_registry_reader", "aee_opener_owner", "aee_opener"} {
		pgtest.Exec(t, admin, "ALTER ROLE "+role+" PASSWORD 'test'")
	}
	must.Succeed(t, issuer.Migrate(t.Context(), as("aee_issuer_owner")))
	must.Succeed(t, opener.Migrate(t.Context(), as("aee_opener_owner")))

	// All that the services do, they can do under their serving roles.
	w := newWorld(t, as("aee_issuer"), as("aee_opener"))
	w.openerConfig.Registry = as("aee_registry_reader")
	w.start()
	subject := w.enrol("UNIT-7")
	w.judged(must.Get(w.filer().fetch(w.approved("W-1", subject))))
	must.Succeed(t, w.filer().withdraw(w.approved("W-2", subject)))
	w.wantMetric("log_entries", 7)
	w.useEveryTable(subject)
	must.Get(w.restartLog(w.firstAudit().Signed, "a drill"))

	catalogue := must.Get(database.Open(t.Context(), database.Config{URL: admin}))
	defer catalogue.Close()
	// Every table and view of a schema on which a role holds any of the privileges.
	holds := func(role, privileges, schema string) (tables string) {
		must.Succeed(t, catalogue.QueryRowContext(t.Context(), `
			SELECT coalesce(string_agg(relname, ' ' ORDER BY relname), '') FROM pg_class
			WHERE relnamespace = $3::text::regnamespace AND relkind IN ('r', 'p', 'v') AND EXISTS (
				SELECT FROM unnest(string_to_array($2, ' ')) p
				WHERE CASE WHEN p IN ('SELECT', 'INSERT', 'UPDATE') THEN has_any_column_privilege($1, oid, p)
				           ELSE has_table_privilege($1, oid, p) END)`, role, privileges, schema).Scan(&tables))
		return tables
	}
	const writing = "INSERT UPDATE DELETE TRUNCATE TRIGGER"
	for _, role := range []string{"aee_registry_reader", "aee_opener", "aee_opener_owner"} {
		wantEqual(t, role+" writes the issuer's", holds(role, writing, "issuer"), "")
	}
	for _, role := range []string{"aee_issuer", "aee_issuer_owner", "aee_registry_reader"} {
		wantEqual(t, role+" reaches the opener's", holds(role, "SELECT "+writing, "opener"), "")
	}
	wantEqual(t, "aee_opener updates", holds("aee_opener", "UPDATE", "opener"), "answers approver_certificates cases cosignatures orders turns")
	wantEqual(t, "aee_opener deletes", holds("aee_opener", "DELETE TRUNCATE", "opener"), "")

	records := []string{
		"UPDATE issuer.history SET actor = ''", "DELETE FROM issuer.history", "TRUNCATE issuer.history",
		"UPDATE opener.log_entries SET entry = ''", "DELETE FROM opener.log_entries", "TRUNCATE opener.log_entries",
		"UPDATE opener.log_hashes SET hash = ''", "UPDATE opener.decisions SET approved = TRUE",
		"UPDATE opener.stops SET reason = ''", "UPDATE opener.orders SET position = 0", "UPDATE opener.cases SET expires_at = 0", "DROP TABLE opener.log_entries",
		"CREATE TABLE opener.extra (n int)", "CREATE TABLE issuer.extra (n int)",
	}
	for role, statements := range map[string][]string{
		"aee_issuer":          {"SELECT * FROM opener.cases", "SELECT * FROM opener.releases"},
		"aee_opener":          {"SELECT * FROM issuer.registrations", "INSERT INTO issuer.heartbeat VALUES (1, 0)"},
		"aee_registry_reader": {"SELECT * FROM vehicles", "UPDATE heartbeat SET beat_at = 0", "DELETE FROM credentials", "SELECT add_epoch(1, 99)"},
	} {
		db := must.Get(database.Open(t.Context(), database.Config{URL: as(role), ReadOnly: true}))
		for _, statement := range append(statements, records...) {
			const insufficientPrivilege = "42501"
			_, err := db.ExecContext(t.Context(), statement)
			if e, ok := errors.AsType[*pgconn.PgError](err); !ok || e.Code != insufficientPrivilege {
				t.Errorf("%s as %s: %v", statement, role, err)
			}
		}
		must.Succeed(t, db.Close())
	}
}

func TestAnOpeningIsOneHashIndexLookup(t *testing.T) {
	t.Parallel()
	w := worldAt(t, pgtest.URL(t)).start()
	m := w.join("UNIT-7", w.kit.Devices)
	signature := must.Get(aee.ParseGroupSignature(subjectBy(m, 0, 0).GetSignature()))
	locator := must.Get(w.kit.OpenerKey.Open(must.Get(m.event.Verify(signature, nil))))
	w.sql(w.issuerConfig.Database, `
		INSERT INTO credentials (epoch, enrolment_first, enrolment_last, group_no, vehicle, locator, exponent)
		SELECT n % 2, 0, 1, group_no, 'FILLER-' || n, sha384(n::text::bytea), exponent FROM credentials, generate_series(1, 20000) n`,
		"ANALYZE credentials")

	db := must.Get(database.Open(t.Context(), database.Config{URL: w.issuerConfig.Database}))
	defer db.Close()
	var plan string
	must.Succeed(t, db.QueryRowContext(t.Context(), "EXPLAIN (ANALYZE, FORMAT YAML) "+issuerschema.Lookup, m.group[:], 0, locator[:]).Scan(&plan))
	var probes []string
	for node := range strings.SplitSeq(plan, "Node Type: ") {
		if strings.Contains(node, `Relation Name: "credentials`) && !strings.Contains(node, "Actual Loops: 0") {
			probes = append(probes, node)
		}
	}
	probe := regexp.MustCompile(`(?s)^"Index Scan".*Index Name: "(\w+)".*Actual Rows: 1\b.*Actual Loops: 1\n`)
	if len(probes) != 1 || !probe.MatchString(probes[0]) {
		t.Fatalf("the plan is not one probe of an index:\n%s", plan)
	}
	var method string
	must.Succeed(t, db.QueryRowContext(t.Context(), `SELECT amname FROM pg_class JOIN pg_am ON pg_am.oid = relam WHERE relname = $1`,
		probe.FindStringSubmatch(probes[0])[1]).Scan(&method))
	wantEqual(t, "index method", method, "hash")
}

// A commit whose wait for the standby was cancelled is visible on the primary,
// yet a failover would lose it.
func TestOnlyWhatTheStandbyHoldsIsSigned(t *testing.T) {
	t.Parallel()
	primary := pgtest.Start(t)
	w := worldAt(t, primary.URL()).start()
	id := w.approved("W-1", w.enrol("UNIT-7"))
	must.Get(w.filer().fetch(id))
	standby := func(name string) {
		w.sql(primary.URL(), "ALTER SYSTEM SET synchronous_standby_names = '"+name+"'", "SELECT pg_reload_conf()")
	}
	defer standby("")
	db := must.Get(database.Open(t.Context(), database.Config{URL: primary.URL()}))
	defer db.Close()

	auditor, filer := w.auditor(), w.filer()
	for name, call := range map[string]func() error{
		"a checkpoint":   func() error { return errOf(auditor.GetCheckpoint(t.Context(), &aeev1.GetCheckpointRequest{})) },
		"a second fetch": func() error { return errOf(filer.fetch(id)) },
	} {
		standby("absent")
		answer := make(chan error, 1)
		answer <- nil
		must.Eventually(t, name+" waits for the standby", func() (waits bool) {
			select {
			case err := <-answer: // none has been made yet, or the setting came too late for it
				must.Succeed(t, err)
				go func() { answer <- call() }()
			default:
				must.Succeed(t, db.QueryRowContext(t.Context(), "SELECT EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep')").Scan(&waits))
			}
			return waits && len(answer) == 0
		})
		standby("")
		must.Succeed(t, <-answer)
	}
}

func TestOutages(t *testing.T) {
	t.Parallel()
	const unavailable = aeev1.ErrorReason_ERROR_REASON_DATABASE_UNAVAILABLE
	registry, cases := pgtest.Start(t), pgtest.Start(t)
	must.Succeed(t, issuer.Migrate(t.Context(), registry.URL()))
	must.Succeed(t, opener.Migrate(t.Context(), cases.URL()))
	w := newWorld(t, registry.URL(), cases.URL()).start()
	subject, filer := w.enrol("UNIT-7"), w.filer()
	ready := func() int { status, _ := w.ops("/readyz"); return status }

	registry.Crash()
	id := w.approved("W-1", subject)
	wantReason(t, errOf(filer.fetch(id)), unavailable)
	w.wantMetric("registry_up", 0)
	w.wantMetric("registration_alarms", 0)
	wantEqual(t, "readiness without the registry", ready(), http.StatusOK)
	registry.Restart()

	cases.Crash()
	wantReason(t, errOf(filer.fetch(id)), unavailable)
	wantEqual(t, "readiness without its database", ready(), http.StatusServiceUnavailable)
	cases.Restart()
	must.Eventually(t, "the fetch succeeds", func() bool { return errOf(filer.fetch(id)) == nil })
	w.wantLog("filing decision opening release")
}
