package pgtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

const startTimeout = 2 * time.Minute

// Server is a Postgres on loopback that a test may stop, crash and copy.
type Server struct {
	t        testing.TB // nil for the shared server
	bin, dir string
	port     int
	password string
	process  *exec.Cmd
	exited   chan struct{}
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

func newServer(bin, password string) (*Server, error) {
	dir, err := os.MkdirTemp("", "aee-postgres-")
	if err != nil {
		return nil, err
	}
	s := &Server{bin: bin, dir: dir, password: password}
	if s.port, err = freePort(); err == nil {
		err = giveAway(dir)
	}
	return s, err
}

func create(bin string, settings []string) (*Server, error) {
	s, err := newServer(bin, rand.Text())
	if err == nil {
		err = s.initialise(settings)
	}
	if err == nil {
		err = s.start()
	}
	if err != nil && s != nil {
		s.remove()
		return nil, err
	}
	return s, err
}

func (s *Server) initialise(settings []string) error {
	passwordFile := filepath.Join(s.dir, "password")
	if err := errors.Join(os.WriteFile(passwordFile, []byte(s.password), 0o600), giveAway(passwordFile)); err != nil {
		return err
	}
	err := s.run("initdb", "--pgdata", s.data(), "--username=postgres", "--auth=password", "--pwfile", passwordFile,
		"--no-sync", "--encoding=UTF8", "--locale=C")
	if err != nil {
		return err
	}
	// A crash of the server, unlike one of the machine, loses nothing without fsync.
	return s.configure(append([]string{
		"listen_addresses='127.0.0.1'", "unix_socket_directories=''", "fsync=off", "max_connections=300", "jit=off",
	}, settings...))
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
func (s *Server) Addr() string { return net.JoinHostPort("127.0.0.1", strconv.Itoa(s.port)) }

// URL returns the superuser's address for the database "postgres".
func (s *Server) URL() string {
	return fmt.Sprintf("postgres://postgres:%s@%s/postgres?sslmode=disable", s.password, s.Addr())
}

func (s *Server) run(program string, args ...string) error {
	if out, err := Command(s.dir, filepath.Join(s.bin, program), args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, out)
	}
	return nil
}

func (s *Server) start() error {
	log, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	process := Command(s.dir, filepath.Join(s.bin, "postgres"), "-D", s.data(), "-p", strconv.Itoa(s.port))
	process.Stdout, process.Stderr = log, log
	if err := process.Start(); err != nil {
		return err
	}
	exited := make(chan struct{})
	s.process, s.exited = process, exited
	go func() {
		_ = process.Wait() // the log says why
		close(exited)
	}()
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	for {
		conn, err := pgx.Connect(ctx, s.URL())
		if err == nil {
			return conn.Close(ctx)
		}
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-exited:
		case <-ctx.Done():
		}
		output, _ := os.ReadFile(log.Name())
		return fmt.Errorf("postgres did not start: %w\n%s", err, output)
	}
}

// Crash stops the server at once, with no checkpoint, so that the next start
// recovers from the write-ahead log.
func (s *Server) Crash() {
	if s.process != nil {
		_ = s.process.Process.Signal(quit) // it may have gone already
		<-s.exited
		s.process = nil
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
	standby, err := newServer(s.bin, s.password)
	s.must(err)
	standby.t = s.t
	s.t.Cleanup(standby.remove)
	s.must(standby.run("pg_basebackup", "--pgdata", standby.data(), "--dbname", s.URL()+"&application_name=standby",
		"--write-recovery-conf", "--checkpoint=fast", "--no-sync"))
	s.must(standby.start())
	return standby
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

func freePort() (int, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return 0, err
	}
	return int(netip.MustParseAddrPort(listener.Addr().String()).Port()), listener.Close()
}
