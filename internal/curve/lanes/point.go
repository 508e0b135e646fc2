package lanes

// An affine is a point of the curve y² = x³ + 4, other than the identity, in each lane.
type affine struct{ x, y element }

// A point is projective, (x/z, y/z). The identity has z = 0.
type point struct{ x, y, z element }

var identity = func() *point {
	p := aligned[point]()
	p.y = *one
	return p
}()

func (p *point) set(q *point) { p.blend(q, allLanes) }

func (p *point) blend(q *point, lanes mask) {
	blend(&p.x, &q.x, lanes)
	blend(&p.y, &q.y, lanes)
	blend(&p.z, &q.z, lanes)
}

// An adder holds the temporaries of the formulas of Renes, Costello and Batina,
// "Complete addition formulas for prime order elliptic curves". They hold for all
// points of a curve of odd order, like this one: equal, opposite and identity
// points, which a sender can arrange, take no path of their own.
type adder struct{ xx, yy, zz, xy, yz, xz, a, b element }

// add sets r to p + q: algorithm 7.
func (t *adder) add(r, p, q *point) {
	mul(&t.xx, &p.x, &q.x)
	mul(&t.yy, &p.y, &q.y)
	mul(&t.zz, &p.z, &q.z)
	t.cross(&t.xy, &p.x, &p.y, &q.x, &q.y, &t.xx, &t.yy)
	t.cross(&t.yz, &p.y, &p.z, &q.y, &q.z, &t.yy, &t.zz)
	t.cross(&t.xz, &p.x, &p.z, &q.x, &q.z, &t.xx, &t.zz)
	times12(&t.zz, &t.zz)
	t.combine(r)
}

// addAffine sets r to p + q: algorithm 8.
func (t *adder) addAffine(r, p *point, q *affine) {
	mul(&t.xx, &p.x, &q.x)
	mul(&t.yy, &p.y, &q.y)
	mul(&t.yz, &p.z, &q.y)
	mul(&t.xz, &p.z, &q.x)
	t.cross(&t.xy, &p.x, &p.y, &q.x, &q.y, &t.xx, &t.yy)
	add(&t.yz, &t.yz, &p.y)
	add(&t.xz, &t.xz, &p.x)
	times12(&t.zz, &p.z)
	t.combine(r)
}

// cross sets z to a1·b2 + a2·b1, given aa = a1·a2 and bb = b1·b2.
func (t *adder) cross(z, a1, b1, a2, b2, aa, bb *element) {
	add(&t.a, a1, b1)
	add(&t.b, a2, b2)
	mul(z, &t.a, &t.b)
	subSub(z, z, aa, bb)
}

// combine is the half that both additions share. zz comes multiplied by 3b, which is 12.
//
//	x = xy·(yy − 3b·zz) − yz·3b·xz
//	y = (yy + 3b·zz)·(yy − 3b·zz) + 3xx·3b·xz
//	z = yz·(yy + 3b·zz) + 3xx·xy
func (t *adder) combine(r *point) {
	plus, minus := &t.a, &t.b
	times3(&t.xx, &t.xx)
	add(plus, &t.yy, &t.zz)
	sub(minus, &t.yy, &t.zz)
	times12(&t.xz, &t.xz)
	mulAdd(&r.z, &t.yz, plus, &t.xx, &t.xy)
	neg(&t.yz, &t.yz)
	mulAdd(&r.y, plus, minus, &t.xx, &t.xz)
	mulAdd(&r.x, &t.xy, minus, &t.yz, &t.xz)
}

// double sets r to 2p: algorithm 9.
//
//	x = 2xy·(yy − 9b·zz)
//	y = (yy − 9b·zz)·(yy + 3b·zz) + 8yy·3b·zz
//	z = 8yy·yz
func (t *adder) double(r, p *point) {
	plus, minus := &t.a, &t.b
	sqr(&t.zz, &p.z)
	sqr(&t.yy, &p.y)
	times12(&t.zz, &t.zz)
	mul(&t.yz, &p.y, &p.z)
	add(plus, &t.yy, &t.zz)
	subThrice(minus, &t.yy, &t.zz)
	mul(&t.xy, &p.x, &p.y)
	times8(&t.yy, &t.yy)
	add(&t.xy, &t.xy, &t.xy)
	mul(&r.z, &t.yy, &t.yz)
	mulAdd(&r.y, plus, minus, &t.yy, &t.zz)
	mul(&r.x, &t.xy, minus)
}

// negate negates some lanes of y.
func (t *adder) negate(y *element, lanes mask) {
	if lanes != 0 {
		neg(&t.a, y)
		blend(y, &t.a, lanes)
	}
}
