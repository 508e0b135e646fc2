package main

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/preflight"
	"github.com/aee-v2x/aee/internal/testkit/findings"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	"github.com/aee-v2x/aee/services/issuer"
)

func TestCheckListsEveryProblem(t *testing.T) {
	t.Parallel()
	kit, other := must.Get(devpki.Create(t.TempDir(), devpki.Options{})), must.Get(devpki.Create(t.TempDir(), devpki.Options{}))
	config := throwaway.IssuerConfig(kit, "localhost:5432", nil)
	config.IssuerKeys = []string{other.Path("issuer/issuer.key"), kit.Path("opener/opener.key")}
	config.Key, config.CRLs, config.Listen, config.EpochsAhead = other.Path("issuer/server.key"), []string{kit.Path("absent.crl")}, "7410", 64
	findings.WantProblems(t, issuer.Check(t.Context(), config), "--epochs-ahead", "does not match any group", "opener.key", "has no key",
		"--listen", "server.key", "absent.crl", "neither a postgres:// URL")
}

func TestCheckWarnsOfAServiceThatNobodyCanReach(t *testing.T) {
	t.Parallel()
	config := throwaway.IssuerConfig(must.Get(devpki.Create(t.TempDir(), devpki.Options{})), filepath.Join(t.TempDir(), "issuer.db"), nil)
	for listen, want := range map[string]bool{"127.0.0.1:7410": true, "[::1]:7410": true, "localhost:7410": true, ":0": true, ":7410": false, "0.0.0.0:7410": false} {
		config.Listen = listen
		found := issuer.Check(t.Context(), config).Findings
		if slices.ContainsFunc(found, func(f preflight.Finding) bool { return f.Level == preflight.Warning && f.Subject == "--listen" }) != want {
			t.Errorf("%s: %v", listen, found)
		}
	}
}

func TestCheckFindsAPortThatIsGivenTwice(t *testing.T) {
	t.Parallel()
	config := throwaway.IssuerConfig(must.Get(devpki.Create(t.TempDir(), devpki.Options{})), filepath.Join(t.TempDir(), "issuer.db"), nil)
	config.Listen, config.OpsListen = ":7410", "127.0.0.1:7410"
	findings.WantProblems(t, issuer.Check(t.Context(), config), "a port of its own")
	config.Listen = "127.0.0.2:7410"
	report := issuer.Check(t.Context(), config)
	findings.WantProblems(t, report)
	if !strings.Contains(fmt.Sprint(report.Findings), "warning --crl") {
		t.Errorf("no word of the missing revocation list in %v", report.Findings)
	}
}

func TestCheckLeavesNoFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	config := throwaway.IssuerConfig(must.Get(devpki.Create(t.TempDir(), devpki.Options{})), filepath.Join(dir, "issuer.db"), nil)
	for range 2 { // with no database, and then with one
		before := len(must.Get(os.ReadDir(dir)))
		findings.WantProblems(t, issuer.Check(t.Context(), config))
		if after := must.Get(os.ReadDir(dir)); len(after) != before {
			t.Errorf("the check left %v", after)
		}
		must.Succeed(t, issuer.Migrate(t.Context(), config.Database))
	}
}

func TestCheckOnPostgres(t *testing.T) {
	t.Parallel()
	pg := pgtest.Start(t, "fsync=on")
	admin := pg.URL()
	pgtest.Exec(t, admin, issuerschema.Roles+"ALTER ROLE aee_issuer PASSWORD 'test'; ALTER ROLE aee_issuer_owner PASSWORD 'test'")
	as := func(role, password string) string {
		address := must.Get(url.Parse(admin))
		address.User = url.UserPassword(role, password)
		return address.String()
	}
	kit, serving := must.Get(devpki.Create(t.TempDir(), devpki.Options{})), as("aee_issuer", "test")
	check := func(address string, ahead time.Duration) *preflight.Report {
		return issuer.Check(t.Context(), throwaway.IssuerConfig(kit, address, func() time.Time { return time.Now().Add(ahead) }))
	}
	findings.WantProblems(t, check(as("aee_issuer", "wrong"), 0), "password authentication failed")
	findings.WantProblems(t, check(serving, 0), "aee-issuer migrate")
	findings.WantProblems(t, check(admin, 0), "connect as one of the issuer's roles")
	const name = "postgres/0001_registry.sql"
	first := database.Schema{Name: "issuer", Files: fstest.MapFS{name: {Data: must.Get(fs.ReadFile(issuerschema.Schema.Files, name))}}}
	must.Succeed(t, database.Migrate(t.Context(), database.Config{URL: as("aee_issuer_owner", "test")}, first))
	findings.WantProblems(t, check(serving, 0), "aee-issuer migrate") // and not the rights that it will grant
	must.Succeed(t, issuer.Migrate(t.Context(), as("aee_issuer_owner", "test")))
	findings.WantProblems(t, check(serving, 0))
	findings.WantProblems(t, check(as("aee_issuer_owner", "test"), 0), "connect as aee_issuer")
	findings.WantProblems(t, check(serving, time.Hour), "ahead of the server")

	pgtest.Exec(t, admin, `REVOKE UPDATE (state) ON issuer.vehicles FROM aee_issuer; REVOKE EXECUTE ON FUNCTION issuer.add_epoch FROM aee_issuer;
		GRANT DELETE, UPDATE (reason) ON issuer.history TO aee_issuer; UPDATE issuer.heartbeat SET beat_at = 99999999999`)
	for _, setting := range []string{"fsync = off", "synchronous_commit = local", "synchronous_standby_names = absent"} {
		pgtest.Exec(t, admin, "ALTER SYSTEM SET "+setting)
	}
	pg.Restart()
	findings.WantProblems(t, check(serving, 0), "synchronous_commit is local", "fsync is off", "no standby is connected",
		`GRANT EXECUTE ON FUNCTION add_epoch TO "aee_issuer"; GRANT UPDATE (state) ON vehicles TO "aee_issuer"`,
		"needs: DELETE ON history, UPDATE (reason) ON history;", "an issuer has recorded the time")

	pg.Standby() // as the opener's replica is: connected, but not the one that commits wait for
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		found := fmt.Sprint(check(serving, 0).Findings)
		if strings.Contains(found, `needs 1 and matches 0 of the connected standbys ["standby"]`) {
			break
		} else if time.Now().After(deadline) {
			t.Fatal(found)
		}
	}
}

func TestSettingsThatTakeNoEffectAreNamed(t *testing.T) {
	for _, name := range []string{"AEE_DATABSE", "AEE_DATABASE_URL", "AEE_CRLS", "AEE_TRSUT", "AEE_KEEP", "AEE_ISSUER", "AEE_ISSUER_SERVICE_HOST"} {
		t.Setenv(name, "hunter2")
	}
	parsed := must.Get(parser().Parse(strings.Fields("check --trust=t --issuer-key=k --cert=c --staff-roots=r --rate-limit=0 --database-conns=-1")))
	var got []string
	for _, f := range cli.CheckSettings(parsed, new(preflight.Report)).Findings {
		got = append(got, f.Detail)
	}
	slices.Sort(got)
	if want := []string{
		"--database-conns is not above 0, so its default of 16 applies",
		"--rate-limit is not above 0, so its default of 100 applies",
		"the variable AEE_CRLS is not read; did you mean AEE_CRL?",
		"the variable AEE_DATABASE_URL is not read; did you mean AEE_DATABASE?",
		"the variable AEE_DATABSE is not read; did you mean AEE_DATABASE?",
		"the variable AEE_TRSUT is not read; did you mean AEE_TRUST?",
	}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
