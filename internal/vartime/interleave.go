package vartime

import (
	"math/big"

	"github.com/consensys/gnark-crypto/ecc"
	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// The map (x, y) → (βx, y) raises a point to the power λ, and r = λ² + λ + 1.
// Dividing by λ thus splits an exponent into two of 128 bits (Gallant, Lambert
// and Vanstone).
var (
	lambda, _ = new(big.Int).SetString("ac45a4010001a40200000000ffffffff", 16)
	beta, _   = new(fp.Element).SetString("0x1a0111ea397fe699ec02408663d4de85aa0d857d89759ad4897d29650fb85f9b409427eb4f49fffd8bfd00000000aaac")
)

const nafWidth = 5

// An interleaving multiplies powers that have no table, sharing one chain of
// squarings among them (Straus's method).
type interleaving []strand

// A strand is a 128-bit exponent in non-adjacent form, with its base's odd powers.
type strand struct {
	digits [8*ShortSize + 1]int8
	odd    [1 << (nafWidth - 2)]curve.G1Jac
}

func (in *interleaving) add(power *Power) {
	var s strand
	var square curve.G1Jac
	s.odd[0].FromAffine(&power.base.v)
	if power.inverse {
		s.odd[0].Neg(&s.odd[0])
	}
	square.Double(&s.odd[0])
	for i := 1; i < len(s.odd); i++ {
		s.odd[i].Set(&s.odd[i-1]).AddAssign(&square)
	}

	k := power.k.big()
	if !power.k.isShort() {
		quotient, _ := new(big.Int).QuoRem(k, lambda, k)
		high := s
		for i := range high.odd {
			high.odd[i].X.Mul(&high.odd[i].X, beta)
		}
		ecc.WnafDecomposition(quotient, nafWidth, high.digits[:])
		*in = append(*in, high)
	}
	ecc.WnafDecomposition(k, nafWidth, s.digits[:])
	*in = append(*in, s)
}

func (in interleaving) product() (p curve.G1Affine) {
	var product curve.G1Jac
	for bit := 8 * ShortSize; bit >= 0; bit-- {
		product.DoubleAssign()
		for i := range in {
			switch d := in[i].digits[bit]; {
			case d > 0:
				product.AddAssign(&in[i].odd[d/2])
			case d < 0:
				product.SubAssign(&in[i].odd[-d/2])
			}
		}
	}
	p.FromJacobian(&product)
	return p
}
