package lanes

import (
	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// The tower is gnark-crypto's, with ξ = 1 + i. Unless a function says otherwise,
// its result may alias its arguments.
type (
	fp2  [2]element // Fp[i]/(i² + 1)
	fp6  [3]fp2     // Fp2[v]/(v³ − ξ)
	fp12 [2]fp6     // Fp6[w]/(w² − v)
)

// A tower holds the temporaries. A function uses those of the level below its
// own, so that it shares none with the functions that it calls.
type tower struct {
	a, b fp2 // for cross and sqr4, which call only kernels
	t2   [6]fp2
	t6   [4]fp6
}

var zero2 = aligned[fp2]()

func set2(z, x *fp2) { set(&z[0], &x[0]); set(&z[1], &x[1]) }

// cross sets z to x0·y1 + x1·y0, given p0 = x0·y0 and p1 = x1·y1.
func (t *tower) cross(z, x0, x1, y0, y1, p0, p1 *fp2) {
	add2(&t.a, x0, x1)
	add2(&t.b, y0, y1)
	mul2(&t.a, &t.a, &t.b)
	subSub2(z, &t.a, p0, p1)
}

// invert2 divides the conjugate by the norm.
func (t *tower) invert2(z, x *fp2) {
	norm := &t.a[0]
	mulAdd(norm, &x[0], &x[0], &x[1], &x[1])
	invert(norm, norm)
	mul(&z[0], &x[0], norm)
	mul(&z[1], &x[1], norm)
	neg(&z[1], &z[1])
}

func add6(z, x, y *fp6) {
	for i := range z {
		add2(&z[i], &x[i], &y[i])
	}
}

// addV6 sets z, which is not y, to x + v·y.
func addV6(z, x, y *fp6) {
	addXi2(&z[0], &x[0], &y[2])
	add2(&z[1], &x[1], &y[0])
	add2(&z[2], &x[2], &y[1])
}

// mul6 is Karatsuba's multiplication.
func (t *tower) mul6(z, x, y *fp6) {
	p0, p1, p2, c01, c02, c12 := &t.t2[0], &t.t2[1], &t.t2[2], &t.t2[3], &t.t2[4], &t.t2[5]
	mul2(p0, &x[0], &y[0])
	mul2(p1, &x[1], &y[1])
	mul2(p2, &x[2], &y[2])
	t.cross(c01, &x[0], &x[1], &y[0], &y[1], p0, p1)
	t.cross(c02, &x[0], &x[2], &y[0], &y[2], p0, p2)
	t.cross(c12, &x[1], &x[2], &y[1], &y[2], p1, p2)
	addXi2(&z[0], p0, c12)
	addXi2(&z[1], c01, p2)
	add2(&z[2], c02, p1)
}

// mulSparse6 sets z, which is not x, to x·(y0 + y1·v).
func (t *tower) mulSparse6(z, x *fp6, y *[2]fp2) {
	p0, p1 := &t.t2[0], &t.t2[1]
	mul2(p0, &x[0], &y[0])
	mul2(p1, &x[1], &y[1])
	mul2(&z[0], &x[2], &y[1])
	mul2(&z[2], &x[2], &y[0])
	t.cross(&z[1], &x[0], &x[1], &y[0], &y[1], p0, p1)
	addXi2(&z[0], p0, &z[0])
	add2(&z[2], &z[2], p1)
}

func (t *tower) invert6(z, x *fp6) {
	a, b, c, u, norm := &t.t2[0], &t.t2[1], &t.t2[2], &t.t2[3], &t.t2[4]
	mul2(u, &x[1], &x[2]) // a = x0² − ξ·x1·x2
	neg2(u, u)
	sqr2(a, &x[0])
	addXi2(a, a, u)
	mul2(u, &x[0], &x[1]) // b = ξ·x2² − x0·x1
	neg2(u, u)
	sqr2(b, &x[2])
	addXi2(b, u, b)
	mul2(u, &x[0], &x[2]) // c = x1² − x0·x2
	sqr2(c, &x[1])
	sub2(c, c, u)

	mul2(norm, &x[2], b) // norm = x0·a + ξ·(x2·b + x1·c)
	mul2(u, &x[1], c)
	add2(u, u, norm)
	mul2(norm, &x[0], a)
	addXi2(norm, norm, u)

	t.invert2(norm, norm)
	mul2(&z[0], a, norm)
	mul2(&z[1], b, norm)
	mul2(&z[2], c, norm)
}

func (t *tower) mul12(z, x, y *fp12) {
	p0, p1, a, b := &t.t6[0], &t.t6[1], &t.t6[2], &t.t6[3]
	add6(a, &x[0], &x[1])
	add6(b, &y[0], &y[1])
	t.mul6(p0, &x[0], &y[0])
	t.mul6(p1, &x[1], &y[1])
	t.mul6(a, a, b)
	for i := range a {
		subSub2(&z[1][i], &a[i], &p0[i], &p1[i])
	}
	addV6(&z[0], p0, p1)
}

// sqr12 uses x0² + v·x1² = (x0 + x1)(x0 + v·x1) − (1 + v)·x0·x1.
func (t *tower) sqr12(z, x *fp12) {
	p, a, b := &t.t6[0], &t.t6[1], &t.t6[2]
	add6(a, &x[0], &x[1])
	addV6(b, &x[0], &x[1])
	t.mul6(p, &x[0], &x[1])
	t.mul6(a, a, b)
	addXi2(&b[0], &p[0], &p[2])
	sub2(&z[0][0], &a[0], &b[0])
	subSub2(&z[0][1], &a[1], &p[1], &p[0])
	subSub2(&z[0][2], &a[2], &p[2], &p[1])
	add6(&z[1], p, p)
}

// mulLine multiplies z by l0 + l1·v + v·w.
func (t *tower) mulLine(z *fp12, l *[2]fp2) {
	a, b := &t.t6[0], &t.t6[1]
	t.mulSparse6(a, &z[0], l)
	t.mulSparse6(b, &z[1], l)
	addV6(b, b, &z[0])
	addXi2(&z[0][0], &a[0], &z[1][1]) // a + v²·z1
	addXi2(&z[0][1], &a[1], &z[1][2])
	add2(&z[0][2], &a[2], &z[1][0])
	for i := range b {
		set2(&z[1][i], &b[i])
	}
}

func conjugate12(z, x *fp12) {
	for i := range x[0] {
		set2(&z[0][i], &x[0][i])
		neg2(&z[1][i], &x[1][i])
	}
}

// invert12 divides the conjugate by the norm, x0² − v·x1².
func (t *tower) invert12(z, x *fp12) {
	norm, u := &t.t6[0], &t.t6[1]
	conjugate12(z, x)
	t.mul6(norm, &z[0], &z[0])
	t.mul6(u, &z[1], &z[1])
	for i := range u {
		neg2(&u[i], &u[i])
	}
	addV6(norm, norm, u)
	t.invert6(norm, norm)
	t.mul6(&z[0], &z[0], norm)
	t.mul6(&z[1], &z[1], norm)
}

// coefficients returns the parts of v, in the order of an fp12's.
func coefficients(v *curve.GT) [2][3]*curve.E2 {
	return [2][3]*curve.E2{{&v.C0.B0, &v.C0.B1, &v.C0.B2}, {&v.C1.B0, &v.C1.B1, &v.C1.B2}}
}

// frobeniusFactors has what raising to the power p makes of each coefficient that is 1.
var frobeniusFactors = func() *fp12 {
	unit := curve.E2{A0: fp.One()}
	ones := curve.E6{B0: unit, B1: unit, B2: unit}
	factors := aligned[fp12]()
	for i, half := range coefficients(new(curve.GT).Frobenius(&curve.GT{C0: ones, C1: ones})) {
		for j, c := range half {
			factors[i][j] = fp2{*splat(c.A0), *splat(c.A1)}
		}
	}
	return factors
}()

// frobenius12 sets z to x^p.
func frobenius12(z, x *fp12) {
	for i := range z {
		for j := range z[i] {
			c := &z[i][j]
			set(&c[0], &x[i][j][0])
			neg(&c[1], &x[i][j][1])
			mul2(c, c, &frobeniusFactors[i][j])
		}
	}
}

// sqr4 sets z0 + z1·w³ to (x0 + x1·w³)². Neither z is an x.
func (t *tower) sqr4(z0, z1, x0, x1 *fp2) {
	add2(z1, x0, x1)
	sqr2(z0, x0)
	sqr2(&t.a, x1)
	sqr2(z1, z1)
	subSub2(z1, z1, z0, &t.a)
	addXi2(z0, z0, &t.a)
}

// cyclotomicSqr is the squaring of Granger and Scott, "Faster squaring in the
// cyclotomic subgroup of sixth degree extensions".
func (t *tower) cyclotomicSqr(z, x *fp12) {
	s := &t.t2
	t.sqr4(&s[0], &s[1], &x[0][0], &x[1][1])
	t.sqr4(&s[2], &s[3], &x[1][0], &x[0][2])
	t.sqr4(&s[4], &s[5], &x[0][1], &x[1][2])
	addXi2(&s[5], zero2, &s[5])
	threeLessTwo2(&z[0][0], &s[0], &x[0][0])
	threePlusTwo2(&z[1][1], &s[1], &x[1][1])
	threeLessTwo2(&z[0][1], &s[2], &x[0][1])
	threePlusTwo2(&z[1][2], &s[3], &x[1][2])
	threeLessTwo2(&z[0][2], &s[4], &x[0][2])
	threePlusTwo2(&z[1][0], &s[5], &x[1][0])
}
