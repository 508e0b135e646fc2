package consttime

import "github.com/cloudflare/circl/ecc/bls12381/ff"

// Affine is a point of G1, other than the identity, in the form that tables use.
type Affine struct{ x, y ff.Fp }

// Affine converts p, which is not the identity.
func (p G1) Affine() (a Affine) {
	inverse := invert(&p.z)
	a.x.Mul(&p.x, &inverse)
	a.y.Mul(&p.y, &inverse)
	return a
}

// set sets p to q if the condition is 1.
func (p *Affine) set(q *Affine, condition int) {
	p.x.CMov(&p.x, &q.x, condition)
	p.y.CMov(&p.y, &q.y, condition)
}

// addBySlope returns p + q, given 1/(q.x − p.x).
func addBySlope(p, q *Affine, overRun *ff.Fp) (sum Affine) {
	var slope ff.Fp
	slope.Sub(&q.y, &p.y)
	slope.Mul(&slope, overRun)
	sum.x.Sqr(&slope)
	sum.x.Sub(&sum.x, &p.x)
	sum.x.Sub(&sum.x, &q.x)
	sum.y.Sub(&p.x, &sum.x)
	sum.y.Mul(&sum.y, &slope)
	sum.y.Sub(&sum.y, &p.y)
	return sum
}

var one = func() (v ff.Fp) { v.SetOne(); return v }()

func identity() G1 { return G1{y: one} }

// add sets p to p + q for any two points, by algorithm 7 of Renes, Costello and
// Batina, "Complete addition formulas for prime order elliptic curves".
func (p *G1) add(q *G1) {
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
func (p *G1) addAffine(q *Affine) {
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

// double sets p to 2p: algorithm 9 of the same paper.
//
//	x = 2xy·(yy − 9b·zz)
//	y = (yy − 9b·zz)·(yy + 3b·zz) + 8yy·3b·zz
//	z = 8yy·yz
func (p *G1) double() {
	var xy, yy, yz, zz, plus, minus ff.Fp
	xy.Mul(&p.x, &p.y)
	yy.Sqr(&p.y)
	yz.Mul(&p.y, &p.z)
	zz.Sqr(&p.z)
	times3b(&zz)
	plus.Add(&yy, &zz)
	minus = zz
	triple(&minus)
	minus.Sub(&yy, &minus)
	for range 3 {
		yy.Add(&yy, &yy)
	}

	p.x.Mul(&xy, &minus)
	p.x.Add(&p.x, &p.x)
	p.y.Mul(&plus, &minus)
	zz.Mul(&zz, &yy)
	p.y.Add(&p.y, &zz)
	p.z.Mul(&yy, &yz)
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

// combine is the half that both additions share. It overwrites its arguments.
//
//	x = xy·(yy − 3b·zz) − yz·3b·xz
//	y = (yy + 3b·zz)·(yy − 3b·zz) + 3xx·3b·xz
//	z = yz·(yy + 3b·zz) + 3xx·xy
func (p *G1) combine(xx, yy, zz, xy, yz, xz *ff.Fp) {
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
func (p *G1) set(q *G1, condition int) {
	p.x.CMov(&p.x, &q.x, condition)
	p.y.CMov(&p.y, &q.y, condition)
	p.z.CMov(&p.z, &q.z, condition)
}

func negateIf(v *ff.Fp, condition int) {
	minus := *v
	minus.Neg()
	v.CMov(v, &minus, condition)
}
