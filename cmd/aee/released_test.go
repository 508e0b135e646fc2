//go:build linux && faults

package main

import (
	"maps"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/testkit/released"
)

// A version is a set of programs.
type version string

const (
	firstRelease version = "released"
	today        version = "today"
)

// versions holds the directory of each version's programs.
type versions map[version]string

// Both promises, against the first release's own programs.
func TestReleased(t *testing.T) {
	t.Parallel()
	source := released.Source(t)
	v := versions{firstRelease: released.Programs(t), today: t.TempDir()}
	if out, err := exec.Command("go", "build", "-o", v[today], ".", "../aee-issuer", "../aee-opener").CombinedOutput(); err != nil {
		t.Fatalf("building: %v\n%s", err, out)
	}

	// The release's own scripts are programs that were written against it.
	scripts := filepath.Join(source, "cmd/aee/testdata/script")
	t.Run("its scripts", func(t *testing.T) {
		t.Parallel()
		v.run(t, today, amended(t, scripts, "*", newRole, moreColumns, moreCells, moreInATable), "REPO="+source)
	})
	t.Run("its tool", func(t *testing.T) {
		t.Parallel()
		for _, callServices := range []string{"onboard-unit*", "registrar-*", "setup-profile*", "tracing-*"} {
			v.run(t, firstRelease, amended(t, scripts, callServices, newRole), "REPO="+source)
		}
	})

	upgrade := testscript.Params{Files: []string{"testdata/released/upgrade.txtar"}}
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		v.run(t, today, upgrade, "ISSUER_DB=issuer.db", "OPENER_DB=opener.db")
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		pg := pgtest.Start(t, "shared_buffers=16MB")
		v.run(t, today, upgrade, "ISSUER_DB="+newDatabase(t, pg, "issuer"), "OPENER_DB="+newDatabase(t, pg, "opener"))
	})
	t.Run("offline", func(t *testing.T) {
		t.Parallel()
		v.run(t, today, testscript.Params{Files: []string{"testdata/released/offline.txtar"}}, "REPO="+source)
	})
}

// run runs scripts that start with one version of the tool, and today's services.
func (v versions) run(t *testing.T, tool version, p testscript.Params, variables ...string) {
	t.Helper()
	p.RequireExplicitExec, p.Cmds = true, maps.Clone(commands)
	p.Cmds["use"], p.Cmds["same"], p.Cmds["alike"] = v.use, v.same, v.alike
	p.Setup = func(env *testscript.Env) error {
		bin := filepath.Join(env.WorkDir, ".bin")
		env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
		env.Setenv("AEE_CONFIG_DIR", filepath.Join(env.WorkDir, ".config"))
		env.Vars = append(env.Vars, variables...)
		env.Values[runningKey{}] = running{}
		must.Do(os.Mkdir(bin, 0o700))
		v.link(bin, tool, "aee")
		v.link(bin, today, "aee-issuer", "aee-opener")
		return nil
	}
	testscript.Run(t, p)
}

// use VERSION PROGRAM... takes these programs from that version, from now on.
func (v versions) use(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 || v[version(args[0])] == "" {
		ts.Fatalf("usage: use released|today PROGRAM...")
	}
	v.link(ts.MkAbs(".bin"), version(args[0]), args[1:]...)
}

func (v versions) link(bin string, from version, programs ...string) {
	for _, program := range programs {
		must.Do(os.RemoveAll(filepath.Join(bin, program)))
		must.Do(os.Symlink(filepath.Join(v[from], program), filepath.Join(bin, program)))
	}
}

// newDatabase returns a URL that may stand on a command line, as it holds no password.
func newDatabase(t *testing.T, pg *pgtest.Server, name string) string {
	t.Helper()
	pgtest.Exec(t, pg.URL(), "CREATE DATABASE "+name)
	address, passfile := must.Get(url.Parse(pg.URL())), filepath.Join(t.TempDir(), "pgpass")
	password, _ := address.User.Password()
	must.Succeed(t, os.WriteFile(passfile, []byte("*:*:*:*:"+password+"\n"), 0o600))
	address.User, address.Path = url.User(address.User.Username()), name
	return address.String() + "&passfile=" + url.QueryEscape(passfile)
}

// An amendment is an expectation of the release's scripts that no longer holds.
type amendment struct{ old, now string }

// There are no others: a message names a new role, and a list has columns after its last.
var (
	newRole      = amendment{"the role registrar, and", "the role registrar or clerk, and"}
	moreColumns  = amendment{`credentials_end_time\n`, `credentials_end_time,.*\n`}
	moreCells    = amendment{`UNIT-2,revoked,,\S+Z,\n`, `UNIT-2,revoked,,\S+Z,,.*\n`}
	moreInATable = amendment{`-count=4 'Z *$'`, `-count=4 '^\S+ +(approved|revoked) .*\dZ '`}
)

func amended(t *testing.T, scripts, pattern string, amendments ...amendment) testscript.Params {
	t.Helper()
	dir := t.TempDir()
	for _, path := range must.Get(filepath.Glob(filepath.Join(scripts, pattern))) {
		script := string(must.Get(os.ReadFile(path)))
		for _, a := range amendments {
			script = strings.ReplaceAll(script, a.old, a.now)
		}
		must.Succeed(t, os.WriteFile(filepath.Join(dir, filepath.Base(path)), []byte(script), 0o600))
	}
	return testscript.Params{Dir: dir}
}
