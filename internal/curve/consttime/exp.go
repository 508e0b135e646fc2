package consttime

import (
	"encoding/binary"
	"math/bits"

	"github.com/cloudflare/circl/ecc/bls12381/ff"
)

// On G1, (x, y) → (ωx, −y) raises to the power λ, the square of the curve's
// parameter. As r < λ², dividing by λ splits an exponent into two of 128 bits,
// and halves the squarings (Gallant, Lambert and Vanstone).
const lambdaHigh, lambdaLow = 0xac45a4010001a402, 0x0000000100000000

var omega = func() (v ff.Fp) {
	must(v.SetString("0x5f19672fdf76ce51ba69c6076a0f77eaddb3a93be6f89688de17d813620a00022e01fffffffefffe"))
	return v
}()

// Exp returns p^k, for a point that has no table.
func (p G1) Exp(k Scalar) G1 {
	var powers [rowSize]G1
	powers[0] = p
	for j := 1; j < rowSize; j++ {
		powers[j] = powers[j-1]
		powers[j].add(&p)
	}
	lookUp := func(d digit) G1 {
		entry := identity()
		for j := range powers {
			entry.set(&powers[j], d.is(j+1))
		}
		negateIf(&entry.y, d.negative)
		return entry
	}

	quotient, remainder := divideByLambda(k.Bytes())
	high, low := recode(quotient), recode(remainder)
	result := identity()
	for i := 128 / width; i >= 0; i-- {
		for range width {
			result.double()
		}
		a, b := lookUp(low[i]), lookUp(high[i])
		b.x.Mul(&b.x, &omega)
		b.y.Neg()
		result.add(&a)
		result.add(&b)
	}
	return result
}

// divideByLambda is long division, a bit at a time, with masks for its choices.
func divideByLambda(k [ScalarSize]byte) (quotient, remainder [ScalarSize]byte) {
	high, low := binary.BigEndian.Uint64(k[:]), binary.BigEndian.Uint64(k[8:])
	for bit := 128; bit < 256; bit++ {
		overflow := high >> 63
		high, low = high<<1|low>>63, low<<1|uint64(k[bit/8]>>(7-bit%8)&1)
		lessLow, borrow := bits.Sub64(low, lambdaLow, 0)
		lessHigh, borrow := bits.Sub64(high, lambdaHigh, borrow)
		fits := overflow | (borrow ^ 1)
		high ^= (high ^ lessHigh) & -fits
		low ^= (low ^ lessLow) & -fits
		quotient[bit/8] |= byte(fits) << (7 - bit%8)
	}
	binary.BigEndian.PutUint64(remainder[16:], high)
	binary.BigEndian.PutUint64(remainder[24:], low)
	return quotient, remainder
}
