package obu

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/unitstore"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Config sets up a Unit. Dir and Trust are required.
type Config struct {
	// Dir holds the unit's keys and credentials. It is made if it is missing.
	// A relative path is fixed when the unit opens.
	Dir   string
	Trust *Trust

	// StoreKey, if set, is 32 secret bytes that encrypt the store. A store
	// that is still plain is encrypted as it opens.
	StoreKey []byte

	// PrivacyLimit is the longest event that the unit joins: 10 minutes by
	// default. It does not apply to slots, whose length the group sets.
	PrivacyLimit time.Duration
	// HelloInterval is the longest gap between messages that carry the group
	// signature, and so the longest that a newcomer waits to verify the unit: 1
	// second by default. The gaps are uneven, and 85 % of it on average.
	HelloInterval time.Duration
	// Tolerance is how far a command's time may be from the unit's clock: 2
	// seconds by default, and a minute at most.
	Tolerance time.Duration

	// Now is the unit's clock: [time.Now] by default.
	Now func() time.Time
}

// A Unit is one vehicle's keys and credentials.
type Unit struct {
	trust         *Trust
	now           func() time.Time
	privacyLimit  time.Duration
	helloInterval time.Duration
	tolerance     tolerance

	// Sending reads snapshots, so that it never waits for the disk.
	keys   atomic.Pointer[keyring]
	hellos atomic.Pointer[hellos]
	closed atomic.Bool
	warmed atomic.Uint64 // the start of the last slot whose successor was prepared

	used   usedSlots
	own    ownTokens
	damage []error // what Open found, and could do without

	writing sync.Mutex
	store   *unitstore.Store

	mu         sync.Mutex
	signers    []*eventSigner // the least recently used first
	sendStates map[air.Event]*sendState
}

var errClosed = fmt.Errorf("the unit is closed: %w", fs.ErrClosed)

// Open opens a unit's store, and holds it against other processes until Close.
func Open(cfg Config) (*Unit, error) {
	var key *[32]byte
	switch {
	case cfg.Dir == "":
		return nil, errors.New("the configuration needs a Dir for the store")
	case !cfg.Trust.usable():
		return nil, errNoTrust
	case cfg.PrivacyLimit < 0 || cfg.HelloInterval < 0:
		return nil, errors.New("the privacy limit and the hello interval cannot be negative")
	case len(cfg.StoreKey) == len(key):
		key = new([32]byte(cfg.StoreKey))
	case cfg.StoreKey != nil:
		return nil, fmt.Errorf("%w: a store key has %d bytes, not %d", ErrStoreKey, len(key), len(cfg.StoreKey))
	}
	tolerance, err := newTolerance(cfg.Tolerance)
	if err != nil {
		return nil, err
	}
	u := &Unit{
		sendStates:    map[air.Event]*sendState{},
		trust:         cfg.Trust,
		now:           clock(cfg.Now),
		privacyLimit:  cmp.Or(cfg.PrivacyLimit, 10*time.Minute),
		helloInterval: cmp.Or(cfg.HelloInterval, time.Second),
		tolerance:     tolerance,
	}
	if u.store, err = unitstore.Open(cfg.Dir, key); err != nil {
		return nil, err
	}
	if err := u.loadKeys(); err != nil {
		u.store.Close()
		return nil, err
	}
	u.loadHellos()
	u.loadUsed()
	return u, nil
}

func clock(now func() time.Time) func() time.Time {
	if now == nil {
		return time.Now
	}
	return now
}

// Close releases the store. Keys and credentials are on disk already.
func (u *Unit) Close() error {
	u.writing.Lock()
	defer u.writing.Unlock()
	err := u.saveUsed()
	u.closed.Store(true)
	return errors.Join(err, u.store.Close())
}

// Warnings returns what is wrong but does not stop the unit: a damaged file that
// it could do without, a store that it cannot write, or a replacement of the
// trust directory that it could not take. A [Loop] reports them.
func (u *Unit) Warnings() []error {
	ignored := u.trust.ignored()
	u.used.mu.Lock()
	defer u.used.mu.Unlock()
	return slices.DeleteFunc(append(slices.Clone(u.damage), u.used.fault, ignored), func(err error) bool { return err == nil })
}

// Trust returns the trust directory that the unit follows.
func (u *Unit) Trust() *Trust { return u.trust }

// Now reads the unit's clock.
func (u *Unit) Now() time.Time { return u.now() }

// Status says how long a unit can go on.
type Status struct {
	// Vehicle is zero until the unit has asked to join.
	Vehicle aee.VehicleID
	// Renewed is when credentials last arrived, or zero.
	Renewed time.Time
	// Until is when the unit falls silent unless it renews. It is zero if the
	// unit cannot send now.
	Until time.Time
	// Precomputed is the end of the unbroken run of slots, from now on, whose
	// hellos are ready. It is zero if there is none.
	Precomputed time.Time
	// Credentials lists, in order, those that have not run out and whose group
	// is in force for their epoch.
	Credentials []Validity
}

// A Validity is the span of one credential.
type Validity struct {
	Group      aee.GroupID
	Epoch      aee.Epoch
	Start, End time.Time
}

// Status reports on the unit by its own clock.
func (u *Unit) Status() Status {
	now, groups, ring := u.now(), u.trust.groups(), u.keys.Load()
	s := Status{Renewed: ring.renewed}
	for _, k := range ring.keys {
		s.Vehicle = k.vehicle
		g, _ := groups.ByID(k.group)
		for _, c := range k.credentials {
			if e := c.Epoch(); groups.InForce(k.group, e) && g.EpochEnd(e).After(now) {
				s.Credentials = append(s.Credentials, Validity{k.group, e, g.EpochStart(e), g.EpochEnd(e)})
			}
		}
	}
	slices.SortFunc(s.Credentials, func(a, b Validity) int { return a.Start.Compare(b.Start) })
	for _, v := range s.Credentials {
		if !v.Start.After(now) || v.Start.Equal(s.Until) {
			s.Until = v.End
		}
	}
	ready := *u.hellos.Load()
	for slot, err := air.SlotAt(groups, now); err == nil && ready.of(slot) != nil; slot, err = air.SlotAt(groups, slot.End()) {
		s.Precomputed = slot.End()
	}
	return s
}
