package vartime

import (
	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// seed is the size of the curve's parameter: r = seed⁴ − seed² + 1.
const seed uint64 = 0xd201000000010000

// cubeRoot is the cube root of 1 for which [shortcut] holds.
var cubeRoot, _ = new(fp.Element).SetString("0x5f19672fdf76ce51ba69c6076a0f77eaddb3a93be6f89688de17d813620a00022e01fffffffefffe")

// shortcut sets p to p^(seed²) with one multiplication, if p is in the subgroup.
func shortcut(p *curve.G1Jac) {
	p.X.Mul(&p.X, cubeRoot)
	p.Y.Neg(&p.Y)
}

// toSeed returns p^seed, for any point of the curve.
func toSeed(p *curve.G1Jac) *curve.G1Jac {
	power := *p
	for bit := 62; bit >= 0; bit-- {
		double(&power)
		if seed>>bit&1 == 1 {
			add(&power, p)
		}
	}
	return &power
}

func (p G1) withSeeded() G1 {
	if p.seeded == nil {
		p.seeded = toSeed(new(curve.G1Jac).FromAffine(&p.v))
	}
	return p
}

// inSubgroup tests whether the shortcut holds, which it does only there (Scott,
// "A note on group membership tests for G1, G2 and GT on BLS pairing-friendly curves").
func (p G1) inSubgroup() bool {
	var quick curve.G1Jac
	shortcut(quick.FromAffine(&p.v))
	return toSeed(p.seeded).Equal(&quick)
}
