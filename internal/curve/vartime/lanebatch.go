package vartime

import (
	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/aee-v2x/aee/internal/curve/lanes"
)

// A laneBatch puts products into the terms of package lanes, which writes the group additively.
type laneBatch struct {
	sums      []lanes.Sum
	multiples []lanes.Multiple // of all products, one after another
	start     int              // of the present product's
}

// addPower writes the exponent in base seed, as an [interleaving] does. Powers of
// one length have equally many digits, so that they line up across the lanes.
func (b *laneBatch) addPower(power *Power) {
	base, k, digits := power.base.withSeeded(), power.k, 4
	if k.isShort() {
		digits = 3
	}
	bases := [2]curve.G1Jac{*new(curve.G1Jac).FromAffine(&base.v), *base.seeded}
	for i := range digits {
		m := lanes.Multiple{Point: bases[i%2], K: k.divide(seed)}
		if i >= 2 {
			shortcut(&m.Point)
		}
		if power.inverse {
			m.Point.Neg(&m.Point)
		}
		b.multiples = append(b.multiples, m)
	}
}

func (b *laneBatch) endProduct(result *G1, factors []factor) {
	*result = G1{}
	b.sums = append(b.sums, lanes.Sum{Result: &result.v, Entries: factors, Multiples: b.multiples[b.start:]})
	b.start = len(b.multiples)
}

// compute leaves the batch empty.
func (b *laneBatch) compute() {
	lanes.Compute(b.sums)
	clear(b.sums) // or they would keep dropped tables alive
	*b = laneBatch{sums: b.sums[:0], multiples: b.multiples[:0]}
}
