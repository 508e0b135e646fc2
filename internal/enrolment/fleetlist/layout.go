package fleetlist

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
)

// A layout says where a table's IDs are.
type layout struct {
	column  int
	first   int          // the number of the first row of data
	width   int          // cells in a regular row
	heading string       // folded; empty if there is no header
	digits  bool         // most IDs have a digit, so a plain word is none...
	lengths map[int]bool // ...unless it is as long as one of them
	// vinHomes are the columns where VINs belong, if the IDs are VINs. One
	// anywhere else means that its row has slipped.
	vinHomes []int
	warnings []string
}

func (s sample) layout(choice string) (*layout, error) {
	if len(s) == 0 {
		return nil, errEmpty
	}
	l := &layout{lengths: map[int]bool{}}
	header := s.header()
	var err error
	switch {
	case choice != "":
		l.column, header, err = s.chosenColumn(choice, header)
	case header >= 0:
		err = l.pickByHeading(s[header], s[header+1:])
	default:
		err = l.pickByContent(s)
	}
	if err != nil {
		return nil, err
	}

	start := header + 1
	if header < 0 {
		start = s.titleRows(l.column)
	}
	if start == len(s) {
		return nil, errEmpty
	}
	l.first, l.width = s[start].number, s[start:].usualWidth()
	l.digits = s[start:].mostly(l.column, func(c cell) bool { return strings.ContainsFunc(c.text, isDigit) })
	for _, r := range s[start:] {
		if c := r.at(l.column); c.likeID() {
			l.lengths[len(c.text)] = true
		}
	}
	regular := slices.DeleteFunc(slices.Clone(s[start:]), func(r row) bool { return !holdsVIN(r.at(l.column)) })
	l.vinHomes = regular.vinColumns()
	if header >= 0 {
		l.heading, l.width = fold(s[header].at(l.column).text), len(s[header].cells)
	} else if !l.digits && start == 0 {
		l.warn("no header found, so %s in row %d is read as an ID", text.Quote(s[0].at(l.column).text), s[0].number)
	}
	for i, r := range s[:start] {
		if c := r.at(l.column); i != header && !c.empty() && (header < 0 || c.likeID()) {
			l.warn("%s in row %d is taken for a title, not an ID", text.Quote(c.text), r.number)
		}
	}
	return l, nil
}

func (l *layout) warn(format string, args ...any) {
	const most = 5
	if len(l.warnings) < most {
		l.warnings = append(l.warnings, fmt.Sprintf(format, args...))
	}
}

// header returns the index of the row with the best heading above the data, or -1.
func (s sample) header() int {
	header, column, best := -1, 0, rankVague
	for i, r := range s {
		if slices.ContainsFunc(r.cells, holdsVIN) || best == rankVIN && r.at(column).likeID() {
			break
		}
		for j, c := range r.cells {
			// Of two equal headings, the first is a title only if no ID comes between them.
			if k := rankOf(c); k > best || k == best && (header < 0 || s[header:i].count(column, cell.likeID) == 0) {
				header, column, best = i, j, k
			}
		}
	}
	return header
}

func (s sample) chosenColumn(choice string, header int) (column, chosenHeader int, err error) {
	for i, r := range s {
		matches := s.columns(func(j int) bool { return !r.at(j).empty() && fold(r.at(j).text) == fold(choice) })
		if allDigits(choice) || slices.ContainsFunc(r.cells, holdsVIN) {
			break
		}
		if len(matches) > 1 {
			return 0, 0, ambiguous("several columns have that heading", r, matches)
		}
		if len(matches) == 1 {
			return matches[0], i, nil
		}
	}
	column, ok := columnIndex(choice)
	if n, err := strconv.Atoi(choice); err == nil {
		column, ok = n-1, n > 0
	}
	if !ok || s.count(column, filled) == 0 {
		return 0, 0, ambiguous("there is no column "+text.Quote(choice), s.widest(header), s.filledColumns())
	}
	return column, header, nil
}

func (l *layout) pickByHeading(header row, data sample) error {
	ranked := func(least rank) []int {
		return sample{header}.columns(func(j int) bool { return rankOf(header.cells[j]) >= least })
	}
	var named []int
	for least := rankMention; len(named) == 0; least-- {
		named = ranked(least)
	}
	if len(named) > 1 {
		// "VIN checked", full of yes and no, is no rival to "VIN".
		rivals := slices.DeleteFunc(slices.Clone(named), func(j int) bool {
			return rankOf(header.cells[j]) != rankVIN && data.count(j, cell.likeID) == 0
		})
		if len(rivals) != 1 {
			return ambiguous("several columns could hold the vehicle IDs", header, named)
		}
		named = rivals
	}
	l.column = named[0]
	if vins := data.vinColumns(); len(vins) > 0 && data.count(l.column, holdsVIN) == 0 {
		return ambiguous("the heading names one column, but the VINs are in another", header, append(named, vins...))
	}
	rowNumber := func(c cell) bool { return len(c.text) <= 4 && allDigits(c.text) }
	if rankOf(header.cells[l.column]) == rankVague && header.width() > 1 && data.mostly(l.column, rowNumber) {
		return ambiguous("no heading clearly names the vehicle IDs", header, data.filledColumns())
	}
	if len(ranked(rankVehicle)) > 1 || len(data.vinColumns()) > 1 {
		l.warn("reading column %s; --column chooses another", describe(header, l.column))
	}
	return nil
}

func (l *layout) pickByContent(s sample) error {
	candidates := s.vinColumns()
	if len(candidates) == 0 {
		candidates = s.filledColumns()
	}
	if len(candidates) != 1 {
		return ambiguous("no heading names the vehicle IDs", s.widest(-1), candidates)
	}
	l.column = candidates[0]
	if s.count(l.column, cell.likeID)+s.count(l.column, cell.likeDamagedID) == 0 {
		return ambiguous("nothing in it looks like a vehicle ID", s[0], candidates)
	}
	if s.usualWidth() > 1 {
		l.warn("no heading names the vehicle IDs; reading column %d, which looks like them", l.column+1)
	}
	return nil
}

var (
	capitalisedWord = regexp.MustCompile(`^[A-Z][a-z]{2}`)
	lettersOnlyVIN  = regexp.MustCompile(`^[A-HJ-NPR-Z]{17}$`)
)

// titleRows counts the rows above the IDs in a table with no known heading. A
// damaged ID is not among them: it must be reported, not skipped.
func (s sample) titleRows(column int) int {
	word := func(c cell) bool { return capitalisedWord.MatchString(c.text) && !holdsVIN(c) }
	wordsAreIDs := s[1:].mostly(column, word)
	first := slices.IndexFunc(s, func(r row) bool {
		c := r.at(column)
		return lettersOnlyVIN.MatchString(c.text) || c.likeDamagedID() || c.likeID() && (wordsAreIDs || !word(c))
	})
	return max(first, 0)
}

func ambiguous(problem string, r row, columns []int) error {
	const most = 8
	var options []string
	for _, j := range columns[:min(len(columns), most)] {
		options = append(options, describe(r, j))
	}
	if len(columns) > most {
		options = append(options, "...")
	}
	return fmt.Errorf("%s; choose with --column: %s", problem, strings.Join(options, ", "))
}

func describe(r row, column int) string {
	return fmt.Sprintf("%d (%s)", column+1, text.Quote(r.at(column).text))
}

// columnIndex turns a spreadsheet's column letters into an index from 0.
func columnIndex(letters string) (int, bool) {
	const lastColumn = 16_384 // XFD
	n := 0
	for _, c := range strings.ToUpper(letters) {
		if n = n*26 + int(c-'A') + 1; c < 'A' || c > 'Z' || n > lastColumn {
			return 0, false
		}
	}
	return n - 1, n > 0
}
