package consttime

import (
	"github.com/cloudflare/circl/ecc/bls12381"
	"github.com/cloudflare/circl/ecc/bls12381/ff"
)

// A GTTable raises one pairing value to secret powers.
//
// Its entries are torus-compressed (Rubin and Silverberg, "Torus-based
// cryptography"): a + b·ω in GT equals (m + ω)/(m − ω) for m = (1 + a)/b in
// Fp6. That halves a row, makes the inverse −m, and lets a product keep only its
// numerator, at two multiplications in Fp6 a step instead of three.
type GTTable [rows][rowSize]ff.Fp6

// NewGTTable returns the table of e(p, q). Neither point is the identity.
func NewGTTable(p G1, q G2) *GTTable {
	var step, unit ff.Fp12
	unit.SetOne()
	encoded, err := bls12381.Pair(p.forPairing(), &q.v).MarshalBinary()
	must(err)
	must(step.UnmarshalBinary(encoded))

	t := new(GTTable)
	b := make([]ff.Fp6, 0, rows*rowSize)
	for i := range t {
		v := unit
		for j := range t[i] {
			v.Mul(&v, &step)
			t[i][j].Add(&v[0], &unit[0])
			b = append(b, v[1])
		}
		step.Sqr(&v)
	}
	invertAll(b, invert6)
	for n := range b {
		m := &t[n/rowSize][n%rowSize]
		m.Mul(m, &b[n])
	}
	return t
}

// A GTPower is one factor of [GTProduct].
type GTPower struct {
	table *GTTable
	k     Scalar
}

// Exp stands for base^k.
func (t *GTTable) Exp(k Scalar) GTPower { return GTPower{t, k} }

// GTProduct returns the encoding of the product of the powers.
func GTProduct(powers ...GTPower) [GTSize]byte {
	var numerator, v ff.Fp12
	numerator.SetOne()
	for _, power := range powers {
		for i, d := range recode(power.k.Bytes()) {
			m := power.table.entry(i, d)
			v = timesCompressed(&numerator, &m)
			numerator.CMov(&numerator, &v, 1-d.is(0))
		}
	}
	// The denominator is the numerator's conjugate, and their product is in Fp6.
	norm := numerator
	norm.Cjg()
	norm.Mul(&norm, &numerator)
	overNorm := invert6(&norm[0])
	v.Sqr(&numerator)
	v[0].Mul(&v[0], &overNorm)
	v[1].Mul(&v[1], &overNorm)
	b, err := v.MarshalBinary()
	must(err)
	return [GTSize]byte(b)
}

func (t *GTTable) entry(row int, d digit) (m ff.Fp6) {
	for j := range t[row] {
		m.CMov(&m, &t[row][j], d.is(j+1))
	}
	inverse := m
	inverse.Neg()
	m.CMov(&m, &inverse, d.negative)
	return m
}

// timesCompressed returns n · (m + ω).
func timesCompressed(n *ff.Fp12, m *ff.Fp6) (v ff.Fp12) {
	high := n[1]
	high.MulBeta() // times ω²
	v[0].Mul(&n[0], m)
	v[0].Add(&v[0], &high)
	v[1].Mul(&n[1], m)
	v[1].Add(&v[1], &n[0])
	return v
}
