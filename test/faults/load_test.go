//go:build linux && faults

package faults_test

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A load is a fleet that enrols and investigators who trace it, with a record
// of all that they were given.
type load struct {
	*clients
	stop func() // lets the jobs in hand finish

	mu       sync.Mutex
	vehicles int
	grants   []grant
	releases []release
	restarts int // of the log
}

func (s *site) load() *load {
	l := &load{clients: newClients(s)}
	l.start()
	return l
}

// start runs the workers, and returns once they have got somewhere.
func (l *load) start() {
	l.t.Helper()
	const maxJobs, pause = 1000, 150 * time.Millisecond
	working, stop := context.WithCancel(l.t.Context())
	var workers sync.WaitGroup
	for _, job := range []func(context.Context) error{l.enrolOne, l.enrolOne, l.traceOne, l.traceOne} {
		workers.Go(func() {
			for i := 0; i < maxJobs && working.Err() == nil; i++ {
				if err := job(l.t.Context()); err != nil && l.t.Context().Err() == nil {
					l.t.Error(err)
					return
				}
				time.Sleep(pause)
			}
		})
	}
	l.stop = func() {
		stop()
		workers.Wait()
	}
	l.t.Cleanup(l.stop)
	l.progress()
}

func (l *load) counts() (vehicles, releases int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.vehicles, len(l.releases)
}

// progress waits for more jobs of each kind than can have been in hand.
func (l *load) progress() {
	l.t.Helper()
	vehicles, releases := l.counts()
	eventually(l.t, "more enrolments and releases", func() bool {
		v, r := l.counts()
		return v > vehicles+2 && r > releases+2
	})
}

// feels injects a fault, and waits until some calls have had to be repeated.
func (l *load) feels(inject func()) {
	l.t.Helper()
	before := l.retries.Load()
	inject()
	eventually(l.t, "calls to fail", func() bool { return l.retries.Load() > before+3 })
}

func (l *load) received(grants []grant) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.grants = append(l.grants, grants...)
}

// enrolOne plays a vehicle that tries for two keys in one epoch: first by
// racing two joins, then by having its key replaced.
func (l *load) enrolOne(ctx context.Context) error {
	v := l.newVehicle()
	if err := l.approve(ctx, v); err != nil {
		return err
	}
	var joins sync.WaitGroup
	var errs [2]error
	for i := range errs {
		joins.Go(func() {
			var grants []grant
			grants, errs[i] = l.enrol(ctx, v, aee.GenerateMemberKey(), 1)
			l.received(grants)
		})
	}
	joins.Wait()
	if err := errors.Join(errs[:]...); !slices.Contains(errs[:], nil) || !fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_KEY_NOT_BOUND) {
		return errors.Join(errors.New("of two racing joins, one must win and the other be refused"), err)
	}

	_, err := l.registrar.ReplaceKey(ctx, &aeev1.ReplaceKeyRequest{RequestId: rand.Text(), VehicleId: v.id.String(), Reason: "a drill"})
	if err != nil {
		return err
	}
	grants, err := l.enrol(ctx, v, aee.GenerateMemberKey(), 3)
	l.received(grants)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.vehicles++
	return err
}

// traceOne traces the newest credential, which is the likeliest to be at risk.
func (l *load) traceOne(ctx context.Context) error {
	l.mu.Lock()
	grants := l.grants
	l.mu.Unlock()
	if len(grants) == 0 {
		return nil
	}
	return l.trace(ctx, grants[len(grants)-1])
}

func (l *load) trace(ctx context.Context, g grant) error {
	caseID, err := l.file(ctx, g)
	if err != nil {
		return err
	}
	r, err := l.fetch(ctx, caseID, g)
	if err == nil {
		l.released(r)
	}
	return err
}

func (l *load) released(r release) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.releases = append(l.releases, r)
}
