package vartime

import (
	"math/bits"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// gnark-crypto's field additions branch on their result, and the processor
// guesses wrong every other time. The hot formulas are repeated here with fewer
// additions and no such branch; the special cases stay with the library.

// double sets p to 2p: dbl-2009-l of the Explicit-Formulas Database, with its
// one squaring that stands for a multiplication undone.
func double(p *curve.G1Jac) {
	var e, yy2, d, t fp.Element
	e.Square(&p.X)
	fp.MulBy3(&e)
	twice(&t, &p.Y)
	p.Z.Mul(&p.Z, &t)
	yy2.Mul(&t, &p.Y)
	twice(&d, d.Mul(&p.X, &yy2))

	p.X.Square(&e)
	sub(&p.X, &p.X, &d)
	sub(&p.X, &p.X, &d)
	sub(&d, &d, &p.X)
	twice(&t, t.Square(&yy2))
	sub(&p.Y, d.Mul(&d, &e), &t)
}

// add sets p to p + q: add-1998-cmo-2 of the same database.
func add(p, q *curve.G1Jac) {
	var pzz, qzz, u1, s1, h, r fp.Element
	pzz.Square(&p.Z)
	qzz.Square(&q.Z)
	u1.Mul(&p.X, &qzz)
	sub(&h, h.Mul(&q.X, &pzz), &u1)
	if h.IsZero() || p.Z.IsZero() || q.Z.IsZero() {
		p.AddAssign(q)
		return
	}
	s1.Mul(&p.Y, qzz.Mul(&qzz, &q.Z))
	sub(&r, r.Mul(&q.Y, pzz.Mul(&pzz, &p.Z)), &s1)
	p.Z.Mul(&p.Z, &q.Z).Mul(&p.Z, &h)

	var hhh, v fp.Element
	v.Square(&h)
	hhh.Mul(&v, &h)
	v.Mul(&v, &u1)
	sub(&p.X, p.X.Square(&r), &hhh)
	sub(&p.X, &p.X, &v)
	sub(&p.X, &p.X, &v)
	sub(&v, &v, &p.X)
	sub(&p.Y, v.Mul(&v, &r), s1.Mul(&s1, &hhh))
}

// modulus is the field's p, lowest limb first.
var modulus = fp.Element{
	0xb9feffffffffaaab, 0x1eabfffeb153ffff, 0x6730d2a0f6b0f624,
	0x64774b84f38512bf, 0x4b1ba7b6434bacd7, 0x1a0111ea397fe69a,
}

// twice sets z to 2x. The top bits of an element are free, so the shift fits.
func twice(z, x *fp.Element) {
	*z = fp.Element{x[0] << 1, x[1]<<1 | x[0]>>63, x[2]<<1 | x[1]>>63, x[3]<<1 | x[2]>>63, x[4]<<1 | x[3]>>63, x[5]<<1 | x[4]>>63}
	sub(z, z, &modulus)
}

// sub sets z to x − y.
func sub(z, x, y *fp.Element) {
	z0, borrow := bits.Sub64(x[0], y[0], 0)
	z1, borrow := bits.Sub64(x[1], y[1], borrow)
	z2, borrow := bits.Sub64(x[2], y[2], borrow)
	z3, borrow := bits.Sub64(x[3], y[3], borrow)
	z4, borrow := bits.Sub64(x[4], y[4], borrow)
	z5, borrow := bits.Sub64(x[5], y[5], borrow)
	mask := -borrow
	p0, p1, p2 := modulus[0]&mask, modulus[1]&mask, modulus[2]&mask
	p3, p4, p5 := modulus[3]&mask, modulus[4]&mask, modulus[5]&mask
	var carry uint64
	z[0], carry = bits.Add64(z0, p0, 0)
	z[1], carry = bits.Add64(z1, p1, carry)
	z[2], carry = bits.Add64(z2, p2, carry)
	z[3], carry = bits.Add64(z3, p3, carry)
	z[4], carry = bits.Add64(z4, p4, carry)
	z[5], _ = bits.Add64(z5, p5, carry)
}
