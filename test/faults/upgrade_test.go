//go:build linux && faults

package faults_test

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"os"
	"testing"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/released"
	"github.com/aee-v2x/aee/pkg/aee"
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

	use := func(first, second string) {
		t.Helper()
		for i, programs := range []string{first, second} {
			s.bin = programs
			for _, service := range services {
				s.replicas[service][i].restart()
			}
		}
		l.progress()
	}
	// The two releases serve side by side.
	use(bin, old)
	barred := l.newVehicle()
	must.Succeed(t, l.staff(issuer, "registrar").attempt(t.Context(), *s.replicas[issuer][0].addr.Load(), aeev1.FleetService_ChangeVehicles_FullMethodName,
		&aeev1.ChangeVehiclesRequest{RequestId: rand.Text(), Kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_BAR, VehicleIds: []string{barred.id.String()}, Reason: "a drill"},
		new(aeev1.ChangeVehiclesResponse)))

	// Going back works, and honours what the new release stored.
	use(old, old)
	if _, err := l.enrol(t.Context(), barred, aee.GenerateMemberKey(), 1); !fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_REVOKED) {
		t.Errorf("a barred vehicle at a released issuer: %v", err)
	}
	use(bin, bin)
	l.check()
	if listed, stored := l.historyLength(), count(t, connect(t, adminURL(s.pg, issuer)), "issuer.history"); listed != stored {
		t.Errorf("the history lists %d of the %d entries that the two releases wrote", listed, stored)
	}

	// The released auditor and judge take all that was written.
	s.bin = old
	s.run(s.audit())
	must.Succeed(t, os.WriteFile(s.kit.Path("evidence.json"), l.releases[len(l.releases)-1].evidence, 0o600))
	s.run(s.command(nil, "aee", "judge", "--trust=trust", "evidence.json"))
}

func (l *load) historyLength() (entries int) {
	fleet := aeev1.NewFleetServiceClient(l.staff(issuer, "registrar"))
	for page := (&aeev1.ListHistoryResponse{More: true}); page.GetMore(); entries += len(page.GetEntries()) {
		page = must.Get(fleet.ListHistory(l.t.Context(), &aeev1.ListHistoryRequest{Cursor: page.GetCursor(), PageSize: 25}))
	}
	return entries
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
