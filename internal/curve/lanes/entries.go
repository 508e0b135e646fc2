package lanes

import "iter"

// reaching returns the lanes that have an entry in this row.
func (b *bundle) reaching(row int) (lanes mask) {
	for lane := range b.lanes {
		lanes |= laneIf(lane, row < len(b.lanes[lane].Entries))
	}
	return lanes
}

// A source says where a row's entries are. A lane that has run out gets zeros.
type source struct {
	x, y     pointers
	negative mask
}

func (b *bundle) source(s *source, row int) {
	s.negative = 0
	for lane := range b.lanes {
		s.x[lane], s.y[lane] = &nought, &nought
		var e Entry
		if entries := b.lanes[lane].Entries; row < len(entries) {
			e = entries[row]
		}
		// Without this test, the compiler's own for nil would read the point, and wait for memory.
		if e.Point != nil {
			s.x[lane], s.y[lane] = &e.Point.X, &e.Point.Y
			s.negative |= laneIf(lane, e.Negative)
		}
	}
}

// loadEntries fills the rows. Tables are far larger than the cache, so it asks
// for each row some steps before it reads it.
func (s *summer) loadEntries() {
	count := 0
	for i := range s.bundles {
		b := &s.bundles[i]
		b.first, b.rows = count, 0
		for lane := range b.lanes {
			b.rows = max(b.rows, len(b.lanes[lane].Entries))
		}
		count += b.rows
	}
	s.rows = resize(s.rows, count)

	const ahead = 8
	var pending [ahead]source
	for i := range s.bundles {
		b := &s.bundles[i]
		for row := range b.rows + ahead {
			from := &pending[row%ahead]
			if row >= ahead {
				p := &s.rows[b.first+row-ahead]
				load(&p.x, &from.x)
				load(&p.y, &from.y)
				s.negate(&p.y, from.negative)
			}
			if row < b.rows {
				b.source(from, row)
				prefetch(&from.x)
			}
		}
	}
}

// A pair is two rows to be added. Every lane that q fills, p fills too.
type pair struct {
	p, q  *affine
	lanes mask // those that q fills
}

// pairs matches the second half of each bundle's rows with the first, and numbers the pairs.
func (s *summer) pairs() iter.Seq2[int, pair] {
	return func(yield func(int, pair) bool) {
		n := 0
		for i := range s.bundles {
			b := &s.bundles[i]
			rows, kept := s.rows[b.first:], (b.rows+1)/2
			for row := kept; row < b.rows; row, n = row+1, n+1 {
				if !yield(n, pair{&rows[row-kept], &rows[row], b.reaching(row)}) {
					return
				}
			}
		}
	}
}

// halve adds the rows in pairs. In affine form, with one inversion for all, that
// takes six multiplications each and not eleven. It declines, and changes nothing,
// if the pairs are too few or if one has no slope: equal or opposite points are
// left to the complete formulas.
func (s *summer) halve() (done bool) {
	count := 0
	for i := range s.bundles {
		count += s.bundles[i].rows / 2
	}
	if count < minRound {
		return false
	}
	s.values, s.inverses = resize(s.values, count), resize(s.inverses, count)
	for n, pair := range s.pairs() {
		run := &s.values[n]
		if sub(run, &pair.q.x, &pair.p.x); pair.lanes != allLanes {
			blend(run, one, allLanes&^pair.lanes)
		}
	}
	if !invertAll(s.inverses, s.values) {
		return false
	}
	for n, pair := range s.pairs() {
		s.addPair(pair, &s.inverses[n])
	}
	for i := range s.bundles {
		s.bundles[i].rows -= s.bundles[i].rows / 2
	}
	return true
}

// addPair sets p to p + q, given 1/(q.x − p.x).
func (s *summer) addPair(pair pair, inverse *element) {
	p, q, sum, slope, t := pair.p, pair.q, pair.p, &s.slope, &s.a
	if pair.lanes != allLanes {
		sum = &s.partial
	}
	sub(slope, &q.y, &p.y)
	mul(slope, slope, inverse)
	sqr(t, slope)
	subSub(&sum.x, t, &p.x, &q.x)
	sub(t, &q.x, &sum.x)
	mul(t, t, slope)
	sub(&sum.y, t, &q.y)
	if sum != p {
		blend(&p.x, &sum.x, pair.lanes)
		blend(&p.y, &sum.y, pair.lanes)
	}
}

// addEntries adds the bundle's rows to the total, which is known to be the identity if empty.
func (s *summer) addEntries(total *point, b *bundle, empty bool) {
	for row := range b.rows {
		entry := &s.rows[b.first+row]
		if row == 0 && empty {
			set(&s.q.x, &entry.x)
			set(&s.q.y, &entry.y)
			set(&s.q.z, one)
		} else {
			s.addAffine(&s.q, total, entry)
		}
		total.blend(&s.q, b.reaching(row))
	}
}
