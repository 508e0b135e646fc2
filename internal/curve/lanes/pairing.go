package lanes

import (
	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// Lines are the Miller loop's lines for one point of G2, in the order of their use.
type Lines []line

// A line through (x, y) has the value λx − y at zero, and the slope λ.
type line struct{ atZero, slope [2]shared }

// NewLines converts the result of gnark-crypto's PrecomputeLines.
func NewLines(precomputed *[2][len(curve.LoopCounter) - 1]curve.LineEvaluationAff) (lines Lines) {
	for bit := 62; bit >= 0; bit-- {
		for step := range 1 + seed>>bit&1 { // a doubling, and perhaps an addition
			l := &precomputed[step][bit]
			lines = append(lines, line{[2]shared{share(l.R1.A0), share(l.R1.A1)}, [2]shared{share(l.R0.A0), share(l.R0.A1)}})
		}
	}
	return lines
}

type pairer struct {
	tower
	f, a, b, c fp12
	line       [2]fp2
	points     [2]struct{ overY, minusXOverY element }
}

var pairers pool[pairer]

// PairProducts returns e(p[0], q[0]) · e(p[1], q[1]) for each p, which may be the identity.
func PairProducts(points [][2]curve.G1Affine, q [2]Lines) []curve.GT {
	e := pairers.get()
	defer pairers.put(e)
	results := make([]curve.GT, len(points))
	for start := 0; start < len(results); start += Width {
		end := min(start+Width, len(results))
		e.load(points[start:end])
		e.millerLoop(q)
		e.finalExponentiation()
		e.f.write(results[start:end])
	}
	return results
}

// load prepares for each line to be divided by y. For the identity, (0, 0), every
// line is then v·w, which the final exponentiation takes to 1.
func (e *pairer) load(points [][2]curve.G1Affine) {
	for k := range e.points {
		x, y := &e.points[k].minusXOverY, &e.points[k].overY
		gather(x, len(points), func(lane int) *fp.Element { return &points[lane][k].X })
		gather(y, len(points), func(lane int) *fp.Element { return &points[lane][k].Y })
		invert(y, y)
		mul(x, x, y)
		neg(x, x)
	}
}

func (e *pairer) millerLoop(q [2]Lines) {
	f, next := &e.f, 0
	*f = fp12{}
	set(&f[0][0][0], one)
	for bit := 62; bit >= 0; bit-- {
		e.sqr12(f, f)
		for range 1 + seed>>bit&1 {
			for k := range q {
				scale2(&e.line[0], &e.points[k].overY, &q[k][next].atZero)
				scale2(&e.line[1], &e.points[k].minusXOverY, &q[k][next].slope)
				e.mulLine(f, &e.line)
			}
			next++
		}
	}
	conjugate12(f, f)
}

// finalExponentiation raises f to (p⁶ − 1)(p² + 1) and then, with x = −seed, to
// (x − 1)²(x + p)(x² + p² − 1) + 3, as gnark-crypto does (Hayashida, Hayasaka and Teruya).
// After the first step, a conjugate is an inverse.
func (e *pairer) finalExponentiation() {
	f, a, b, c := &e.f, &e.a, &e.b, &e.c
	e.invert12(a, f) // p⁶ − 1
	conjugate12(f, f)
	e.mul12(f, f, a)
	frobenius12(a, f) // p² + 1
	frobenius12(a, a)
	e.mul12(f, f, a)

	for _, from := range [...]*fp12{f, a} { // x − 1, twice
		e.toX(b, from)
		conjugate12(a, from)
		e.mul12(a, a, b)
	}
	e.toX(b, a) // x + p
	frobenius12(a, a)
	e.mul12(a, a, b)
	e.toX(b, a) // x² + p² − 1
	e.toX(c, b)
	conjugate12(b, a)
	e.mul12(c, c, b)
	frobenius12(a, a)
	frobenius12(a, a)
	e.mul12(c, c, a)
	e.cyclotomicSqr(a, f) // + 3
	e.mul12(f, f, a)
	e.mul12(f, f, c)
}

// toX sets z, which is not g, to g^−seed.
func (e *pairer) toX(z, g *fp12) {
	for bit, from := 62, g; bit >= 0; bit, from = bit-1, z {
		if e.cyclotomicSqr(z, from); seed>>bit&1 == 1 {
			e.mul12(z, z, g)
		}
	}
	conjugate12(z, z)
}

// write sets each result to its lane.
func (f *fp12) write(results []curve.GT) {
	for i := range f {
		for j := range f[i] {
			re, im := f[i][j][0].values(), f[i][j][1].values()
			for lane := range results {
				*coefficients(&results[lane])[i][j] = curve.E2{A0: re[lane], A1: im[lane]}
			}
		}
	}
}
