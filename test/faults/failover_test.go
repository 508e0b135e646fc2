//go:build linux && faults

package faults_test

import (
	"net/url"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/pkg/aee"
)

func configure(t *testing.T, pg *pgtest.Server, setting string) {
	t.Helper()
	pgtest.Exec(t, pg.URL(), "ALTER SYSTEM SET "+setting)
	pgtest.Exec(t, pg.URL(), "SELECT pg_reload_conf()")
}

// withStandby gives a site a synchronous standby, and returns both hosts.
func withStandby(t *testing.T, s *site) (standby *pgtest.Server, hosts string) {
	t.Helper()
	standby = s.pg.Standby()
	configure(t, s.pg, "synchronous_standby_names = 'standby'")
	db := connect(t, s.pg.URL())
	eventually(t, "the standby to be in step", func() bool { return count(t, db, "pg_stat_replication WHERE sync_state = 'sync'") == 1 })
	return standby, s.pg.Addr() + "," + standby.Addr()
}

func TestStandbyPromoted(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	standby, hosts := withStandby(t, s)
	s.serve(via(hosts))
	l := s.load()

	// The worst case: the standby goes first. Commits wait, callers give up and
	// ask again, and the primary shows rows that the failover will undo.
	standby.Crash()
	l.timeout.Store(int64(300 * time.Millisecond))
	db := connect(t, s.pg.URL())
	for range 4 {
		l.feels(func() {})
	}
	eventually(t, "a commit to wait", func() bool { return count(t, db, "pg_stat_activity WHERE wait_event = 'SyncRep'") > 0 })
	s.pg.Crash()
	l.timeout.Store(int64(usualTimeout))
	standby.Restart()
	standby.Promote()
	s.pg = standby
	l.check()
}

// A machine that loses power refuses no connection and closes none.
func TestPrimaryVanishes(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	standby, _ := withStandby(t, s)
	primary := newProxy(t, s.pg.Addr())
	s.serve(via(primary.addr() + "," + standby.Addr()))
	l := s.load()
	primary.frozen.Store(true)
	s.pg.Crash()
	l.feels(standby.Promote)
	s.pg = standby
	l.check()
}

// The old primary still answers here, so no broken connection sends the
// services looking for the new one.
func TestPrimaryDemoted(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	standby, hosts := withStandby(t, s)
	s.serve(routes{hosts, hosts, standby.Addr()})
	l := s.load()
	l.feels(func() { configure(t, s.pg, "default_transaction_read_only = on") })
	standby.Promote()
	s.pg = standby
	l.check()
}

func TestOpenerOnAStreamingReplica(t *testing.T) {
	t.Parallel()
	s, ctx := migratedSite(t), t.Context()
	replica := s.pg.Blank()
	replica.Shell(commands(t, "A standby or a replica"), "PRIMARY="+s.pg.URL()+"&application_name=registry")
	replica.Restart()
	s.serve(routes{s.pg.Addr(), s.pg.Addr(), replica.Addr()})
	l := s.load()
	l.feels(replica.Crash)
	replica.Restart()
	l.progress()

	// A row that has not arrived yet is no missing row, and raises no alarm.
	pgtest.Exec(t, replica.URL(), "SELECT pg_wal_replay_pause()")
	db := connect(t, replica.URL())
	eventually(t, "replay to pause", func() bool { return count(t, db, "pg_get_wal_replay_pause_state() state WHERE state = 'paused'") == 1 })
	v := l.newVehicle()
	if err := l.approve(ctx, v); err != nil {
		t.Fatal(err)
	}
	g := must.Get(l.enrol(ctx, v, aee.GenerateMemberKey(), 1))[0]
	caseID := must.Get(l.file(ctx, g))
	err := l.staff(opener, "investigator").attempt(ctx, *s.replicas[opener][0].addr.Load(),
		aeev1.CaseService_FetchEvidence_FullMethodName, &aeev1.FetchEvidenceRequest{CaseId: caseID}, new(aeev1.FetchEvidenceResponse))
	if !fault.Is(err, aeev1.OpenerReason_OPENER_REASON_REPLICA_LAGGING) {
		t.Errorf("fetching from a paused replica: %v", err)
	}

	pgtest.Exec(t, replica.URL(), "SELECT pg_wal_replay_resume()")
	l.released(must.Get(l.fetch(ctx, caseID, g)))
	l.check()
}

// pooler starts PgBouncer in transaction mode, and returns its address.
func (s *site) pooler() string {
	s.t.Helper()
	var urls []string
	for role, database := range roles {
		urls = append(urls, roleURL(role, s.pg.Addr(), database))
	}
	return must.Get(url.Parse(pgtest.Pooler(s.t, urls...)[0])).Host
}

func TestPgBouncer(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	s.serve(via(s.pooler()))
	l := s.load()
	l.feels(s.pg.Crash)
	s.pg.Restart()
	l.check()
}
