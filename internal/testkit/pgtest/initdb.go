package pgtest

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"sync"
)

// superPassword is the superuser's on every server of this process.
var superPassword = rand.Text()

// fresh is a new server's data directory, as a tar file. Unpacking it takes a
// tenth of the work of initdb, which so runs once for all of a package's tests.
var fresh struct {
	once    sync.Once
	archive []byte
	err     error
}

func (s *Server) initialise(settings []string) error {
	fresh.once.Do(func() { fresh.archive, fresh.err = s.initdb() })
	if fresh.err != nil {
		return fresh.err
	}
	unpack := command(s.dir, immediate, "tar", "-xf", "-")
	unpack.Stdin = bytes.NewReader(fresh.archive)
	if out, err := unpack.CombinedOutput(); err != nil {
		return fmt.Errorf("tar: %w\n%s", err, out)
	}
	// A crash of the server, unlike one of the machine, loses nothing without fsync.
	return s.configure(append([]string{
		"listen_addresses='127.0.0.1'", "unix_socket_directories=''", "fsync=off", "max_connections=300", "jit=off",
		"wal_init_zero=off", "wal_keep_size=64MB",
	}, settings...))
}

func (s *Server) initdb() (archive []byte, err error) {
	passwordFile := filepath.Join(s.dir, "password")
	if err := writeFor(passwordFile, superPassword); err != nil {
		return nil, err
	}
	defer os.RemoveAll(s.data())
	err = s.run("initdb", "--pgdata", s.data(), "--username=postgres", "--auth=password", "--pwfile", passwordFile,
		"--no-sync", "--encoding=UTF8", "--locale=C", "--wal-segsize=4") // less to unpack, copy and archive
	if err != nil {
		return nil, err
	}
	return command(s.dir, immediate, "tar", "-cf", "-", "data").Output()
}
