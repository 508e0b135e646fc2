package vartime

import (
	"sync"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

// lines are the Miller loop's lines for one point of G2.
type lines = [2][len(curve.LoopCounter) - 1]curve.LineEvaluationAff

// G2 is a fixed second argument of the pairing.
type G2 struct{ lines func() *lines }

func newG2(q curve.G2Affine) *G2 {
	return &G2{sync.OnceValue(func() *lines { return new(curve.PrecomputeLines(q)) })}
}

// Generator is g2.
var Generator = func() *G2 {
	_, _, _, g2 := curve.Generators()
	return newG2(g2)
}()

// ParseG2 decodes a point other than the identity.
func ParseG2(b [G2Size]byte) (*G2, error) {
	var q curve.G2Affine
	if _, err := q.SetBytes(b[:]); err != nil || q.IsInfinity() {
		return nil, errPoint
	}
	return newG2(q), nil
}

// GT is a value of the pairing.
type GT struct{ v curve.GT }

// Bytes returns the encoding.
func (t GT) Bytes() [GTSize]byte { return t.v.Bytes() }

// IsOne reports whether t is the identity.
func (t GT) IsOne() bool { return t.v.IsOne() }

// PairProduct returns e(p1, q1) · e(p2, q2).
func PairProduct(p1 G1, q1 *G2, p2 G1, q2 *G2) GT {
	scratch := [...]lines{*q1.lines(), *q2.lines()} // PairFixedQ overwrites its lines
	v, err := curve.PairFixedQ([]curve.G1Affine{p1.v, p2.v}, scratch[:])
	must(err)
	return GT{v}
}
