package lanes

import curve "github.com/consensys/gnark-crypto/ecc/bls12-381"

// tableBatch is how many entries are computed together: enough to share the
// inversions, and few enough for the cache.
const tableBatch = 384

// FillTable fills rows of 2^(width−1) entries, so that entry j of row i, counted
// from 1, is j·2^(width·i) times the base. The base is in G1, and is not its identity.
func FillTable(table []curve.G1Affine, base *curve.G1Affine, width int) {
	rowSize := 1 << (width - 1)
	rows := len(table) / rowSize
	entry := func(row, j int) *curve.G1Affine { return &table[row*rowSize+j-1] }

	// Where j is a power of two, the entries are the base's successive doubles.
	doubles(base, rows*width, func(n int) *curve.G1Affine { return entry(n/width, 1<<(n%width)) })

	// Each round fills the gap from one power of two to the next.
	sums, terms := make([]Sum, 0, tableBatch), make([][2]Entry, tableBatch)
	flush := func() { Compute(sums); sums = sums[:0] }
	for n := 2; n < rowSize; n *= 2 {
		for row := range rows {
			for j := 1; j < n; j++ {
				pair := &terms[len(sums)]
				pair[0].Point, pair[1].Point = entry(row, n), entry(row, j)
				if sums = append(sums, Sum{Result: entry(row, n+j), Entries: pair[:]}); len(sums) == tableBatch {
					flush()
				}
			}
		}
		flush()
	}
}

// doubles writes 2^n times the base to place(n), for each n below count.
func doubles(base *curve.G1Affine, count int, place func(n int) *curve.G1Affine) {
	s := newSummer()
	defer summers.put(s)
	start, p := new(curve.G1Jac).FromAffine(base), aligned[point]()
	s.loadJacobian(p, func(int) *curve.G1Jac { return start })
	s.totals = resize(s.totals, (count+Width-1)/Width)
	for n := range len(s.totals) * Width {
		s.totals[n/Width].blend(p, 1<<(n%Width))
		s.double(p, p)
	}
	s.normalise(func(total, lane int) *curve.G1Affine {
		if n := total*Width + lane; n < count {
			return place(n)
		}
		return nil
	})
}
