package serve

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// Running is a service that has started.
type Running interface {
	// Reload reads again the files that can change without a restart, and logs the outcome.
	Reload()
	Close() error
}

// Run starts a service as the process's work, reloads it on SIGHUP, and closes
// it when ctx ends.
func Run(ctx context.Context, start func() (Running, error)) error {
	// Neither a signal during the start or the stop nor the loss of the log's reader ends a service.
	signal.Ignore(syscall.SIGPIPE)
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	service, err := start()
	if err != nil {
		return err
	}
	for {
		select {
		case <-hangups:
			service.Reload()
		case <-ctx.Done():
			return service.Close()
		}
	}
}
