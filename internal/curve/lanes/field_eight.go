//go:build amd64 && !purego

package lanes

import (
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"golang.org/x/sys/cpu"
)

// Width is the number of lanes.
const Width = 8

// Assembly names the instructions that the kernels are written in.
const Assembly = "avx512-ifma"

// Supported reports whether the processor has them, and the operating system saves
// their registers. Nothing else may be called if not.
func Supported() bool {
	// GODEBUG turns each flag off on its own.
	return cpu.X86.HasAVX512 && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512IFMA
}

// minRound is the number of additions from which sharing an inversion pays.
const minRound = 12

const limbMask = 1<<52 - 1

// An element has a value of the field in each lane, as [limb][lane]. A value is
// held times 2^416, below 2p, in limbs of 52 bits.
type element [8][Width]uint64

// A shared is one value for all lanes.
type shared [8]uint64

var (
	twoTo32      = fp.NewElement(1 << 32)
	twoToMinus32 = splat(*new(fp.Element).Inverse(&twoTo32))
)

func share(v fp.Element) shared {
	v.Mul(&v, &twoTo32) // gnark-crypto holds a value times 2^384
	limbs := shared{
		v[0], v[0]>>52 | v[1]<<12, v[1]>>40 | v[2]<<24, v[2]>>28 | v[3]<<36,
		v[3]>>16 | v[4]<<48, v[4] >> 4, v[4]>>56 | v[5]<<8, v[5] >> 44,
	}
	for i := range limbs {
		limbs[i] &= limbMask
	}
	return limbs
}

// splat returns v in every lane. It needs no kernel, so it can make constants.
func splat(v fp.Element) *element {
	z := aligned[element]()
	for i, limb := range share(v) {
		for lane := range Width {
			z[i][lane] = limb
		}
	}
	return z
}

// values returns the lanes in gnark-crypto's form.
func (x *element) values() (values [Width]fp.Element) {
	var t element
	mul(&t, x, twoToMinus32)
	for n := range values {
		v := &values[n]
		v[0], v[1], v[2] = t[0][n]|t[1][n]<<52, t[1][n]>>12|t[2][n]<<40, t[2][n]>>24|t[3][n]<<28
		v[3], v[4], v[5] = t[3][n]>>36|t[4][n]<<16, t[4][n]>>48|t[5][n]<<4|t[6][n]<<56, t[6][n]>>8|t[7][n]<<44
		v.Add(v, &nought) // which subtracts p if need be
	}
	return values
}

func set(z, x *element) { blend(z, x, allLanes) }

// invert sets z to 1/x, with one inversion for all lanes. It returns the lanes in
// which x is zero, where z is too.
func invert(z, x *element) (zeros mask) {
	values := x.values()
	var inverses [Width]fp.Element
	product := fp.One()
	for n := range values {
		if !values[n].IsZero() {
			inverses[n] = product
			product.Mul(&product, &values[n])
		}
	}
	product = inverseOf(product)
	var from pointers
	for n := Width - 1; n >= 0; n-- {
		if from[n] = &inverses[n]; values[n].IsZero() {
			zeros |= 1 << n
			continue
		}
		inverses[n].Mul(&inverses[n], &product)
		product.Mul(&product, &values[n])
	}
	load(z, &from)
	return zeros
}
