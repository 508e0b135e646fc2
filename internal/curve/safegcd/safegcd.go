// Package safegcd divides in BLS12-381's base field by the division steps of
// Bernstein and Yang, "Fast constant-time gcd computation and modular inversion".
// Values are below p, and a division by zero gives zero.
package safegcd

import "math/bits"

// An Integer is six words, lowest first.
type Integer = [6]uint64

// maxSteps is Wuille's bound for 381 bits (github.com/sipa/safegcd-bounds), for
// steps that start from δ = ½ and not from the paper's 1.
const maxSteps = (45907*381 + 26313) / 19929

// Invert returns 1/x. It has no branch or address that depends on x.
func Invert(x Integer) Integer {
	s := newState(Integer{1}, x)
	for range (maxSteps + limbBits - 1) / limbBits {
		s.apply(s.steps())
	}
	return s.quotient()
}

// DivideVartime returns a/x, for public values.
func DivideVartime(a, x Integer) Integer {
	s := newState(a, x)
	for s.g != (number{}) {
		s.apply(s.stepsVartime())
	}
	return s.quotient()
}

// A state keeps d·x = f·a and e·x = g·a modulo p, while the steps take g to 0 and f to ±1.
type state struct {
	f, g, d, e number
	delta      int // δ + ½
}

func newState(a, x Integer) state { return state{f: modulus, g: cut(x), e: cut(a), delta: 1} }

// A matrix is the effect of limbBits steps, times 2^limbBits. The lowest limbs decide it.
type matrix struct{ u, v, q, r int }

// steps works in three runs, so that a row of a run's matrix fits one word.
func (s *state) steps() matrix {
	const half = bits.UintSize / 2
	low := func(row int) int { return row << half >> half }
	high := func(row int) int { return (row + 1<<(half-1)) >> half }

	m, f, g, minusDelta := matrix{1, 0, 0, 1}, s.f[0], s.g[0], -s.delta
	for run := range 3 {
		uv, qr := 1, 1<<half
		for range (limbBits + run) / 3 {
			positive, odd := sign(minusDelta), -(g & 1)
			g += negateIf(f, positive) & odd
			qr += negateIf(uv, positive) & odd
			swap := positive & odd
			f += g & swap
			uv += qr & swap
			minusDelta = minusDelta ^ swap - 1
			g, uv = g>>1, uv<<1
		}
		u, v, q, r := low(uv), high(uv), low(qr), high(qr)
		m = matrix{u*m.u + v*m.q, u*m.v + v*m.r, q*m.u + r*m.q, q*m.v + r*m.r}
	}
	s.delta = -minusDelta
	return m
}

// stepsVartime skips zero bits, and clears up to six bits of g at once.
func (s *state) stepsVartime() matrix {
	const shiftMask = bits.UintSize - 1 // spares the compiler's check for a long shift
	f, g, delta, u, v, q, r := s.f[0], s.g[0], s.delta, 1, 0, 0, 1
	for left := limbBits; ; {
		zeros := bits.TrailingZeros(uint(g|1<<(left&shiftMask))) & shiftMask
		g, u, v, delta, left = g>>zeros, u<<zeros, v<<zeros, delta+zeros, left-zeros
		if left == 0 {
			s.delta = delta
			return matrix{u, v, q, r}
		}
		if delta > 0 {
			delta, f, g, u, v, q, r = 1-delta, g, -f, q, r, -u, -v
		}
		k := g * f * (f*f - 2) & (1<<(min(1-delta, left)&shiftMask) - 1) & 63 // −g/f
		g, q, r = g+k*f, q+k*u, r+k*v
	}
}

// apply multiplies (f, g) by m exactly, and (d, e) modulo p. These two grow by at most p/2.
func (s *state) apply(m matrix) {
	f, g, d, e := s.f, s.g, s.d, s.e
	s.f.combine(m.u, &f, m.v, &g)
	s.g.combine(m.q, &f, m.r, &g)
	s.d.combineModular(m.u, &d, m.v, &e)
	s.e.combineModular(m.q, &d, m.r, &e)
}

// quotient returns d·f, brought from within ±32p to below p.
func (s *state) quotient() Integer {
	d := &s.d
	for i := range d {
		d[i] = negateIf(d[i], sign(s.f[top]))
	}
	d.addModulus(0)
	for k := 16; k > 0; k /= 2 { // towards zero, halving the range
		d.addModulus(negateIf(-k, sign(d[top])))
	}
	d.addModulus(sign(d[top]) & 1)
	return d.join()
}
