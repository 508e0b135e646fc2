package serve

import (
	"context"
	"os"
	"os/signal"
	"sync"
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
	// Neither a signal during the start nor the loss of the log's reader ends a service.
	signal.Ignore(syscall.SIGPIPE)
	asked := make(chan struct{}, 1)
	defer OnHangup(func() {
		select {
		case asked <- struct{}{}:
		default:
		}
	})()
	service, err := start()
	if err != nil {
		return err
	}
	for {
		select {
		case <-asked:
			service.Reload()
		case <-ctx.Done():
			return service.Close()
		}
	}
}

// OnHangup calls reload at each SIGHUP, one call at a time, until stop.
func OnHangup(reload func()) (stop func()) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	var reloading sync.WaitGroup
	reloading.Go(func() {
		for range hangups {
			reload()
		}
	})
	return func() {
		signal.Stop(hangups)
		close(hangups)
		reloading.Wait()
	}
}
