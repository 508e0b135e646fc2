package fleetlist

import "slices"

// A sample is a table's first rows, from which its layout is decided.
type sample []row

func takeSample(t table) (sample, error) {
	const maxSampleRows, maxSampleCells = 200, 100_000
	var s sample
	cells := 0
	for r, err := range t.rows {
		if err != nil {
			return s, err
		}
		r.cells = slices.Clone(r.cells)
		if s, cells = append(s, r), cells+len(r.cells); len(s) == maxSampleRows || cells > maxSampleCells {
			break
		}
	}
	return s, nil
}

func holdsVIN(c cell) bool { return likeVIN(c.text) }
func filled(c cell) bool   { return !c.empty() }

func (s sample) count(column int, is func(cell) bool) int {
	n := 0
	for _, r := range s {
		if is(r.at(column)) {
			n++
		}
	}
	return n
}

// mostly reports whether at least half of a column's filled cells pass a test.
func (s sample) mostly(column int, is func(cell) bool) bool {
	n := s.count(column, is)
	return n > 0 && 2*n >= s.count(column, filled)
}

// distinct counts the different cells of a column that could be IDs.
func (s sample) distinct(column int) int {
	seen := map[string]bool{}
	for _, r := range s {
		if c := r.at(column); c.likeID() {
			seen[c.text] = true
		}
	}
	return len(seen)
}

func (s sample) columns(keep func(column int) bool) []int {
	var columns []int
	for j := range len(s.widest(-1).cells) {
		if keep(j) {
			columns = append(columns, j)
		}
	}
	return columns
}

func (s sample) vinColumns() []int {
	return s.columns(func(j int) bool { return s.count(j, holdsVIN) > 0 })
}

func (s sample) filledColumns() []int {
	return s.columns(func(j int) bool { return s.count(j, filled) > 0 })
}

// widest returns the header, or without one the first row with the most cells.
func (s sample) widest(header int) row {
	switch {
	case header >= 0:
		return s[header]
	case len(s) == 0:
		return row{}
	}
	return slices.MaxFunc(s, func(a, b row) int { return len(a.cells) - len(b.cells) })
}

func (s sample) usualWidth() int {
	rows, usual := map[int]int{}, 0
	for _, r := range s {
		if rows[len(r.cells)]++; rows[len(r.cells)] > rows[usual] {
			usual = len(r.cells)
		}
	}
	return usual
}
