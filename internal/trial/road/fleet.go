package road

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/aee-v2x/aee/internal/radio/unitstore"
	"github.com/aee-v2x/aee/internal/trial/traffic"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// A fleet is a group and its vehicles. Their keys come from the seed, and so do
// their tokens and all that the SDK draws from those.
type fleet struct {
	random   *rand.Rand
	clock    traffic.Clock
	schedule aee.Schedule
	trust    *obu.Trust
	units    []*obu.Unit
}

// newFleet returns a fleet to be closed, even with an error.
func newFleet(parent string, random *rand.Rand, slot time.Duration, size int) (*fleet, error) {
	f := &fleet{random: random, schedule: aee.Schedule{Start: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), Epoch: 365 * 24 * time.Hour, Slot: slot}}
	f.clock.Set(f.schedule.Start)
	dir, err := os.MkdirTemp(parent, "")
	if err != nil {
		return f, err
	}
	issuer, err := aee.ParseIssuerKey(f.secret())
	if err != nil {
		return f, err
	}
	opener, err := aee.ParseOpenerKey(f.secret())
	if err != nil {
		return f, err
	}
	group, err := aee.NewGroup(f.schedule, issuer.Public(), opener.Public())
	if err != nil {
		return f, err
	}
	if err := os.WriteFile(filepath.Join(dir, "group.pem"), aee.MarshalPEM(group), 0o600); err != nil {
		return f, err
	}
	if f.trust, err = obu.OpenTrust(dir); err != nil {
		return f, err
	}
	for i := range size {
		name := fmt.Sprint("ROAD", i)
		if err := f.enrol(filepath.Join(dir, name), name, group, issuer); err != nil {
			return f, err
		}
	}
	return f, nil
}

// secret returns a scalar below the group's order.
func (f *fleet) secret() []byte {
	b := make([]byte, 8, 32)
	for range 3 {
		b = binary.BigEndian.AppendUint64(b, f.random.Uint64())
	}
	return b
}

// enrol writes the store itself, since a unit would pick a key of its own.
func (f *fleet) enrol(dir, name string, group *aee.Group, issuer *aee.IssuerKey) error {
	vehicle, err := aee.ParseVehicleID(name)
	if err != nil {
		return err
	}
	key, err := aee.ParseMemberKey(f.secret())
	if err != nil {
		return err
	}
	request, err := key.Join(group, vehicle)
	if err != nil {
		return err
	}
	credential, err := issuer.Issue(request, 0)
	if err != nil {
		return err
	}
	store, err := unitstore.Open(dir, nil)
	if err != nil {
		return err
	}
	id := group.ID()
	keys := []unitstore.Key{{Group: id[:], Vehicle: vehicle, Secret: key.Bytes(), Credentials: [][]byte{credential.Bytes()}}}
	if err := errors.Join(store.SaveKeys(unitstore.Keys{Keys: keys}), store.Close()); err != nil {
		return err
	}
	unit, err := obu.Open(obu.Config{Dir: dir, Trust: f.trust, Now: f.clock.Now})
	if err == nil {
		f.units = append(f.units, unit)
	}
	return err
}

func (f *fleet) close() (err error) {
	for _, unit := range f.units {
		err = errors.Join(err, unit.Close())
	}
	return err
}

// slot returns the start of the n-th slot.
func (f *fleet) slot(n int) time.Time {
	return f.schedule.Start.Add(time.Duration(n) * f.schedule.Slot)
}

// upTo draws whole milliseconds below d.
func (f *fleet) upTo(d time.Duration) time.Duration {
	return time.Duration(f.random.Int64N(max(d.Milliseconds(), 1))) * time.Millisecond
}

// ampleRate is a budget that never runs out, so that no figure depends on the machine.
const ampleRate = 1_000_000

// receiver builds no tables: it does not live long enough to gain by them.
func (f *fleet) receiver(clock *traffic.Clock, helloRate int) (*obu.Receiver, error) {
	return obu.NewReceiver(obu.ReceiverConfig{Trust: f.trust, Now: clock.Now, HelloRate: helloRate, TableMemory: -1, History: -1})
}
