package aee

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

const (
	groupVersion = 1
	maxStart     = 1<<40 - 1
	maxSlot      = 24 * time.Hour
)

// An Epoch is a period for which a credential holds, counted from its group's start.
type Epoch uint32

// A GroupID is the hash of a group, and the fingerprint that people compare.
type GroupID [sha256.Size]byte

// String returns the ID in hex.
func (id GroupID) String() string { return hex.EncodeToString(id[:]) }

// A Schedule divides a group's time, in whole seconds.
type Schedule struct {
	Start time.Time     // when epoch 0 begins
	Epoch time.Duration // the life of a credential: a whole number of slots
	Slot  time.Duration // the life of a token in awareness messages: a day at most
}

func (s Schedule) check() error {
	switch {
	case s.Start.Nanosecond() != 0 || s.Epoch%time.Second != 0 || s.Slot%time.Second != 0:
		return errors.New("the start, the epoch and the slot must be whole seconds")
	case s.Start.Unix() < 0 || s.Start.Unix() > maxStart:
		return errors.New("the start must be from 1970 on, and below 2^40 Unix seconds")
	case s.Slot < time.Second || s.Slot > maxSlot:
		return fmt.Errorf("a slot of %v; it must last from 1s to 24h", s.Slot)
	case s.Epoch <= 0 || s.Epoch > math.MaxUint32*time.Second || s.Epoch%s.Slot != 0:
		return fmt.Errorf("an epoch of %v; it must be one or more whole slots of %v, and below 2^32 seconds", s.Epoch, s.Slot)
	}
	return nil
}

func seconds(d time.Duration) uint32 { return uint32(d / time.Second) }

// A Group is the public side of one issuer and one opener, with its schedule.
// Share one value among its users: it holds tables that are built on first use.
type Group struct {
	encoding []byte
	id       GroupID
	schedule Schedule
	issuer   IssuerPublicKey
	h        point
	w        *vartime.G2
	*groupTables
}

// NewGroup assembles a group from the two authorities' public keys.
func NewGroup(s Schedule, issuer *IssuerPublicKey, opener *OpenerPublicKey) (*Group, error) {
	if issuer == nil || opener == nil || *issuer == (IssuerPublicKey{}) || *opener == (OpenerPublicKey{}) {
		return nil, errZero
	}
	if err := s.check(); err != nil {
		return nil, malformed("group", err)
	}
	return ParseGroup(slices.Concat([]byte{groupVersion}, hashinput.U64(uint64(s.Start.Unix())),
		hashinput.U32(seconds(s.Epoch)), hashinput.U32(seconds(s.Slot)), opener.h[:], issuer.w[:]))
}

// ParseGroup decodes the result of [Group.Bytes].
func ParseGroup(b []byte) (*Group, error) {
	d := newDecoder("group", b, GroupSize)
	if version := d.take(1)[0]; version != groupVersion {
		d.check(fmt.Errorf("version %d is unknown; a newer release may read it", version))
	}
	g := &Group{encoding: slices.Clone(b), id: sha256.Sum256(hashinput.Frame("group", b))}
	g.schedule = Schedule{
		Start: time.Unix(int64(min(binary.BigEndian.Uint64(d.take(8)), maxStart+1)), 0).UTC(),
		Epoch: time.Duration(binary.BigEndian.Uint32(d.take(4))) * time.Second,
		Slot:  time.Duration(binary.BigEndian.Uint32(d.take(4))) * time.Second,
	}
	d.check(g.schedule.check())
	g.h = d.point()
	g.issuer.w = [vartime.G2Size]byte(d.take(vartime.G2Size))
	var err error
	g.w, err = vartime.ParseG2(g.issuer.w)
	if d.check(err); d.err != nil {
		return nil, d.err
	}
	g.groupTables = newGroupTables(g)
	return g, nil
}

func (g *Group) isZero() bool { return g == nil || g.w == nil }

// Bytes returns the encoding.
func (g *Group) Bytes() []byte { return slices.Clone(g.encoding) }

// ID returns the group's hash.
func (g *Group) ID() GroupID { return g.id }

// String returns the ID in hex.
func (g *Group) String() string { return g.id.String() }

// Schedule returns the start and the lengths of epochs and slots.
func (g *Group) Schedule() Schedule { return g.schedule }

// IssuerKey returns w.
func (g *Group) IssuerKey() *IssuerPublicKey { return new(g.issuer) }

// OpenerKey returns h.
func (g *Group) OpenerKey() *OpenerPublicKey { return &OpenerPublicKey{g.h.bytes} }

// EpochAt returns the epoch that t falls in, or [ErrNoEpoch].
func (g *Group) EpochAt(t time.Time) (Epoch, error) {
	if g.isZero() {
		return 0, errZero
	}
	if t.Before(g.schedule.Start) {
		return 0, fmt.Errorf("%w at %s: the group starts at %s; check the clock",
			ErrNoEpoch, t.UTC().Format(time.RFC3339), g.schedule.Start.Format(time.RFC3339))
	}
	epoch := (t.Unix() - g.schedule.Start.Unix()) / int64(seconds(g.schedule.Epoch))
	if epoch > math.MaxUint32 {
		return 0, fmt.Errorf("%w at %s: the group's last epoch is over; check the clock", ErrNoEpoch, t.UTC().Format(time.RFC3339))
	}
	return Epoch(epoch), nil
}

// EpochStart returns the first instant of an epoch.
func (g *Group) EpochStart(e Epoch) time.Time { return g.boundary(uint64(e)) }

// EpochEnd returns the first instant after an epoch.
func (g *Group) EpochEnd(e Epoch) time.Time { return g.boundary(uint64(e) + 1) }

func (g *Group) boundary(epochs uint64) time.Time {
	const farFuture = 1 << 52 // seconds; keeps the longest schedules from wrapping round
	elapsed := min(epochs*uint64(seconds(g.schedule.Epoch)), farFuture)
	return time.Unix(g.schedule.Start.Unix()+int64(elapsed), 0).UTC()
}
