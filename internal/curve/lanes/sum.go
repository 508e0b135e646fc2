package lanes

import (
	"slices"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

// A Sum asks for Result to be set to the sum of some entries and multiples.
type Sum struct {
	Result    *curve.G1Affine
	Entries   []Entry
	Multiples []Multiple
}

// An Entry is a point of a table, which is not the identity, or its negative.
type Entry struct {
	Point    *curve.G1Affine
	Negative bool
}

// A Multiple is K times a point that has no table.
type Multiple struct {
	Point curve.G1Jac
	K     uint64
}

// A bundle is the work of each lane: a sum, or a part of one.
type bundle struct {
	lanes       [Width]Sum
	first, rows int // where its entries are, in summer.rows
}

// A summer holds the memory for computing sums.
type summer struct {
	*sumTemporaries
	bundles []bundle
	totals  []point // one for each bundle

	rows             []affine  // entries, one in each lane
	windows          []windows // of one bundle's multiples
	values, inverses []element // for invertAll
}

type sumTemporaries struct {
	adder
	q       point
	partial affine
	slope   element
}

var summers pool[summer]

func newSummer() *summer {
	s := summers.get()
	if s.sumTemporaries == nil {
		s.sumTemporaries = aligned[sumTemporaries]()
	}
	return s
}

// Compute computes the sums, and reorders them. Its memory grows with their entries.
func Compute(sums []Sum) {
	if len(sums) == 0 {
		return
	}
	s := newSummer()
	defer summers.put(s)

	spread := s.assign(sums)
	s.totals = resize(s.totals, len(s.bundles))
	s.loadEntries()
	for s.halve() {
	}
	for i := range s.bundles {
		b, total := &s.bundles[i], &s.totals[i]
		total.set(identity)
		s.addEntries(total, b, !s.addMultiples(total, b))
		s.fold(total, spread)
	}
	s.normalise(func(bundle, lane int) *curve.G1Affine { return s.bundles[bundle].lanes[lane].Result })
	clear(s.bundles) // or they would keep dropped tables alive
}

// assign gives each sum as many lanes as there are to spare, and returns how many.
func (s *summer) assign(sums []Sum) (spread int) {
	// A bundle takes as long as its longest lane, so like goes with like.
	slices.SortStableFunc(sums, func(a, b Sum) int { return len(a.Multiples) - len(b.Multiples) })
	for spread = 1; 2*spread*len(sums) <= Width; {
		spread *= 2
	}
	s.bundles = resize(s.bundles, (spread*len(sums)+Width-1)/Width)
	for n := range spread * len(sums) {
		sum, i := &sums[n/spread], n%spread
		lane := &s.bundles[n/Width].lanes[n%Width]
		lane.Entries, lane.Multiples = part(sum.Entries, i, spread), part(sum.Multiples, i, spread)
		if i == 0 {
			lane.Result = sum.Result
		}
	}
	return spread
}

// part returns part i of n that are nearly equal.
func part[T any](values []T, i, n int) []T { return values[i*len(values)/n : (i+1)*len(values)/n] }

// fold adds up each run of lanes that holds the parts of one sum.
func (s *summer) fold(total *point, spread int) {
	for distance := uint(spread / 2); distance > 0; distance /= 2 {
		exchange(&s.q.x, &total.x, distance)
		exchange(&s.q.y, &total.y, distance)
		exchange(&s.q.z, &total.z, distance)
		s.add(total, total, &s.q)
	}
}

// normalise writes each lane of the totals, in affine form, to its place if it has
// one. The identity comes out as (0, 0), as in gnark-crypto.
func (s *summer) normalise(place func(total, lane int) *curve.G1Affine) {
	s.values, s.inverses = resize(s.values, len(s.totals)), resize(s.inverses, len(s.totals))
	together, idle := len(s.totals) > 1, zero // which costs invert nothing
	if together {
		idle = one // since a zero would spoil invertAll
	}
	for i := range s.totals {
		var wanted mask
		for lane := range Width {
			wanted |= laneIf(lane, place(i, lane) != nil)
		}
		set(&s.values[i], idle)
		blend(&s.values[i], &s.totals[i].z, wanted)
	}
	together = together && invertAll(s.inverses, s.values)
	for i := range s.totals {
		total, inverse := &s.totals[i], &s.inverses[i]
		if !together {
			invert(inverse, &s.values[i])
		}
		mul(&total.x, &total.x, inverse)
		mul(&total.y, &total.y, inverse)
		x, y := total.x.values(), total.y.values()
		for lane := range Width {
			if result := place(i, lane); result != nil {
				result.X, result.Y = x[lane], y[lane]
			}
		}
	}
}
