package pgtest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
)

const startTimeout = 2 * time.Minute

// daemon is a running Postgres or pooler.
type daemon struct {
	process *os.Process
	signal  syscall.Signal // ends it at once
	exited  chan struct{}
}

// launch starts a program in dir and waits until it answers at url.
func launch(dir, url string, signal syscall.Signal, program string, args ...string) (*daemon, error) {
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := command(dir, signal, program, args...)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	d := &daemon{cmd.Process, signal, make(chan struct{})}
	go func() {
		_ = cmd.Wait() // the log says why
		close(d.exited)
	}()
	ctx, cancel := context.WithTimeout(context.Background(), startTimeout)
	defer cancel()
	for {
		conn, err := pgx.Connect(ctx, url)
		if err == nil {
			return d, conn.Close(ctx)
		}
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-d.exited:
		case <-ctx.Done():
		}
		d.stop()
		output, _ := os.ReadFile(log.Name())
		return nil, fmt.Errorf("%s did not start: %w\n%s", program, err, output)
	}
}

func (d *daemon) stop() {
	_ = d.process.Signal(d.signal) // it may have gone already
	<-d.exited
}

// workspace returns a directory that a daemon may use, and a free port.
func workspace() (dir string, port uint16, err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", 0, err
	}
	defer listener.Close()
	if dir, err = os.MkdirTemp("", "aee-postgres-"); err != nil {
		return "", 0, err
	}
	return dir, netip.MustParseAddrPort(listener.Addr().String()).Port(), giveAway(dir)
}

// writeFor writes a file that a daemon can read.
func writeFor(path, content string) error {
	return errors.Join(os.WriteFile(path, []byte(content), 0o600), giveAway(path))
}
