package lanes

import (
	"math/bits"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// A K is written in base 16, with digits from −8 to 7 and a last one for the carry.
// The windows are fixed, so that all lanes add at the same times.
const (
	windowBits  = 4
	windowCount = 64/windowBits + 1
	maxDigit    = 1 << (windowBits - 1)
)

func digit(k uint64, window int) int {
	biased, carry := bits.Add64(k, 0x8888888888888888, 0)
	if window == windowCount-1 {
		return int(carry)
	}
	return int(biased>>(windowBits*window)&(2*maxDigit-1)) - maxDigit
}

// windows holds p, 2p and so on: what a digit can stand for.
type windows [maxDigit]point

// multiple returns a lane's multiple number i, or one that adds nothing.
func (b *bundle) multiple(lane, i int) *Multiple {
	if multiples := b.lanes[lane].Multiples; i < len(multiples) {
		return &multiples[i]
	}
	return &noMultiple
}

var noMultiple Multiple

// addMultiples adds the bundle's multiples to a total that is the identity, with
// one chain of doublings for all (Straus's method). It reports whether there were any.
func (s *summer) addMultiples(total *point, b *bundle) (added bool) {
	count := 0
	for lane := range b.lanes {
		count = max(count, len(b.lanes[lane].Multiples))
	}
	s.windows = resize(s.windows, count)
	for i := range count {
		s.fillWindows(b, i)
	}
	for window := windowCount - 1; window >= 0; window-- {
		for n := 0; added && n < windowBits; n++ {
			s.double(total, total)
		}
		for i := range count {
			if s.pick(b, i, window) {
				s.add(total, total, &s.q)
				added = true
			}
		}
	}
	return added
}

// fillWindows stops at the largest K, for some are only 0 or 1.
func (s *summer) fillWindows(b *bundle, i int) {
	w := &s.windows[i]
	s.loadJacobian(&w[0], func(lane int) *curve.G1Jac { return &b.multiple(lane, i).Point })
	var largest uint64
	for lane := range Width {
		largest = max(largest, b.multiple(lane, i).K)
	}
	for n := 2; n <= int(min(largest, maxDigit)); n++ {
		if n%2 == 0 {
			s.double(&w[n-1], &w[n/2-1])
		} else {
			s.add(&w[n-1], &w[n-2], &w[0])
		}
	}
}

// loadJacobian converts (x/z², y/z³) to (x·z, y, z³).
func (s *summer) loadJacobian(p *point, from func(lane int) *curve.G1Jac) {
	var identities mask
	for lane := range Width {
		identities |= laneIf(lane, from(lane).Z.IsZero())
	}
	gather(&p.x, Width, func(lane int) *fp.Element { return &from(lane).X })
	gather(&p.y, Width, func(lane int) *fp.Element { return &from(lane).Y })
	gather(&p.z, Width, func(lane int) *fp.Element { return &from(lane).Z })
	zz := &s.q.z
	sqr(zz, &p.z)
	mul(&p.x, &p.x, &p.z)
	mul(&p.z, &p.z, zz)
	p.blend(identity, identities) // gnark-crypto's may have any y, even 0
}

// pick sets s.q to what each lane's digit stands for, unless all are zero.
func (s *summer) pick(b *bundle, i, window int) bool {
	var bySize [maxDigit + 1]mask
	var negative mask
	for lane := range Width {
		d := digit(b.multiple(lane, i).K, window)
		bySize[max(d, -d)] |= 1 << lane
		negative |= laneIf(lane, d < 0)
	}
	if bySize[0] == allLanes {
		return false
	}
	s.q.blend(identity, bySize[0])
	for n, lanes := range bySize[1:] {
		if lanes != 0 {
			s.q.blend(&s.windows[i][n], lanes)
		}
	}
	s.negate(&s.q.y, negative)
	return true
}
