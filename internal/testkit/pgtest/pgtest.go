// Package pgtest gives tests a real Postgres: the one whose superuser URL is in
// AEE_TEST_POSTGRES, or else one that it starts from the installed binaries.
// Where there is neither, a test is skipped, or fails if CI is set.
package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
)

// shared is the server that a package's tests have in common.
var shared struct {
	once   sync.Once
	inMain bool
	server *Server
	err    error
}

// Main runs a package's tests and then stops the shared server, if they started one.
func Main(m *testing.M) {
	defer Share()()
	m.Run()
}

// Share is Main for a TestMain with more to do: call stop once the tests have run.
func Share() (stop func()) {
	shared.inMain = true
	return func() {
		if shared.server != nil {
			shared.server.remove()
		}
	}
}

// Each runs test once on SQLite and once on Postgres, each with the address of
// an empty database.
func Each(t *testing.T, test func(t *testing.T, url string)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "test.db")) })
	t.Run("postgres", func(t *testing.T) { test(t, URL(t)) })
}

// URL returns a superuser's address for a new database on the shared server.
// Roles belong to the whole server: a test that needs its own should use Start.
func URL(t testing.TB) string {
	t.Helper()
	admin := os.Getenv("AEE_TEST_POSTGRES")
	if admin == "" {
		admin = sharedServer(t).URL()
	} else if !strings.Contains(admin, "://") {
		t.Fatal("AEE_TEST_POSTGRES must be a postgres:// URL")
	}
	address, err := url.Parse(admin)
	if err != nil {
		t.Fatal("AEE_TEST_POSTGRES: ", errors.Unwrap(err))
	}
	name := "aee_test_" + strings.ToLower(rand.Text()[:12])
	Exec(t, admin, "CREATE DATABASE "+name)
	if os.Getenv("AEE_TEST_POSTGRES") != "" {
		t.Cleanup(func() { Exec(t, admin, "DROP DATABASE "+name+" WITH (FORCE)") })
	}
	address.Path = name
	return address.String()
}

func sharedServer(t testing.TB) *Server {
	t.Helper()
	if !shared.inMain {
		t.Fatal("pgtest: call pgtest.Main from TestMain")
	}
	bin := binaries(t)
	shared.once.Do(func() { shared.server, shared.err = create(bin, nil) })
	if shared.err != nil {
		t.Fatal(shared.err)
	}
	return shared.server
}

// Exec runs SQL, which may be several statements, on a connection of its own.
func Exec(t testing.TB, url, sql string) {
	t.Helper()
	ctx := context.Background() // the test's own has ended by the time of its cleanups
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, sql); err != nil {
		t.Fatal(err)
	}
}

// Program returns the path of an installed program, such as pg_dump, pgbouncer
// or openssl. Without it the test is skipped, or fails if CI is set.
func Program(t testing.TB, name string) string {
	t.Helper()
	// Debian keeps Postgres's programs off the PATH, or wraps them there.
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name); len(found) > 0 {
		return found[len(found)-1]
	}
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	if os.Getenv("CI") != "" {
		t.Fatalf("%s is not installed, and CI needs it", name)
	}
	t.Skipf("%s is not installed", name)
	return ""
}

func binaries(t testing.TB) string {
	t.Helper()
	Program(t, "tar") // unpacks each server's data directory
	return filepath.Dir(Program(t, "initdb"))
}
