//go:build linux && faults

package faults_test

import (
	"bytes"
	"fmt"
	"os"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/released"
)

// The manual's upgrade, from the first release's own programs and under load.
func TestUpgradeFromTheFirstRelease(t *testing.T) {
	t.Parallel()
	old := released.Programs(t)
	s := newSite(t)
	s.bin = old
	for _, service := range services {
		s.run(s.migration(service, s.pg.Addr()))
	}
	s.serve(via(s.pg.Addr()))
	l := s.load()

	s.bin = bin
	for service, tables := range map[string]string{issuer: "issuer.vehicles, issuer.history", opener: "opener.cases, opener.turns"} {
		s.refuses(s.server(service, via(s.pg.Addr())), "aee-"+service+" migrate")
		s.migrateBehindADump(l, service, tables)
	}
	l.progress()

	// The released services restart, serve beside the new ones, and are replaced.
	for _, step := range [][2]string{{old, old}, {bin, old}, {bin, bin}} {
		for i, programs := range step {
			s.bin = programs
			for _, service := range services {
				s.replicas[service][i].restart()
			}
		}
		l.progress()
	}
	l.check()

	// The released auditor and judge take all that was written.
	s.bin = old
	s.run(s.audit())
	must.Succeed(t, os.WriteFile(s.kit.Path("evidence.json"), l.releases[len(l.releases)-1].evidence, 0o600))
	s.run(s.command(nil, "aee", "judge", "--trust=trust", "evidence.json"))
}

// migrateBehindADump holds the locks of a dump until a migration has met them and
// the load has got on regardless.
func (s *site) migrateBehindADump(l *load, service, tables string) {
	t := s.t
	t.Helper()
	dump, db := connect(t, adminURL(s.pg, service)), connect(t, s.pg.URL())
	must.Get(dump.Exec(t.Context(), fmt.Sprintf("BEGIN; LOCK %s IN ACCESS SHARE MODE", tables)))
	var out bytes.Buffer
	migration := s.migration(service, s.pg.Addr())
	migration.Stdout, migration.Stderr = &out, &out
	must.Succeed(t, migration.Start())
	eventually(t, "the migration to wait", func() bool {
		return count(t, db, "pg_stat_activity WHERE wait_event = 'relation' AND usename = 'aee_"+service+"_owner'") > 0
	})
	l.progress()
	must.Get(dump.Exec(t.Context(), "COMMIT"))
	if err := migration.Wait(); err != nil {
		t.Fatalf("migrating the %s: %v\n%s", service, err, &out)
	}
}
