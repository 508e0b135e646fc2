package obu

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
)

// upkeep is a loop's work in the background, so that no frame waits for the
// network or the disk.
type upkeep struct {
	unit  *Unit
	ahead int

	cancel  context.CancelFunc
	running sync.WaitGroup
	wakeUp  chan struct{}
	notes   chan error

	reporting sync.Mutex
	report    func(error)
	standing  map[string]bool // the warnings that have been reported, and still hold
}

func startUpkeep(cfg LoopConfig) *upkeep {
	ctx, cancel := context.WithCancel(context.Background())
	k := &upkeep{
		unit: cfg.Unit, ahead: cmp.Or(cfg.AheadSlots, helloBatch), report: cfg.Report,
		cancel: cancel, wakeUp: make(chan struct{}, 1), notes: make(chan error, 2),
	}
	if cfg.Renewer != nil {
		k.running.Go(func() { cfg.Renewer.KeepRenewed(ctx, k.tell) })
	}
	k.running.Go(func() { k.run(ctx) })
	return k
}

func (k *upkeep) stop() {
	k.cancel()
	k.running.Wait()
}

func (k *upkeep) wake() {
	select {
	case k.wakeUp <- struct{}{}:
	default: // it is about to run anyway
	}
}

// note has an error reported without waiting for that.
func (k *upkeep) note(err error) {
	select {
	case k.notes <- err:
	default: // the same is still to be reported
	}
}

func (k *upkeep) tell(err error) {
	k.reporting.Lock()
	defer k.reporting.Unlock()
	k.report(err)
}

func (k *upkeep) run(ctx context.Context) {
	look := time.NewTicker(trustPoll)
	defer look.Stop()
	for ctx.Err() == nil {
		k.warn()
		select {
		case <-ctx.Done():
		case <-look.C:
		case err := <-k.notes:
			k.tell(err)
		case <-k.wakeUp:
			if err := k.precompute(ctx); err != nil && ctx.Err() == nil {
				k.tell(err)
			}
		}
	}
}

// warn reports each of the unit's warnings once for as long as it holds.
func (k *upkeep) warn() {
	standing := map[string]bool{}
	for _, warning := range k.unit.Warnings() {
		if standing[warning.Error()] = true; !k.standing[warning.Error()] {
			k.tell(warning)
		}
	}
	k.standing = standing
}

// precompute tops the hellos up once half are used, which spares the flash.
func (k *upkeep) precompute(ctx context.Context) error {
	now := k.unit.now()
	slot, err := air.SlotAt(k.unit.trust.groups(), now)
	if err != nil {
		return clockError(now)
	}
	ahead := time.Duration(k.ahead) * slot.Length()
	if k.ahead < 0 || k.unit.Status().Precomputed.After(now.Add(ahead/2)) {
		return nil
	}
	_, err = k.unit.Precompute(ctx, ahead)
	return err
}
