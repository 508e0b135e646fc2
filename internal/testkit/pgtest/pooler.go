package pgtest

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

const poolerConfig = `[databases]
* = host=%s port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = plain
auth_file = users
pool_mode = transaction
default_pool_size = 4
max_client_conn = 500
server_round_robin = 1
server_login_retry = 1
`

// Pooler starts PgBouncer in transaction mode before the one server that the
// URLs name, and returns the same URLs through it.
func Pooler(t testing.TB, urls ...string) []string {
	t.Helper()
	program := Program(t, "pgbouncer")
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir, port, err := workspace()
	check(err)
	t.Cleanup(func() { check(os.RemoveAll(dir)) })

	var config string
	var users strings.Builder
	pooled := make([]string, len(urls))
	for i, address := range urls {
		u, err := url.Parse(address)
		check(err)
		password, _ := u.User.Password()
		fmt.Fprintf(&users, "%q %q\n", u.User.Username(), password)
		config = fmt.Sprintf(poolerConfig, u.Hostname(), u.Port(), port)
		u.Host, u.RawQuery = fmt.Sprint("127.0.0.1:", port), "sslmode=disable"
		pooled[i] = u.String()
	}
	check(writeFor(filepath.Join(dir, "users"), users.String()))
	check(writeFor(filepath.Join(dir, "pgbouncer.ini"), config))

	pooler, err := launch(dir, pooled[0], syscall.SIGKILL, program, "pgbouncer.ini")
	check(err)
	t.Cleanup(pooler.stop)
	return pooled
}
