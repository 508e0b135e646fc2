//go:build unix

package serve

import (
	"context"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestHangupReloads(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.ReloadInterval = time.Hour })
	before := r.store.Current()
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	go func() {
		done <- Run(ctx, func() (Running, error) { return r.Server, syscall.Kill(os.Getpid(), syscall.SIGHUP) }) // even during the start
	}()
	r.eventually("a reload of files that look the same", func() bool { return r.store.Current() != before })
	r.wantAnswer(r.dial(r.registrar()), forStaff, "registrar aee.test/desk-1")
	stop()
	must.Succeed(t, <-done)
}
