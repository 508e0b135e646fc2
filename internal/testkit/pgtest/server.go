package pgtest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// immediate is Postgres's signal for a shutdown with no checkpoint.
const immediate = syscall.SIGQUIT

// Server is a Postgres on loopback that a test may stop, crash and copy.
type Server struct {
	t        testing.TB // nil for the shared server
	bin, dir string
	port     uint16
	running  *daemon
}

// Start starts a server of the test's own, with settings such as
// "fsync=on" added to its configuration. It is removed when the test ends.
func Start(t testing.TB, settings ...string) *Server {
	t.Helper()
	s, err := create(binaries(t), settings)
	if err != nil {
		t.Fatal(err)
	}
	s.t = t
	t.Cleanup(s.remove)
	return s
}

func newServer(bin string) (*Server, error) {
	dir, port, err := workspace()
	return &Server{bin: bin, dir: dir, port: port}, err
}

func create(bin string, settings []string) (*Server, error) {
	s, err := newServer(bin)
	if err == nil {
		err = s.initialise(settings)
	}
	if err == nil {
		err = s.start()
	}
	if err != nil {
		s.remove()
		return nil, err
	}
	return s, nil
}

func (s *Server) configure(settings []string) error {
	path := filepath.Join(s.data(), "postgresql.conf")
	old, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(old, strings.Join(settings, "\n")+"\n"...), 0o600)
}

func (s *Server) data() string { return filepath.Join(s.dir, "data") }

// Addr returns the server's host and port, which a restart keeps.
func (s *Server) Addr() string { return fmt.Sprint("127.0.0.1:", s.port) }

// URL returns the superuser's address for the database "postgres".
func (s *Server) URL() string {
	return fmt.Sprintf("postgres://postgres:%s@%s/postgres?sslmode=disable", superPassword, s.Addr())
}

func (s *Server) run(program string, args ...string) error {
	if out, err := command(s.dir, immediate, filepath.Join(s.bin, program), args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, out)
	}
	return nil
}

func (s *Server) start() (err error) {
	s.running, err = launch(s.dir, s.URL(), immediate, filepath.Join(s.bin, "postgres"), "-D", s.data(), "-p", fmt.Sprint(s.port))
	return err
}

// Crash stops the server at once, with no checkpoint, so that the next start
// recovers from the write-ahead log.
func (s *Server) Crash() {
	if s.running != nil {
		s.running.stop()
		s.running = nil
	}
}

// Restart crashes the server if it is running, and starts it again.
func (s *Server) Restart() {
	s.t.Helper()
	s.Crash()
	s.must(s.start())
}

// Standby starts a streaming replica whose application_name is "standby".
func (s *Server) Standby() *Server {
	s.t.Helper()
	standby := s.Blank()
	s.must(standby.run("pg_basebackup", "--pgdata", standby.data(), "--dbname", s.URL()+"&application_name=standby",
		"--write-recovery-conf", "--checkpoint=fast", "--no-sync"))
	s.must(standby.start())
	return standby
}

// Blank returns a server that has no data yet. Restart
// starts it, once a backup has been put in its place.
func (s *Server) Blank() *Server {
	s.t.Helper()
	blank, err := newServer(s.bin)
	s.must(err)
	blank.t = s.t
	s.t.Cleanup(blank.remove)
	return blank
}

// Path returns the path of a file in the server's own directory, where "data" is its PGDATA.
func (s *Server) Path(name string) string { return filepath.Join(s.dir, name) }

// Shell runs a script in that directory as the server's user, with Postgres's programs at hand.
func (s *Server) Shell(script string, env ...string) {
	s.t.Helper()
	cmd := command(s.dir, immediate, "/bin/sh", "-ec", script)
	cmd.Env = append([]string{"PATH=" + s.bin + ":/usr/bin:/bin", "PGDATA=" + s.data()}, env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		s.t.Fatalf("%s\n%v\n%s", script, err, out)
	}
}

// Promote makes a standby a primary.
func (s *Server) Promote() {
	s.t.Helper()
	Exec(s.t, s.URL(), "SELECT pg_promote()")
}

func (s *Server) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *Server) remove() {
	s.Crash()
	_ = os.RemoveAll(s.dir) // what is left is in the system's temporary directory
}
