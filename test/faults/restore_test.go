//go:build linux && faults

package faults_test

import (
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/pkg/aee"
)

// commands returns those under a heading of the operations manual.
func commands(t *testing.T, heading string) string {
	t.Helper()
	block := regexp.MustCompile("(?s)\n#+ " + heading + "\n[^#]*?```console\n(.*?)```").FindSubmatch(must.Get(os.ReadFile("../../docs/operations.md")))
	if block == nil {
		t.Fatalf("the manual has no commands under %q", heading)
	}
	return prompt.ReplaceAllString(string(block[1]), "")
}

var prompt = regexp.MustCompile(`(?m)^\$ `)

// follow runs the commands under a heading of the operations manual.
func (s *site) follow(heading string, env ...string) {
	s.t.Helper()
	path := bin + ":" + filepath.Dir(pgtest.Program(s.t, "pg_dump"))
	s.run(s.command(append(env, "PATH="+path), "/bin/sh", "-ec", commands(s.t, heading)))
}

func (s *site) backUp() {
	s.t.Helper()
	for _, service := range services {
		s.follow("Backup", "SERVICE="+service, "DATABASE="+roleURL("aee_"+service+"_owner", s.pg.Addr(), service))
	}
}

// restore loses the site's server, and has an administrator who is no superuser put the backup on a new one.
func (s *site) restore() {
	s.t.Helper()
	s.pg.Crash()
	s.pg = newPostgres(s.t)
	addAdministrator(s.t, s.pg)
	for _, service := range services {
		for _, r := range s.replicas[service] {
			r.kill()
		}
		pgtest.Exec(s.t, roleURL("admin", s.pg.Addr(), "postgres"), "CREATE DATABASE "+service)
		s.follow("Restore", "SERVICE="+service, "DATABASE="+roleURL("admin", s.pg.Addr(), service))
	}
	setPasswords(s.t, s.pg)
}

func (s *site) audit(flags ...string) *exec.Cmd {
	return s.command(nil, "aee", append([]string{
		"audit", "--state=checkpoint", "--trust=trust", "--cert=staff/auditor.pem", "--key=staff/auditor.key",
		"--opener=" + *s.replicas[opener][0].addr.Load(),
	}, flags...)...)
}

func TestBackupAndRestore(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	s.serve(via(s.pg.Addr()))
	l := s.load()
	l.stop()
	s.backUp()
	s.restore()
	s.serve(via(s.pg.Addr()))
	l.start()
	l.check()

	// The rights came back too: new epochs can be made, and no history changed.
	db := connect(t, roleURL("aee_issuer", s.pg.Addr(), issuer))
	if _, err := db.Exec(t.Context(), "SELECT add_epoch(number, 99) FROM groups"); err != nil {
		t.Error(err)
	}
	if _, err := db.Exec(t.Context(), "DELETE FROM history"); err == nil {
		t.Error("the serving role can delete history")
	}
}

func TestRestoreToAnEarlierPoint(t *testing.T) {
	t.Parallel()
	s, ctx := migratedSite(t), t.Context()
	s.serve(via(s.pg.Addr()))
	l := s.load()
	l.stop()
	ok := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	refused := func(err error, why fault.Reason) {
		t.Helper()
		if !fault.Is(err, why) {
			t.Fatalf("got %v, want %s", err, why)
		}
	}
	regular, offender, newcomer := l.newVehicle(), l.newVehicle(), l.newVehicle()
	keys := map[*vehicle]*aee.MemberKey{regular: aee.GenerateMemberKey(), offender: aee.GenerateMemberKey(), newcomer: aee.GenerateMemberKey()}
	renew := func(v *vehicle, last aee.Epoch) error {
		grants, err := l.enrol(ctx, v, keys[v], last)
		l.received(grants)
		return err
	}
	revoke := func() error {
		_, err := l.registrar.RevokeVehicle(ctx, &aeev1.RevokeVehicleRequest{RequestId: rand.Text(), VehicleId: offender.id.String(), Reason: "a drill"})
		return err
	}
	for _, v := range []*vehicle{regular, offender} {
		ok(l.approve(ctx, v))
		ok(renew(v, 0))
	}
	s.backUp()

	// All this is about to be lost.
	ok(renew(regular, 3))
	ok(revoke())
	ok(l.approve(ctx, newcomer))
	ok(renew(newcomer, 3))
	latest := l.grants[len(l.grants)-1]
	forgotten := must.Get(l.fetch(ctx, must.Get(l.file(ctx, latest)), latest))
	s.run(s.audit())

	s.restore()
	s.follow("The opener", "CHECKPOINT=checkpoint", "AEE_LOG_KEY=opener/log.key", "AEE_DATABASE="+roleURL("aee_opener", s.pg.Addr(), opener))
	s.serve(via(s.pg.Addr()))

	// The auditor is told, and evidence from the lost part still stands.
	s.refuses(s.audit(), "restart-1")
	if out := s.run(s.audit("--acknowledge")); !strings.Contains(out, "at least 4 are lost") {
		t.Errorf("the audit does not count the lost filing, approval, opening and release:\n%s", out)
	}
	l.judge(forgotten)
	l.restarts++

	if lost := l.untraceable(); len(lost) != 3+4 {
		t.Errorf("%d credentials lost, want the regular's 3 and the newcomer's 4", len(lost))
	}
	caseID := must.Get(l.file(ctx, latest))
	_, err := l.fetch(ctx, caseID, latest)
	refused(err, aeev1.OpenerReason_OPENER_REASON_REGISTRATION_MISSING)
	refused(renew(newcomer, 3), aeev1.IssuerReason_ISSUER_REASON_NOT_APPROVED)
	ok(renew(offender, 0))

	// The repair: staff repeat what they did, and vehicles renew.
	ok(revoke())
	refused(renew(offender, 3), aeev1.IssuerReason_ISSUER_REASON_REVOKED)
	ok(l.approve(ctx, newcomer))
	ok(renew(newcomer, 3))
	ok(renew(regular, 3))
	l.released(must.Get(l.fetch(ctx, caseID, latest)))
	l.start()
	l.check()
}
