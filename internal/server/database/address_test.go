package database

import (
	"bytes"
	"errors"
	"log/slog"
	"os"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestErrorsHoldNoPassword(t *testing.T) {
	t.Parallel()
	for _, url := range []string{
		"postgres://user:hunter2@127.0.0.1:bad/db", "postgres://user:hunter2@127.0.0.1/db?sslmode=bad", "postgres://127.0.0.1/db?password=hunter2&sslmode=bad",
		"postgres://user:a@hunter2@127.0.0.1/db", "postgres://user:hunter2/a@127.0.0.1/db", "postgres://user:hunter2?a@127.0.0.1/db", "postgres://user:hunter2%zz@127.0.0.1/db",
		"postgres://u:p@ss/w?hunter2@127.0.0.1/db", "postgres://u:p@ss/hunter2?a=b@127.0.0.1/db", "postgres://u:12/hunter2?a=b@127.0.0.1/db",
		"postgres://127.0.0.1/db?password=a&hunter2", "postgres://127.0.0.1?password=hunter2@a", "postgres://127.0.0.1:5432?password=a@hunter2",
		"postgres://u:hunter2%zz/db", "postgres://u%3Ahunter2%zz@127.0.0.1/db", "postgres://127.0.0.1/db password=hunter2",
		"postgres://127.0.0.1/db&password=hunter2", "postgres://127.0.0.1/db;Password=hunter2", "postgres://127.0.0.1;password=hunter2", "postgres://u%3Ahunter2@127.0.0.1/db",
		"postgres://u;hunter2@127.0.0.1/db",
	} {
		if _, err := parseURL(url); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", url, err)
		}
	}
}

func TestAnAtSignThatIsNoPasswordsEnd(t *testing.T) {
	t.Parallel()
	for url, want := range map[string]string{
		"postgres://127.0.0.1/db?user=me@corp&password=a@b": "me@corp a@b", "postgres://me%40corp:a%2Fb@127.0.0.1/db": "me@corp a/b", "postgres://me:a?b=c@127.0.0.1/db": "me a?b=c",
	} {
		if conn, err := parseURL(url); err != nil || conn.User+" "+conn.Password != want {
			t.Errorf("%s: %v", url, err)
		}
	}
}

// Whatever surrounds it in a password, the secret is refused unquoted, or is read as the password.
func FuzzParseURL(f *testing.F) {
	f.Add("p@ss/w?", "")
	f.Add("", "/a?b=c")
	f.Fuzz(func(t *testing.T, before, after string) {
		if strings.Contains(before+after, "=") && strings.Contains(before+after, "?") {
			for param := range strings.FieldsFuncSeq(before+after, func(r rune) bool { return r == '?' || r == '&' }) {
				if mayHoldAt.MatchString(param) {
					t.Skip("this is a well-formed URL with another meaning")
				}
			}
		}
		conn, err := parseURL("postgres://u:" + before + "Sekret" + after + "@127.0.0.1/db")
		if err != nil && strings.Contains(err.Error(), "Sekret") || err == nil && !strings.Contains(conn.Password, "ekret") {
			t.Errorf("got %v", err)
		}
	})
}

func TestAnAddressDoesNotBecomeAFile(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{
		"", " ", "localhost:5432", "localhost", "db.example.org:5432/aee", "10.0.0.5", "10.0.0.5/aee", "[::1]:5432", "aee@db", "aee:hunter2@db/aee", ":memory:", "sqlite:issuer.db",
		"postgres:/aee:hunter2@db/aee", "postgress://aee:hunter2@db/aee", " postgres://aee:hunter2@db/aee", "host=db password=hunter2", "user = aee password = hunter2",
		"postgres//aee:hunter2@db/aee", "postgres;//aee:hunter2@db", "//aee:hunter2@db/aee",
		"db.example.org", "pg.aee.svc.cluster.local/aee", "Server=db;Database=aee;Password=hunter2", "$DATABASE_URL", "$(URL)", "%URL%",
	} {
		if _, err := Open(t.Context(), Config{URL: name}); !errors.Is(err, errNoPath) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: %v", name, err)
		}
	}
	if left := must.Get(os.ReadDir(".")); len(left) > 0 {
		t.Errorf("%v were made", left)
	}
	for _, name := range []string{"./localhost:5432", "localhost:5432", "issuer.local", "example.org.db"} { // the second is found as a file
		must.Succeed(t, must.Get(Open(t.Context(), Config{URL: name})).Close())
	}
}

func TestTheLogSaysWhichFileIsUsed(t *testing.T) {
	t.Parallel()
	path := t.TempDir() + "/issuer.db"
	for _, want := range []string{`level=WARN msg="created a new, empty SQLite database`, `level=INFO msg="using an SQLite database`} {
		var log bytes.Buffer
		must.Succeed(t, must.Get(Open(t.Context(), Config{URL: path, Logger: slog.New(slog.NewTextHandler(&log, nil))})).Close())
		if !strings.Contains(log.String(), want) || !strings.Contains(log.String(), path) {
			t.Errorf("got %s, want %s", &log, want)
		}
	}
}
