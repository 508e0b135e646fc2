//go:build !amd64 || purego

package lanes

import "github.com/consensys/gnark-crypto/ecc/bls12-381/fp"

// Width is the number of lanes.
const Width = 1

// Supported reports whether the processor can run the kernels, as it always can.
func Supported() bool { return true }

// minRound is the number of additions from which sharing an inversion pays.
const minRound = 20

// An element is gnark-crypto's: a value of the field times 2^384, below p.
type element fp.Element

// A shared is one value for all lanes.
type shared = element

func share(v fp.Element) shared   { return shared(v) }
func splat(v fp.Element) *element { return new(element(v)) }

func (x *element) values() [Width]fp.Element { return [Width]fp.Element{fp.Element(*x)} }

func load(z *element, values *pointers) { *z = element(*values[0]) }
func prefetch(*pointers)                {}
func set(z, x *element)                 { *z = *x }
func exchange(z, x *element, _ uint)    { *z = *x }

func blend(z, x *element, lanes mask) {
	if lanes != 0 {
		*z = *x
	}
}

func invert(z, x *element) (zeros mask) {
	*z = element(inverseOf(fp.Element(*x)))
	return laneIf(0, *z == element{})
}

// The other kernels are made of mul, add and sub. See kernels_amd64.go for what they compute.

func sqr(z, x *element) { mul(z, x, x) }
func neg(z, x *element) { sub(z, zero, x) }

func mulAdd(z, x, y, v, w *element) {
	var t element
	mul(&t, x, y)
	mul(z, v, w)
	add(z, z, &t)
}

func subSub(z, x, y, v *element) {
	var t element
	sub(&t, x, y)
	sub(z, &t, v)
}

func subThrice(z, x, y *element) {
	var t element
	times3(&t, y)
	sub(z, x, &t)
}

func times3(z, x *element) {
	var t element
	add(&t, x, x)
	add(z, x, &t)
}

func times8(z, x *element)  { add(z, x, x); add(z, z, z); add(z, z, z) }
func times12(z, x *element) { times3(z, x); add(z, z, z); add(z, z, z) }

func add2(z, x, y *fp2) { add(&z[0], &x[0], &y[0]); add(&z[1], &x[1], &y[1]) }
func sub2(z, x, y *fp2) { sub(&z[0], &x[0], &y[0]); sub(&z[1], &x[1], &y[1]) }
func neg2(z, x *fp2)    { neg(&z[0], &x[0]); neg(&z[1], &x[1]) }

func subSub2(z, x, y, v *fp2) {
	subSub(&z[0], &x[0], &y[0], &v[0])
	subSub(&z[1], &x[1], &y[1], &v[1])
}

func threePlusTwo2(z, x, y *fp2) {
	var t fp2
	add2(&t, x, y)
	add2(&t, &t, &t)
	add2(z, x, &t)
}

func threeLessTwo2(z, x, y *fp2) {
	var t fp2
	sub2(&t, x, y)
	add2(&t, &t, &t)
	add2(z, x, &t)
}

func addXi2(z, x, y *fp2) {
	var t fp2
	sub(&t[0], &y[0], &y[1])
	add(&t[1], &y[0], &y[1])
	add2(z, x, &t)
}

func scale2(z *fp2, x *element, y *[2]shared) { mul(&z[0], x, &y[0]); mul(&z[1], x, &y[1]) }

// mul2 is Karatsuba's multiplication.
func mul2(z, x, y *fp2) {
	var a, b element
	add(&a, &x[0], &x[1])
	add(&b, &y[0], &y[1])
	mul(&a, &a, &b)
	mul(&b, &x[1], &y[1])
	mul(&z[0], &x[0], &y[0])
	sub(&a, &a, &b)
	sub(&z[1], &a, &z[0])
	sub(&z[0], &z[0], &b)
}

func sqr2(z, x *fp2) {
	var sum, difference element
	add(&sum, &x[0], &x[1])
	sub(&difference, &x[0], &x[1])
	mul(&z[1], &x[0], &x[1])
	add(&z[1], &z[1], &z[1])
	mul(&z[0], &sum, &difference)
}
