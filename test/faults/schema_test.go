//go:build linux && faults

package faults_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

// ways are the two by which a service reaches a site's Postgres.
var ways = map[string]func(*site) (hosts string){
	"direct":    func(s *site) string { return s.pg.Addr() },
	"PgBouncer": (*site).pooler,
}

func TestRacingMigrations(t *testing.T) {
	t.Parallel()
	for name, route := range ways {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			hosts := route(s)
			s.refuses(s.server(issuer, via(hosts)), "aee-issuer migrate")
			s.killMigration(issuer, "vehicles", hosts)
			s.killMigration(opener, "cases", hosts)

			var racers sync.WaitGroup
			for i := range 8 {
				racers.Go(func() {
					if out, err := s.migration(services[i%2], hosts).CombinedOutput(); err != nil {
						t.Errorf("migrate: %v\n%s", err, out)
					}
				})
			}
			racers.Wait()
			db := connect(t, s.pg.URL())
			eventually(t, "every lock to be released", func() bool { return count(t, db, "pg_locks WHERE locktype = 'advisory'") == 0 })
			s.serve(via(hosts))
			s.load().check()
		})
	}
}

// killMigration stops a migration half-way, with its lock held, by keeping it
// waiting for the name of one of its tables.
func (s *site) killMigration(service, table, hosts string) {
	t := s.t
	t.Helper()
	blocker, db := connect(t, adminURL(s.pg, service)), connect(t, s.pg.URL())
	must.Get(blocker.Exec(t.Context(), fmt.Sprintf("BEGIN; CREATE TABLE %s.%s ()", service, table)))
	cmd := s.migration(service, hosts)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the migration to wait", func() bool {
		return count(t, db, "pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = '"+service+"'") > 0
	})
	_, _ = cmd.Process.Kill(), cmd.Wait()
	must.Get(blocker.Exec(t.Context(), "ROLLBACK"))
}

func TestNewerSchema(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	s.serve(via(s.pg.Addr()))
	l := s.load()
	for _, service := range services {
		pgtest.Exec(t, adminURL(s.pg, service),
			fmt.Sprintf("INSERT INTO %s.%[1]s_schema_version (version_id, is_applied) VALUES (9999, true)", service))
		s.refuses(s.server(service, via(s.pg.Addr())), "newer than this program")
		s.refuses(s.migration(service, s.pg.Addr()), "newer than this program")
	}
	retention := s.migration(issuer, s.pg.Addr())
	retention.Args = append(retention.Args[:1], "retention", "--keep=1h")
	s.refuses(retention, "newer than this program")
	l.check() // the replicas that were running carry on, as in a rolling upgrade
}
