package serve

import (
	"context"
	"log/slog"
	"sync/atomic"

	"golang.org/x/sync/singleflight"
)

// readiness answers every probe, over gRPC and HTTP, by asking the service.
type readiness struct {
	ask      func(context.Context) error
	log      *slog.Logger
	stopping chan struct{}

	asking  singleflight.Group // so that many probes make one query
	unready atomic.Bool
	dead    atomic.Bool // the gRPC listener has failed
}

func (r *readiness) isReady() bool {
	select {
	case <-r.stopping:
		return false
	default:
	}
	_, err, _ := r.asking.Do("", func() (any, error) {
		ctx, cancel := context.WithTimeout(context.Background(), QueryTimeout)
		defer cancel()
		err := r.ask(ctx)
		switch wasUnready := r.unready.Swap(err != nil); {
		case err != nil && !wasUnready:
			r.log.Error("not ready", "error", err)
		case err == nil && wasUnready:
			r.log.Info("ready again")
		}
		return nil, err
	})
	return err == nil && !r.dead.Load()
}

func (r *readiness) gauge() float64 {
	if r.isReady() {
		return 1
	}
	return 0
}
