package lanes

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

func timesGenerator(k int64) *curve.G1Affine {
	return new(curve.G1Affine).ScalarMultiplicationBase(big.NewInt(k))
}

func multipleOf(p *curve.G1Affine, k uint64) Multiple {
	return Multiple{*new(curve.G1Jac).FromAffine(p), k}
}

func plainSum(sum Sum) curve.G1Affine {
	var total curve.G1Jac
	for _, e := range sum.Entries {
		p := *e.Point
		if e.Negative {
			p.Neg(&p)
		}
		total.AddMixed(&p)
	}
	for _, m := range sum.Multiples {
		total.AddAssign(new(curve.G1Jac).ScalarMultiplication(&m.Point, new(big.Int).SetUint64(m.K)))
	}
	return *new(curve.G1Affine).FromJacobian(&total)
}

// arrangedSums meet equal, opposite and identity points at every stage: in the
// first affine round or a later one, in the last additions, and in the result.
func arrangedSums(honest Sum) map[string]Sum {
	P := honest.Entries[0].Point
	entries := honest.Entries[:len(honest.Entries)/2]
	negatives := slices.Clone(entries)
	for i := range negatives {
		negatives[i].Negative = !negatives[i].Negative
	}
	late := slices.Concat(entries[:8], entries[:8], entries[8:16], entries[8:16])
	total := plainSum(Sum{Entries: entries})
	minusTotal := new(curve.G1Affine).Neg(&total)
	return map[string]Sum{
		"nothing":                    {},
		"equal entries":              {Entries: slices.Concat(entries, entries)},
		"opposite entries":           {Entries: slices.Concat(entries, negatives)},
		"equal after a round":        {Entries: late},
		"one entry throughout":       {Entries: slices.Repeat(entries[:1], len(honest.Entries))},
		"the last entry cancels":     {Entries: append(slices.Clone(entries), Entry{Point: minusTotal})},
		"a multiple doubles entries": {Entries: entries, Multiples: []Multiple{multipleOf(&total, 1)}},
		"a multiple cancels entries": {Entries: entries, Multiples: []Multiple{multipleOf(minusTotal, 1)}},
		"equal multiples":            {Multiples: []Multiple{multipleOf(P, seed), multipleOf(P, seed)}},
		"opposite multiples":         {Multiples: []Multiple{multipleOf(&total, seed-1), multipleOf(minusTotal, seed-1)}},
		"multiples of the identity":  {Multiples: []Multiple{multipleOf(new(curve.G1Affine), seed), {K: 9}}},
		"extreme multiples":          {Multiples: []Multiple{multipleOf(P, 0), multipleOf(P, 8), multipleOf(P, 1<<64-1)}},
	}
}

func TestAnArrangedSumIsRightAndChangesNoOther(t *testing.T) {
	needKernels(t)
	random := rand.New(rand.NewPCG(3, 3))
	var honest Sum
	for range 40 {
		honest.Entries = append(honest.Entries, Entry{timesGenerator(random.Int64()), random.IntN(2) == 0})
	}
	wantHonest := plainSum(honest)
	for name, arranged := range arrangedSums(honest) {
		wantArranged := plainSum(arranged)
		// Compute sorts by the number of multiples, which would move the arranged sum to the end.
		honest.Multiples = make([]Multiple, len(arranged.Multiples))
		for _, count := range []int{1, 2, 3, Width, 2*Width + 1} {
			for at := range count {
				sums, got := slices.Repeat([]Sum{honest}, count), make([]curve.G1Affine, count)
				want := slices.Repeat([]curve.G1Affine{wantHonest}, count)
				sums[at], want[at] = arranged, wantArranged
				for i := range sums {
					sums[i].Result = &got[i]
				}
				if Compute(sums); !slices.Equal(got, want) {
					t.Fatalf("%s, as sum %d of %d: a result differs", name, at, count)
				}
			}
		}
	}
}
