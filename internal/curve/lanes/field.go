package lanes

import (
	"math/big"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"

	"github.com/aee-v2x/aee/internal/curve/safegcd"
)

// pointers say where each lane's value is to be loaded from.
type pointers [Width]*fp.Element

var (
	nought    fp.Element
	zero, one = splat(nought), splat(fp.One())
)

// gather loads a value into each of the first count lanes, and zero into the others.
func gather(z *element, count int, value func(lane int) *fp.Element) {
	var from pointers
	for lane := range from {
		if from[lane] = &nought; lane < count {
			from[lane] = value(lane)
		}
	}
	load(z, &from)
}

func (x *element) zeroLanes() (lanes mask) {
	for lane, v := range x.values() {
		lanes |= laneIf(lane, v.IsZero())
	}
	return lanes
}

// rSquared is 2^768 modulo p: over an element's words, it gives those of the inverse.
var rSquared = *new(fp.Element).SetBigInt(new(big.Int).Lsh(big.NewInt(1), 384))

func inverseOf(v fp.Element) fp.Element { return safegcd.DivideVartime(rSquared, v) }

// invertAll sets the inverses of one or more values with a single inversion
// (Montgomery's trick), and uses up the values. It fails, and leaves them, if a
// lane of any is zero.
func invertAll(inverses, values []element) (ok bool) {
	products := inverses // of the values up to each, until the way down replaces them
	set(&products[0], &values[0])
	for i := 1; i < len(values); i++ {
		mul(&products[i], &products[i-1], &values[i])
	}
	overProduct := &products[len(values)-1]
	if invert(overProduct, overProduct) != 0 {
		return false
	}
	for i := len(values) - 1; i > 0; i-- {
		mul(&values[i], overProduct, &values[i])
		mul(&inverses[i], overProduct, &products[i-1])
		overProduct = &values[i]
	}
	set(&inverses[0], overProduct)
	return true
}

// rootExponent is (p + 1)/4.
var rootExponent = new(big.Int).Rsh(new(big.Int).Add(fp.Modulus(), big.NewInt(1)), 2)

const rootWindow = 5

// oddPowers holds x, x³, x⁵ and so on.
type oddPowers [1 << (rootWindow - 1)]element

// sqrt sets z, which is not x, to a square root of x in the lanes where there is one.
func sqrt(z, x *element, odd *oddPowers) {
	set(&odd[0], x)
	sqr(z, x)
	for i := 1; i < len(odd); i++ {
		mul(&odd[i], &odd[i-1], z)
	}
	set(z, one)
	for high := rootExponent.BitLen() - 1; high >= 0; {
		low := high
		if rootExponent.Bit(high) == 1 {
			for low = max(high-rootWindow+1, 0); rootExponent.Bit(low) == 0; {
				low++
			}
		}
		var window uint
		for ; high >= low; high-- {
			window = window<<1 | rootExponent.Bit(high)
			sqr(z, z)
		}
		if window != 0 {
			mul(z, z, &odd[window/2])
		}
	}
}
