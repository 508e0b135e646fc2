package vartime

import curve "github.com/consensys/gnark-crypto/ecc/bls12-381"

const nafWidth = 4

// An interleaving multiplies powers that have no table. It writes each exponent
// in base seed, so that one chain of 64 squarings serves them all (Straus's method).
type interleaving []nafDigit

// A nafDigit is one base-seed digit in non-adjacent form, with its base's odd powers.
type nafDigit struct {
	digits [64 + 1]int8
	odd    oddPowers
}

type oddPowers [1 << (nafWidth - 2)]curve.G1Jac

func (in *interleaving) add(power *Power) {
	base := power.base.withSeeded()
	// Digits 0 and 1 go with p and p^seed; digits 2 and 3 with the shortcut of each.
	odd := [2]oddPowers{newOddPowers(new(curve.G1Jac).FromAffine(&base.v)), newOddPowers(base.seeded)}
	for i, k := 0, power.k; k != (Scalar{}); i++ {
		s := nafDigit{nonAdjacentForm(k.divide(seed)), odd[i%2]}
		for j := range s.odd {
			if i >= 2 {
				shortcut(&s.odd[j])
			}
			if power.inverse {
				s.odd[j].Neg(&s.odd[j])
			}
		}
		*in = append(*in, s)
	}
}

func newOddPowers(p *curve.G1Jac) (odd oddPowers) {
	square := *p
	double(&square)
	odd[0] = *p
	for i := 1; i < len(odd); i++ {
		add(odd[i].Set(&odd[i-1]), &square)
	}
	return odd
}

// nonAdjacentForm cannot overflow, since n is below seed.
func nonAdjacentForm(n uint64) (digits [64 + 1]int8) {
	for i := 0; n != 0; i, n = i+1, n>>1 {
		if n&1 == 1 {
			digits[i] = int8(n) << (8 - nafWidth) >> (8 - nafWidth)
			n -= uint64(digits[i])
		}
	}
	return digits
}

func (in interleaving) product() (p curve.G1Jac) {
	for bit := 64; bit >= 0 && len(in) > 0; bit-- {
		double(&p)
		for i := range in {
			switch d := in[i].digits[bit]; {
			case d > 0:
				add(&p, &in[i].odd[d/2])
			case d < 0:
				add(&p, new(curve.G1Jac).Neg(&in[i].odd[-d/2]))
			}
		}
	}
	return p
}
