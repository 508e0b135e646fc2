package lanes

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// samples are gnark-crypto's elements: edges, those whose quotient in load is on
// an edge, and random ones.
func samples() (all []fp.Element) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, n := range edges(p) {
		all = append(all, wordsOf(n))
	}
	for range 200 {
		n := new(big.Int).Mul(p, big.NewInt(random.Int64N(1<<32)))
		n.Rsh(n, 32)
		all = append(all, wordsOf(n), wordsOf(n.Add(n, big.NewInt(1))), wordsOf(randomBelow(random, p)))
	}
	return all
}

// eachSample puts every sample in every lane.
func eachSample(t *testing.T, test func(x *element, values []fp.Element)) {
	needKernels(t)
	all := samples()
	all = append(all, all[:Width]...)
	for i := range len(all) - Width {
		var x element
		gather(&x, Width, func(lane int) *fp.Element { return &all[i+lane] })
		test(&x, all[i:i+Width])
	}
}

func TestValuesComeBackAsTheyWereLoaded(t *testing.T) {
	eachSample(t, func(x *element, values []fp.Element) {
		for lane, got := range x.values() {
			want := values[lane]
			expect(t, "load", x, lane, new(big.Int).Lsh(integerOf((*[6]uint64)(&want)), radixBits-384))
			if got != want || splat(want).values()[lane] != want {
				t.Fatalf("lane %d has %v, want %v", lane, got, want)
			}
		}
	})
}

func TestEveryFormOfZeroIsZero(t *testing.T) {
	needKernels(t)
	for _, n := range edges(limit) {
		for lane := range Width {
			x := *one
			x.setRaw(lane, n)
			if got, want := x.zeroLanes(), laneIf(lane, new(big.Int).Mod(n, p).Sign() == 0); got != want {
				t.Fatalf("with %x in lane %d, the zero lanes are %b", n, lane, got)
			}
		}
	}
}

func TestInversesAndRootsMatchTheLibrary(t *testing.T) {
	eachSample(t, func(x *element, values []fp.Element) {
		var inverse, root element
		zeros := invert(&inverse, x)
		sqrt(&root, x, new(oddPowers))
		inverses, roots := inverse.values(), root.values()
		for lane, v := range values {
			if inverses[lane] != *new(fp.Element).Inverse(&v) || (zeros>>lane&1 == 1) != v.IsZero() {
				t.Fatalf("the inverse of %v differs in lane %d", v, lane)
			}
			if squared := new(fp.Element).Square(&roots[lane]); (*squared == v) != (v.Legendre() >= 0) {
				t.Fatalf("the root of %v differs in lane %d", v, lane)
			}
		}
	})
}

func TestBlendAndExchangeMoveWholeLanes(t *testing.T) {
	needKernels(t)
	all := samples()
	from := all[len(all)-Width:]
	var x element
	gather(&x, Width, func(lane int) *fp.Element { return &from[lane] })
	for lanes := range allLanes + 1 {
		blended, exchanged, distance := *one, x, int(lanes%Width)
		blend(&blended, &x, lanes)
		exchange(&exchanged, &exchanged, uint(distance))
		for lane := range Width {
			if want := [2]fp.Element{fp.One(), from[lane]}[lanes>>lane&1]; blended.values()[lane] != want {
				t.Fatalf("lane %d differs after blending %b", lane, lanes)
			}
			if exchanged.values()[lane] != from[lane^distance] {
				t.Fatalf("lane %d differs after exchanging at %d", lane, distance)
			}
		}
	}
}
