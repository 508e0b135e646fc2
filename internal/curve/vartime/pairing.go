package vartime

import (
	"sync"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/aee-v2x/aee/internal/curve/lanes"
)

// lines are the Miller loop's lines for one point of G2.
type lines = [2][len(curve.LoopCounter) - 1]curve.LineEvaluationAff

// G2 is a fixed second argument of the pairing.
type G2 struct {
	lines     func() *lines
	laneLines func() lanes.Lines
}

func newG2(q curve.G2Affine) *G2 {
	plain := sync.OnceValue(func() *lines { return new(curve.PrecomputeLines(q)) })
	return &G2{plain, sync.OnceValue(func() lanes.Lines { return lanes.NewLines(plain()) })}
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

// PairProduct returns e(p1, q1) · e(p2, q2), on the [Reference] path.
func PairProduct(p1 G1, q1 *G2, p2 G1, q2 *G2) GT {
	scratch := [...]lines{*q1.lines(), *q2.lines()} // PairFixedQ overwrites its lines
	v, err := curve.PairFixedQ([]curve.G1Affine{p1.v, p2.v}, scratch[:])
	must(err)
	return GT{v}
}

// PairProducts returns e(p[0], q1) · e(p[1], q2) for each p.
func (path Path) PairProducts(points [][2]G1, q1, q2 *G2) []GT {
	results := make([]GT, 0, len(points))
	if n := path.inLanes(len(points)); n > 0 {
		plain := make([][2]curve.G1Affine, n)
		for i, p := range points[:n] {
			plain[i] = [2]curve.G1Affine{p[0].v, p[1].v}
		}
		for _, v := range lanes.PairProducts(plain, [2]lanes.Lines{q1.laneLines(), q2.laneLines()}) {
			results = append(results, GT{v})
		}
	}
	for _, p := range points[len(results):] {
		results = append(results, PairProduct(p[0], q1, p[1], q2))
	}
	return results
}
