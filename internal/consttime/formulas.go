package consttime

import "github.com/cloudflare/circl/ecc/bls12381/ff"

// circl's G1 has no public conditional move, so tables have point types of their own.

// Affine is a point of G1, other than the identity, in the form that tables use.
type Affine struct{ x, y ff.Fp }

// Affine converts p, which is not the identity.
func (p G1) Affine() (a Affine) {
	b := p.v.Bytes()
	must(a.x.UnmarshalBinary(b[:ff.FpSize]))
	must(a.y.UnmarshalBinary(b[ff.FpSize:]))
	return a
}

type projective struct{ x, y, z ff.Fp }

var one = func() (v ff.Fp) { v.SetOne(); return v }()

func identity() projective { return projective{y: one} }

func (a *Affine) projective() projective { return projective{a.x, a.y, one} }

// add sets p to p + q for any two points, by algorithm 7 of Renes, Costello and
// Batina, "Complete addition formulas for prime order elliptic curves".
func (p *projective) add(q *projective) {
	var xx, yy, zz ff.Fp
	xx.Mul(&p.x, &q.x)
	yy.Mul(&p.y, &q.y)
	zz.Mul(&p.z, &q.z)
	xy := cross(&p.x, &p.y, &q.x, &q.y, &xx, &yy)
	yz := cross(&p.y, &p.z, &q.y, &q.z, &yy, &zz)
	xz := cross(&p.x, &p.z, &q.x, &q.z, &xx, &zz)
	p.combine(&xx, &yy, &zz, &xy, &yz, &xz)
}

// addAffine is add with q.z = 1: algorithm 8 of the same paper.
func (p *projective) addAffine(q *Affine) {
	var xx, yy, yz, xz ff.Fp
	xx.Mul(&p.x, &q.x)
	yy.Mul(&p.y, &q.y)
	xy := cross(&p.x, &p.y, &q.x, &q.y, &xx, &yy)
	yz.Mul(&q.y, &p.z)
	yz.Add(&yz, &p.y)
	xz.Mul(&q.x, &p.z)
	xz.Add(&xz, &p.x)
	zz := p.z
	p.combine(&xx, &yy, &zz, &xy, &yz, &xz)
}

// cross returns a1·b2 + a2·b1, given aa = a1·a2 and bb = b1·b2.
func cross(a1, b1, a2, b2, aa, bb *ff.Fp) (v ff.Fp) {
	var t ff.Fp
	v.Add(a1, b1)
	t.Add(a2, b2)
	v.Mul(&v, &t)
	t.Add(aa, bb)
	v.Sub(&v, &t)
	return v
}

// combine is the half that both algorithms share. It overwrites its arguments.
//
//	x = xy·(yy − 3b·zz) − yz·3b·xz
//	y = (yy + 3b·zz)·(yy − 3b·zz) + 3xx·3b·xz
//	z = yz·(yy + 3b·zz) + 3xx·xy
func (p *projective) combine(xx, yy, zz, xy, yz, xz *ff.Fp) {
	var plus, minus, t ff.Fp
	triple(xx)
	times3b(zz)
	times3b(xz)
	plus.Add(yy, zz)
	minus.Sub(yy, zz)

	p.x.Mul(xy, &minus)
	t.Mul(yz, xz)
	p.x.Sub(&p.x, &t)

	p.y.Mul(&plus, &minus)
	t.Mul(xx, xz)
	p.y.Add(&p.y, &t)

	p.z.Mul(yz, &plus)
	t.Mul(xx, xy)
	p.z.Add(&p.z, &t)
}

func triple(v *ff.Fp) {
	var double ff.Fp
	double.Add(v, v)
	v.Add(v, &double)
}

// times3b multiplies by 12: the curve is y² = x³ + 4.
func times3b(v *ff.Fp) {
	triple(v)
	v.Add(v, v)
	v.Add(v, v)
}

// set sets p to q if the condition is 1.
func (p *projective) set(q *projective, condition int) {
	p.x.CMov(&p.x, &q.x, condition)
	p.y.CMov(&p.y, &q.y, condition)
	p.z.CMov(&p.z, &q.z, condition)
}

// bytes returns the compressed encoding. The point is public from here on.
func (p *projective) bytes() [G1Size]byte {
	const compressed, infinity, negative = 0x80, 0x40, 0x20
	if p.z.IsZero() == 1 {
		return [G1Size]byte{compressed | infinity}
	}
	var x, y, inverse ff.Fp
	inverse.Inv(&p.z)
	x.Mul(&p.x, &inverse)
	y.Mul(&p.y, &inverse)
	b, err := x.MarshalBinary()
	must(err)
	b[0] |= compressed | negative*byte(y.IsNegative())
	return [G1Size]byte(b)
}
