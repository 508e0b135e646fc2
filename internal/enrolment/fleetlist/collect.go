package fleetlist

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

const maxProblems = 20

type collector struct {
	*layout
	gaps  gaps
	typed bool // the rows are arguments of a command

	// The IDs, one a line, in blocks. That is a quarter of the size of a slice
	// and a set, which are built once the list is known to be within its limits.
	blocks      []string
	block       []byte
	count, vins int
	// Whether any ID so far has no digit, and whether any has nothing else.
	words, numbers bool
	tallies        []*tally
	problems       []error
	footer         footer
}

// collect checks every row of a table and returns its IDs.
func collect(t table, l *layout) (*List, error) {
	c := &collector{layout: l, gaps: t.gaps, footer: footer{shapes: map[string]bool{}}}
	for r, err := range t.rows {
		if err != nil {
			return nil, err
		}
		if r.number < l.first {
			if !slices.Contains(l.explained, r.number) {
				c.note(warnTitle, r)
			}
			continue
		}
		c.footer.advance(r)
		if err := c.add(r); err != nil {
			if err = fmt.Errorf("row %d: %w", r.number, err); !c.footer.hold(r, l, err) {
				c.problems = append(c.problems, err)
			}
		}
		if len(c.problems) > maxProblems {
			c.problems = append(c.problems[:maxProblems], errors.New("and more"))
			break
		}
	}
	c.endPage()
	if err := errors.Join(c.problems...); err != nil {
		return nil, err
	}
	return c.list()
}

func (c *collector) add(r row) error {
	if r.swallowed {
		c.note(warnSwallowed, r)
	}
	value := r.at(c.column)
	vin := holdsVIN(value)
	if !vin {
		if j := slices.IndexFunc(r.cells, holdsVIN); j >= 0 && len(c.vinHomes) > 0 && !slices.Contains(c.vinHomes, j) {
			return fmt.Errorf("it has a VIN in column %d, not in column %d like the others; move or remove it", j+1, c.column+1)
		}
		if why, skip := c.notData(r); skip {
			if c.note(why, r); why == warnHeader {
				c.endPage()
			}
			return nil
		}
		if c.beginsTable(r) {
			return fmt.Errorf("%s seems to head another table; remove that table, or give it a file of its own", text.Quote(r.label()))
		}
	}
	id, err := value.id()
	if err != nil {
		return err
	}
	// A lone column is saved unquoted, so the decimal comma of 1,2E+16 passes for a separator.
	if next := c.column + 1; len(value.text) == 1 && next < len(r.cells) && strings.Contains(r.cells[next].text, "E+") {
		if whole := value.text + "," + r.cells[next].text; reformattedNumber(whole) {
			return errRounded(whole)
		}
	}
	if err := c.aligned(r, vin); err != nil {
		return err
	}
	s := id.String()
	if c.isRemark(value) {
		return fmt.Errorf("%s looks like a remark, not an ID; remove it or, if it is one, type it as an argument", text.Quote(value.text))
	}
	c.problems, c.footer.problems, c.footer.rows = append(c.problems, c.footer.problems...), nil, nil // the table goes on
	c.accept(s, r)
	c.footer.learn(value, c.count)
	return nil
}

// beginsTable recognises the header of a summary under the list, or of more
// vehicles whose columns are in another order.
func (c *collector) beginsTable(r row) bool {
	if c.count == 0 || len(sample{r}.filledColumns()) < 2 || slices.ContainsFunc(r.cells, cell.hasDigit) {
		return false
	}
	return c.footer.apart && !c.words && !lettersOnlyVIN.MatchString(r.at(c.column).text) ||
		c.heading != "" && slices.ContainsFunc(r.cells, func(other cell) bool { return fold(other.text) == c.heading })
}

// isRemark recognises a word in place of an ID. One as long as the IDs may lack a digit by chance.
func (c *collector) isRemark(value cell) bool {
	byChance := c.lengths[len(value.text)] && (!c.footer.apart || !capitalisedWord.MatchString(value.text))
	return isPlaceholder(value.text) || c.digits && !value.hasDigit() && !byChance
}

func isPlaceholder(id string) bool { return slices.Contains(placeholderWords, strings.ToLower(id)) }

// accept keeps a row's ID, and notes what is doubtful about it.
func (c *collector) accept(s string, r row) {
	c.keep(s)
	value, vin := r.at(c.column), likeVIN(s)
	c.words, c.numbers = c.words || !value.hasDigit(), c.numbers || allDigits(s)

	const spreadsheetDigits = 15
	switch {
	case value.numeric:
		c.note(warnNumeric, r)
	case len(s) > spreadsheetDigits && allDigits(s) && strings.Trim(s[spreadsheetDigits:], "0") == "":
		c.note(warnRounded, r)
	case c.digits && !value.hasDigit():
		c.note(warnWord, r)
	case likePartOfVIN(s):
		c.note(warnPart, r)
	case !vin:
		c.note(warnLength, r)
	case isFilledIn(s):
		c.note(warnFilledIn, r)
	case strings.ContainsAny(s, "IOQ"):
		c.note(warnLetters, r)
	case failsCheckDigit(s):
		c.note(warnCheckDigit, r)
	}
	if vin {
		c.vins++
	}
	if c.footer.apart && c.vins == 0 && c.count > 1 && !c.footer.shapes[value.shape()] {
		c.note(warnApart, r)
	}
	if r.hidden {
		c.note(warnHidden, r)
	}
}

func (c *collector) keep(id string) {
	const blockSize = 1 << 20
	c.count++
	if c.block = append(append(c.block, id...), '\n'); len(c.block) > blockSize {
		c.blocks, c.block = append(c.blocks, string(c.block)), c.block[:0]
	}
}

// notData recognises the rows that a list has besides its vehicles.
func (c *collector) notData(r row) (warning, bool) {
	value := r.at(c.column)
	label, word := r.label(), !value.hasDigit()
	switch {
	case slices.ContainsFunc(r.cells, holdsVIN) && !value.empty():
		return "", false
	case value.empty():
		return warnNoID, true
	case strings.HasPrefix(label, "# "):
		return warnComment, true
	case word && c.heading != "" && fold(value.text) == c.heading:
		return warnHeader, true
	case (word && value.text == label || value.text == strconv.Itoa(c.count)) && isTotalWord(fold(label)), c.isCount(r):
		return warnTotal, true
	case c.footer.recognises(r, c.column):
		return warnFooter, true
	case c.count > 0 && value.text == label && !value.likeID() && fold(label) != "" && slices.Contains(c.titles, fold(label)):
		return warnTitle, true
	}
	return "", false
}

// isCount recognises a count of rows in a list whose IDs are no numbers: beside
// a label such as "North Count", or with none if it is that of all the VINs above.
func (c *collector) isCount(r row) bool {
	n, err := strconv.Atoi(r.at(c.column).text)
	return err == nil && !c.numbers && c.count > 0 && n < r.number &&
		(slices.ContainsFunc(words(r.label()), isTotalWord) || n > 1 && r.at(c.column).text == strconv.Itoa(c.vins))
}

func isTotalWord(word string) bool { return slices.Contains(totalWords, word) }

// aligned checks that a row of unusual width has its ID where the others do.
func (c *collector) aligned(r row, vin bool) error {
	long, short := r.width() > c.width, len(r.cells) < c.width
	switch {
	case c.gaps == gapsHarmless || !long && !short:
		return nil
	case long && (!vin || slices.ContainsFunc(r.cells[c.width:], holdsVIN)), short && !vin && c.gaps == gapsFatal:
		return fmt.Errorf("it has %d cells where %d are expected, so its ID is uncertain; quote any cell that contains the separator",
			len(r.cells), c.width)
	case long || !vin:
		c.note(warnRagged, r)
	}
	return nil
}

// endPage settles that the rows held back since the last ID were a footer.
func (c *collector) endPage() {
	for _, r := range c.footer.rows {
		c.note(warnFooter, r)
	}
	c.footer.rows, c.footer.problems = nil, nil
}

func (c *collector) list() (*List, error) {
	if c.count == 0 {
		return nil, errEmpty
	}
	list := &List{IDs: make([]aee.VehicleID, 0, c.count), Warnings: c.warnings}
	for _, t := range c.tallies {
		if t.warning != warnLength || c.saysVIN || 2*c.vins >= c.count {
			list.Warnings = append(list.Warnings, t.describe(!c.typed))
		}
	}
	seen := make(map[aee.VehicleID]struct{}, c.count)
	var repeated aee.VehicleID
	for _, block := range append(c.blocks, string(c.block)) {
		for s := range strings.FieldsSeq(block) {
			id, err := aee.ParseVehicleID(s)
			if err != nil {
				return nil, err
			}
			if _, ok := seen[id]; ok {
				repeated = id
				continue
			}
			seen[id] = struct{}{}
			list.IDs = append(list.IDs, id)
		}
	}
	if n := c.count - len(list.IDs); n > 0 {
		list.Warnings = append(list.Warnings, fmt.Sprintf("duplicates left out: %d, such as %s", n, repeated))
	}
	return list, nil
}
