//go:build linux && faults

package faults_test

import (
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

// archivedSite returns a site under load whose log is archived, and which has
// done work since its base backup. The variables are those of the manual.
func archivedSite(t *testing.T) (l *load, env []string) {
	t.Helper()
	s := migratedSite(t)
	env = []string{"DATABASE=" + s.pg.URL(), "ARCHIVE=" + s.pg.Path("archive"), "BASE=" + s.pg.Path("base")}
	s.pg.Shell("mkdir archive\n"+commands(t, "Archiving the write-ahead log"), env...)
	s.pg.Restart()
	s.serve(via(s.pg.Addr()))
	l = s.load()
	s.pg.Shell(commands(t, "A base backup"), env...)
	l.progress()
	return l, env
}

// awaitArchive has the log's current file archived, as archive_timeout would.
func (s *site) awaitArchive() {
	s.t.Helper()
	var file string
	db := connect(s.t, s.pg.URL())
	must.Succeed(s.t, db.QueryRow(s.t.Context(), "SELECT pg_walfile_name(pg_switch_wal())").Scan(&file))
	eventually(s.t, "the log to be archived", func() bool { return count(s.t, db, "pg_stat_archiver WHERE last_archived_wal >= '"+file+"'") == 1 })
}

// recover loses the site's server, and puts a new one in its place.
func (s *site) recover(env ...string) {
	s.t.Helper()
	for _, service := range services {
		for _, r := range s.replicas[service] {
			r.kill()
		}
	}
	s.pg.Crash()
	s.pg = s.pg.Blank()
	s.pg.Shell(commands(s.t, "Recovery from the archive"), env...)
	s.pg.Restart()
	db := connect(s.t, s.pg.URL())
	eventually(s.t, "the recovery to end", func() bool { return count(s.t, db, "pg_is_in_recovery() recovering WHERE recovering") == 0 })
}

func TestRecoveryToTheLastCommit(t *testing.T) {
	t.Parallel()
	l, env := archivedSite(t)
	l.awaitArchive()
	l.progress()
	l.stop()
	l.recover(append(env, "OLD_WAL="+l.pg.Path("data/pg_wal"))...)
	l.serve(via(l.pg.Addr()))
	l.start()
	l.check()
}

func TestRecoveryFromTheArchiveAlone(t *testing.T) {
	t.Parallel()
	l, env := archivedSite(t)
	l.stop()
	configure(t, l.pg, "archive_timeout = 0") // on a slow machine it would archive what is to be lost
	l.awaitArchive()
	grants, releases := len(l.grants), len(l.releases)
	l.start()
	l.stop()
	l.run(l.audit())
	l.recover(env...)

	if lost := l.untraceable(); len(lost) != len(l.grants)-grants || lost[0].credential != l.grants[grants].credential {
		t.Fatalf("%d credentials are lost, want just the last %d, which were not archived", len(lost), len(l.grants)-grants)
	}
	l.follow("The opener", "CHECKPOINT=checkpoint", "AEE_LOG_KEY=opener/log.key", "AEE_DATABASE="+roleURL("aee_opener", l.pg.Addr(), opener))
	l.serve(via(l.pg.Addr()))
	l.refuses(l.audit(), "restart-1")
	l.judge(l.releases[len(l.releases)-1]) // evidence from the lost part still stands

	l.grants, l.releases, l.restarts = l.grants[:grants], l.releases[:releases], 1
	l.start()
	l.check()
}
