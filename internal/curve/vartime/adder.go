package vartime

import (
	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// An adder does independent affine additions that share one inversion
// (Montgomery's trick): six multiplications each, against eleven in Jacobian form.
type adder struct{ queue []addition }

type addition struct {
	p, q   *curve.G1Affine
	run    fp.Element // q.X − p.X
	before fp.Element // the product of the earlier runs
}

// maxQueue is where the inversion's share has become negligible.
const maxQueue = 1024

// add sets p to p + q, by the next flush. Until then no other addition may
// read p or write q.
func (a *adder) add(p, q *curve.G1Affine) {
	// These have no slope, and a zero run would spoil the whole batch. A sender can arrange them.
	if p.X.Equal(&q.X) || p.IsInfinity() || q.IsInfinity() {
		p.Add(p, q)
		return
	}
	a.queue = append(a.queue, addition{p: p, q: q})
	if len(a.queue) == maxQueue {
		a.flush()
	}
}

func (a *adder) flush() {
	if len(a.queue) == 0 {
		return
	}
	product := fp.One()
	for i := range a.queue {
		s := &a.queue[i]
		sub(&s.run, &s.q.X, &s.p.X)
		s.before = product
		product.Mul(&product, &s.run)
	}
	var inverse, slope, x, t fp.Element
	inverse.Inverse(&product)
	for i := len(a.queue) - 1; i >= 0; i-- {
		s := &a.queue[i]
		slope.Mul(&inverse, &s.before)
		inverse.Mul(&inverse, &s.run)
		sub(&t, &s.q.Y, &s.p.Y)
		slope.Mul(&slope, &t)

		x.Square(&slope)
		sub(&x, &x, &s.p.X)
		sub(&x, &x, &s.q.X)
		sub(&t, &s.p.X, &x)
		t.Mul(&t, &slope)
		sub(&s.p.Y, &t, &s.p.Y)
		s.p.X = x
	}
	a.queue = a.queue[:0]
}
