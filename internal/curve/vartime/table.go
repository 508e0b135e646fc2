package vartime

import (
	"sync/atomic"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/aee-v2x/aee/internal/curve/lanes"
)

// A Base is a point that may have a table of its powers. Products use the table
// whenever it is there, so it can be built or dropped while others compute.
type Base struct {
	G1
	table atomic.Pointer[table]
}

// NewBase returns p, which is not the identity, without a table.
func NewBase(p G1) *Base { return &Base{G1: p} }

// A Shape says which exponents a table serves, and how many bits it takes at a
// step. Each further bit of width doubles a row.
type Shape struct{ bits, width int }

// Full is the shape for any exponent.
func Full(width int) Shape { return Shape{fr.Bits, width} }

// Short is the shape for exponents of 128 bits.
func Short(width int) Shape { return Shape{8 * ShortSize, width} }

func (s Shape) rows() int    { return s.bits/s.width + 1 } // the last takes the carry
func (s Shape) rowSize() int { return 1 << (s.width - 1) }

// Size returns the bytes that a table of this shape takes.
func (s Shape) Size() int { return s.rows() * s.rowSize() * 2 * fp.Bytes }

// A table holds base^(j·2^(width·i)) in row i, for j from 1 to rowSize. A power
// is then one entry of each row, or its inverse, and takes no squaring.
type table struct {
	Shape
	entries []curve.G1Affine
}

// Precompute builds the table on the [Reference] path, unless there is one.
func (b *Base) Precompute(shape Shape) { Reference.Precompute(b, shape) }

// Precompute builds a base's table, unless there is one. It serves every path.
func (path Path) Precompute(b *Base, shape Shape) {
	if b.table.Load() != nil {
		return
	}
	t := &table{shape, make([]curve.G1Affine, shape.rows()*shape.rowSize())}
	if path == Lanes {
		lanes.FillTable(t.entries, &b.v, shape.width)
	} else {
		t.fill(b.G1)
	}
	b.table.Store(t)
}

// DropTable frees the table.
func (b *Base) DropTable() { b.table.Store(nil) }

func (t *table) fill(base G1) {
	var step curve.G1Jac
	step.FromAffine(&base.v)
	for i := range t.rows() {
		t.row(i)[0].FromJacobian(&step)
		for range t.width {
			step.DoubleAssign()
		}
	}
	// Each round doubles the filled part of every row: entry n+j is entry n plus entry j.
	var batch adder
	for n := 1; n < t.rowSize(); n *= 2 {
		for i := range t.rows() {
			row := t.row(i)
			copy(row[n:], row[:n])
			for j := range n {
				batch.add(&row[n+j], &row[n-1])
			}
		}
		batch.flush()
	}
}

func (t *table) row(i int) []curve.G1Affine { return t.entries[i*t.rowSize():][:t.rowSize()] }

func (t *table) serves(k Scalar) bool { return t != nil && (t.bits == fr.Bits || k.isShort()) }

// A factor is a table's entry, or its inverse.
type factor = lanes.Entry

// appendFactors appends the factors whose product is the power.
func (t *table) appendFactors(dst []factor, power *Power) []factor {
	rowSize, carry := t.rowSize(), 0
	for i := range t.rows() {
		d := power.k.window(i*t.width, t.width) + carry
		carry = (d + rowSize - 1) >> t.width
		if d = min(d, 2*rowSize-d); d != 0 {
			dst = append(dst, factor{Point: &t.entries[i*rowSize+d-1], Negative: (carry == 1) != power.inverse})
		}
	}
	return dst
}
