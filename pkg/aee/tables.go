package aee

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// A 32-bit unit has less memory and slower arithmetic to fill it with.
var eventShape, senderShape, groupShape = func() (_, _, _ vartime.Shape) {
	if bits.UintSize == 32 {
		return vartime.Full(8), vartime.Short(5), vartime.Full(6)
	}
	return vartime.Full(11), vartime.Short(7), vartime.Full(9)
}()

// EventTableSize returns the bytes that [Event.Precompute] takes on this platform.
func EventTableSize() int { return eventShape.Size() }

// SenderTableSize returns the bytes that [Sender.Precompute] takes on this platform.
func SenderTableSize() int { return senderShape.Size() }

var (
	pointU     = sync.OnceValue(func() point { return hashToPoint("u") })
	verifyingU = sync.OnceValue(func() *vartime.Base { return withTable(pointU()) })
	signingU   = sync.OnceValue(func() *consttime.G1Table { return consttime.NewG1Table(pointU().secretSide()) })
)

// withTable builds on the reference path, since every path reads the result.
func withTable(p point) *vartime.Base {
	base := vartime.NewBase(p.G1)
	base.Precompute(groupShape)
	return base
}

// groupTables are built on first use, so a verifier never pays for a signer's.
type groupTables struct {
	verifyingH func() *vartime.Base
	signingH   func() *consttime.G1Table
	signingW   func() consttime.G2
	pairingHW  func() *consttime.GTTable // e(h, w)
	pairingHG2 func() *consttime.GTTable // e(h, g2)
	epochs     [8]atomic.Pointer[epochBase]
}

func newGroupTables(g *Group) *groupTables {
	w := sync.OnceValue(func() consttime.G2 { return consttime.MustG2(g.issuer.w) })
	return &groupTables{
		verifyingH: sync.OnceValue(func() *vartime.Base { return withTable(g.h) }),
		signingH:   sync.OnceValue(func() *consttime.G1Table { return consttime.NewG1Table(g.h.secretSide()) }),
		signingW:   w,
		pairingHW:  sync.OnceValue(func() *consttime.GTTable { return consttime.NewGTTable(g.h.secretSide(), w()) }),
		pairingHG2: sync.OnceValue(func() *consttime.GTTable {
			return consttime.NewGTTable(g.h.secretSide(), consttime.Generator())
		}),
	}
}

type epochBase struct {
	epoch Epoch
	g1    point
}

// g1 returns an epoch's base. Those of the few epochs in use are kept.
func (g *Group) g1(epoch Epoch) point {
	slot := &g.epochs[epoch%Epoch(len(g.epochs))]
	base := slot.Load()
	if base == nil || base.epoch != epoch {
		g1 := hashToPoint("epoch", g.id[:], hashinput.U32(epoch))
		base = &epochBase{epoch, point{g1.Often(), g1.bytes}}
		slot.Store(base)
	}
	return base.g1
}

// Precompute builds the table that speeds up every event signature of this
// event. It takes some milliseconds and [EventTableSize] bytes. Verifying goes
// on meanwhile, so it can run in the background.
func (e *Event) Precompute() {
	if !e.isZero() {
		e.path().Precompute(e.base, eventShape)
	}
}

// DropTable frees what [Event.Precompute] built.
func (e *Event) DropTable() {
	if !e.isZero() {
		e.base.DropTable()
	}
}

// Precompute builds the table that speeds up this sender's event signatures. It
// takes [SenderTableSize] bytes, and pays for itself after about eight messages.
func (s *Sender) Precompute() {
	if !s.isZero() {
		s.event.path().Precompute(s.base, senderShape)
	}
}

// DropTable frees what [Sender.Precompute] built.
func (s *Sender) DropTable() {
	if !s.isZero() {
		s.base.DropTable()
	}
}

// Precompute builds the table that the first [Signer.EventSign] would build.
func (s *Signer) Precompute() {
	if !s.isZero() {
		s.event.signingTable()
	}
}

func (e *Event) signingTable() *consttime.G1Table {
	if e.signing.Load() == nil {
		e.signing.Store(consttime.NewG1Table(e.secretSide))
	}
	return e.signing.Load()
}

// secretPower returns H^k. It builds no table: a day's group signatures need
// only two powers in each event.
func (e *Event) secretPower(k consttime.Scalar) [pointSize]byte {
	if table := e.signing.Load(); table != nil {
		return table.Exp(k)
	}
	return e.secretSide.Exp(k).Bytes()
}
