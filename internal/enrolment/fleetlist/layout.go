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
	// saysVIN is whether the heading promises VINs.
	saysVIN bool
	// titles are the folded labels of the rows above the data, which a report repeats on each page.
	titles []string
	// explained are the numbers of those rows that need no further word.
	explained []int
	warnings  []string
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
	l.digits = s[start:].mostly(l.column, cell.hasDigit)
	for _, r := range s[start:] {
		if c := r.at(l.column); c.likeID() {
			l.lengths[len(c.text)] = true
		}
	}
	regular := slices.DeleteFunc(slices.Clone(s[start:]), func(r row) bool { return !holdsVIN(r.at(l.column)) })
	l.vinHomes = regular.vinColumns()
	if header >= 0 {
		l.heading, l.width = fold(s[header].at(l.column).text), len(s[header].cells)
		l.saysVIN = rankOf(s[header].at(l.column)) >= rankMention
	} else if !l.digits && start == 0 {
		l.warn("no header found, so %s in row %d is read as an ID", text.Quote(s[0].at(l.column).text), s[0].number)
	}
	return l, l.explainTitles(s[:start], header, s[start:])
}

// explainTitles names the rows above the data that could be mistaken for IDs,
// and refuses one that is just like them.
func (l *layout) explainTitles(above sample, header int, data sample) error {
	const mostNamed = 3
	for i, r := range above {
		c := r.at(l.column)
		switch l.titles = append(l.titles, fold(r.label())); {
		case i == header:
		case c.likeID() && header >= 0 && data.count(l.column, func(id cell) bool { return id.shape() == c.shape() }) > 0:
			return fmt.Errorf("row %d: %s looks like the IDs, but is above their heading in row %d; move or remove one of the two",
				r.number, text.Quote(c.text), above[header].number)
		case c.empty() || header >= 0 && !c.likeID() || len(l.explained) >= mostNamed:
			continue
		default:
			l.warn("%s in row %d is taken for a title, not an ID", text.Quote(c.text), r.number)
		}
		l.explained = append(l.explained, r.number)
	}
	return nil
}

func (l *layout) warn(format string, args ...any) {
	l.warnings = append(l.warnings, fmt.Sprintf(format, args...))
}

func (s sample) chosenColumn(choice string, header int) (column, chosenHeader int, err error) {
	for i, r := range s {
		matches := s.columns(func(j int) bool { return !r.at(j).empty() && fold(r.at(j).text) == fold(choice) })
		if allDigits(choice) || slices.ContainsFunc(r.cells, holdsVIN) {
			break
		}
		if len(choice) <= 2 && i > 0 && s.amidData(i) {
			continue // a cell such as "B" is no heading, and the choice is a column's letter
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
	return l.weighRivals(header, data, slices.DeleteFunc(ranked(rankVague), func(j int) bool { return j == l.column || data.count(j, filled) == 0 }))
}

// weighRivals tests the best heading against what stands under it. The rivals
// are the other columns whose headings could name IDs.
func (l *layout) weighRivals(header row, data sample, rivals []int) error {
	rowNumber := func(c cell) bool { return len(c.text) <= 4 && allDigits(c.text) }
	chassisNumber := func(c cell) bool { return len(c.text) >= 8 && c.likeID() }
	best := rankOf(header.cells[l.column])
	others := data.columns(func(j int) bool { return j != l.column && data.mostly(j, cell.likeID) })
	var (
		vague = best == rankVague && header.width() > 1
		// "Chassis type", above 4x2 and 6x4, holds no chassis numbers.
		mention = best == rankMention && data.count(l.column, holdsVIN) == 0 ||
			slices.Contains(everydayHeadings, fold(header.cells[l.column].text)) && data.count(l.column, chassisNumber) == 0
		words = best >= rankMention && data.count(l.column, cell.hasDigit) == 0 && data.filledColumns() != nil
		// "Vehicle", above models, tells far fewer rows apart than the fleet numbers beside it.
		models = (vague || mention) && slices.ContainsFunc(others, func(j int) bool { return 2*data.distinct(j) >= 3*data.distinct(l.column) })
	)
	switch {
	case (mention || words) && len(rivals) == 1 && rankOf(header.cells[rivals[0]]) == rankVehicle:
		l.column = rivals[0]
	case vague && data.mostly(l.column, rowNumber), models, mention && len(rivals) > 0, words && len(data.filledColumns()) > 1:
		return ambiguous("no heading clearly names the vehicle IDs", header, data.filledColumns())
	}
	named := slices.ContainsFunc(rivals, func(j int) bool { return rankOf(header.cells[j]) >= rankVehicle })
	if mention || named || len(data.vinColumns()) > 1 || vague && (len(others) > 0 || !data.mostly(l.column, cell.hasDigit)) {
		l.warn("reading column %s, with row %d as its heading; --column chooses another", describe(header, l.column), header.number)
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
	// begins reports whether a cell begins with an ID of the same series as another, as "Bus-1 sold" does above BUS-2.
	begins := func(c cell) bool {
		id, series := c.firstWord(), func(c cell) string { return strings.TrimRightFunc(fold(c.text), isDigit) + c.shape() }
		return holdsVIN(id) || id.likeID() && s.count(column, func(other cell) bool { return other != c && series(other) == series(id) }) > 0
	}
	first := slices.IndexFunc(s, func(r row) bool {
		c := r.at(column)
		return lettersOnlyVIN.MatchString(c.text) || c.likeDamagedID() || c.likeID() && (wordsAreIDs || !word(c)) || begins(c)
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
