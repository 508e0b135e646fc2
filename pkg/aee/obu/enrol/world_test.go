package enrol

import (
	"errors"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

const name = "UNIT-7"

// A world is a real issuer and one approved vehicle, whose clock may be skewed.
type world struct {
	*throwaway.Authority
	t           *testing.T
	clock, skew atomic.Int64 // seconds
	vehicle     throwaway.Vehicle
	device      Device
	unit        *obu.Unit
	client      *Client
}

func newWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t}
	w.clock.Store(time.Date(2031, 3, 1, 1, 0, 0, 0, time.UTC).Unix())
	w.Authority = must.Get(throwaway.Start(t.Context(), 10*time.Minute, w.now))
	t.Cleanup(func() { must.Do(w.Close()) })
	w.vehicle = must.Get(w.AddVehicle(t.Context(), name))
	w.device = must.Get(LoadDevice(w.vehicle.CertFile, w.vehicle.KeyFile))
	w.boot(w.vehicle.StoreDir)
	return w
}

// boot starts the unit, as after a power cut.
func (w *world) boot(store string) {
	if w.unit != nil {
		must.Do(w.unit.Close())
	}
	unit := must.Get(obu.Open(obu.Config{
		Dir: store, Trust: must.Get(obu.OpenTrust(w.vehicle.TrustDir)),
		Now: func() time.Time { return time.Unix(w.clock.Load()+w.skew.Load(), 0) },
	}))
	w.t.Cleanup(func() { unit.Close() })
	w.unit, w.client = unit, must.Get(NewClient(unit, Config{Issuer: w.Issuer(), Device: w.device}))
}

func (w *world) now() time.Time { return time.Unix(w.clock.Load(), 0).UTC() }

// enter sets the clocks to the start of an epoch of the first group.
func (w *world) enter(e aee.Epoch) { w.clock.Store(w.Group.EpochStart(e).Unix()) }

// succeed publishes a successor group, and returns the issuer's key file for it.
func (w *world) succeed(e aee.Epoch) string {
	key, schedule := aee.GenerateIssuerKey(), w.Group.Schedule()
	schedule.Start = w.Group.EpochStart(e)
	successor := must.Get(aee.NewGroup(schedule, key.Public(), aee.GenerateOpenerKey().Public()))
	must.Do(os.WriteFile(w.Path("trust/group.pem"), append(aee.MarshalPEM(w.Group), aee.MarshalPEM(successor)...), 0o600))
	must.Do(os.WriteFile(w.Path("issuer/next.key"), aee.MarshalPEM(key), 0o600))
	must.Do(w.unit.Trust().Reload())
	return w.Path("issuer/next.key")
}

// renew holds the error to want, and the unit to sending up to an epoch's start.
func (w *world) renew(want error, until aee.Epoch) {
	w.t.Helper()
	err := w.client.Renew(w.t.Context())
	for _, kind := range []error{ErrRevoked, ErrNotApproved, ErrUnreachable, ErrRefused, ErrDeviceKey, obu.ErrClock, obu.ErrNoCredential, nil} {
		if errors.Is(err, kind) != errors.Is(want, kind) {
			w.t.Fatalf("got %v, want %v", err, want)
		}
	}
	w.skew.Store(0)
	if until > 0 {
		w.sendsUntil(until)
	}
}

// sendsUntil verifies a frame at both ends of each epoch, and then wants silence.
func (w *world) sendsUntil(until aee.Epoch) {
	w.t.Helper()
	defer w.clock.Store(w.clock.Load())
	receiver := must.Get(obu.NewReceiver(obu.ReceiverConfig{Trust: w.unit.Trust(), Now: w.now, TableMemory: -1}))
	send := func() error {
		// With its hello, since the receiver is new and the unit may have sent in this slot before.
		frame, err := w.unit.Awareness().SendFull(func(obu.Pseudonym) []byte { return nil })
		if err == nil {
			_, err = receiver.Receive(frame.Data)
		}
		return err
	}
	for e := must.Get(w.Group.EpochAt(w.now())); e < until; e++ {
		for _, at := range []int64{w.Group.EpochStart(e).Unix(), w.Group.EpochEnd(e).Unix() - 1} {
			if w.clock.Store(at); send() != nil {
				w.t.Fatalf("at %v: %v", w.now(), send())
			}
		}
	}
	if w.enter(until); !errors.Is(send(), obu.ErrNoCredential) {
		w.t.Fatalf("in epoch %d: %v", until, send())
	}
}
