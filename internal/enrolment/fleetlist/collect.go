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

// A warning is something that a person should know about some rows.
type warning string

const (
	warnNoID       warning = "skipped, with no ID"
	warnHeader     warning = "skipped, as a repeated header"
	warnTotal      warning = "skipped, as a total"
	warnComment    warning = "skipped, as a comment"
	warnHidden     warning = "read, though hidden or filtered out in the workbook"
	warnRagged     warning = "read, though it has more or fewer cells than the others"
	warnSwallowed  warning = "a quoted cell runs over lines with a VIN in them, which is not read"
	warnNumeric    warning = "the ID is stored as a number, so any leading zeros are lost"
	warnRounded    warning = "the ID is a long number ending in zeros, as if a spreadsheet had rounded it"
	warnLength     warning = "the ID is not a 17-character VIN, unlike most of the list"
	warnWord       warning = "the ID has no digit, unlike most of the list"
	warnLetters    warning = "the VIN contains I, O or Q, which VINs do not use"
	warnCheckDigit warning = "the VIN fails the North American check digit"
)

// A tally counts the rows that share a warning, and remembers the first few.
type tally struct {
	warning warning
	count   int
	rows    []string
}

func (t *tally) String() string {
	rows := strings.Join(t.rows, ", ")
	if more := t.count - len(t.rows); more > 0 {
		rows += fmt.Sprintf(" and %d more", more)
	}
	if t.count == 1 {
		return fmt.Sprintf("row %s: %s", rows, t.warning)
	}
	return fmt.Sprintf("rows %s: %s", rows, t.warning)
}

type collector struct {
	*layout
	gaps gaps

	// The IDs, one a line, in blocks. That is a quarter of the size of a slice
	// and a set, which are built once the list is known to be within its limits.
	blocks      []string
	block       []byte
	count, vins int
	tallies     []*tally
	problems    []error
}

// collect checks every row of a table and returns its IDs.
func collect(t table, l *layout) (*List, error) {
	c := &collector{layout: l, gaps: t.gaps}
	for r, err := range t.rows {
		if err != nil {
			return nil, err
		}
		if r.number < l.first {
			continue
		}
		if err := c.add(r); err != nil {
			if len(c.problems) == maxProblems {
				c.problems = append(c.problems, errors.New("and more"))
				break
			}
			c.problems = append(c.problems, fmt.Errorf("row %d: %w", r.number, err))
		}
	}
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
			c.note(why, r)
			return nil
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
	word := c.digits && !strings.ContainsFunc(s, isDigit)
	if !vin && (word && !c.lengths[len(s)] || slices.Contains(placeholderWords, strings.ToLower(s))) {
		return fmt.Errorf("%s looks like a remark, not an ID; remove it, or approve that vehicle by itself", text.Quote(value.text))
	}
	c.keep(s)

	const spreadsheetDigits = 15
	switch {
	case value.numeric:
		c.note(warnNumeric, r)
	case len(s) > spreadsheetDigits && allDigits(s) && strings.Trim(s[spreadsheetDigits:], "0") == "":
		c.note(warnRounded, r)
	case word:
		c.note(warnWord, r)
	case !vin:
		c.note(warnLength, r)
	case strings.ContainsAny(s, "IOQ"):
		c.note(warnLetters, r)
	case failsCheckDigit(s):
		c.note(warnCheckDigit, r)
	}
	if vin {
		c.vins++
	}
	if r.hidden {
		c.note(warnHidden, r)
	}
	return nil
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
	label := r.cells[slices.IndexFunc(r.cells, filled)].text
	word := !strings.ContainsFunc(value.text, isDigit)
	switch {
	case slices.ContainsFunc(r.cells, holdsVIN) && !value.empty():
		return "", false
	case value.empty():
		return warnNoID, true
	case strings.HasPrefix(label, "# "):
		return warnComment, true
	case word && c.heading != "" && fold(value.text) == c.heading:
		return warnHeader, true
	case (word && value.text == label || value.text == strconv.Itoa(c.count)) && slices.Contains(totalWords, fold(label)):
		return warnTotal, true
	}
	return "", false
}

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

func (c *collector) note(d warning, r row) {
	i := slices.IndexFunc(c.tallies, func(t *tally) bool { return t.warning == d })
	if i < 0 {
		i, c.tallies = len(c.tallies), append(c.tallies, &tally{warning: d})
	}
	const named = 5
	t := c.tallies[i]
	if t.count++; t.count <= named {
		t.rows = append(t.rows, strconv.Itoa(r.number))
	}
}

func (c *collector) list() (*List, error) {
	if c.count == 0 {
		return nil, errEmpty
	}
	list := &List{IDs: make([]aee.VehicleID, 0, c.count), Warnings: c.warnings}
	for _, t := range c.tallies {
		if t.warning != warnLength || 2*c.vins > c.count {
			list.Warnings = append(list.Warnings, t.String())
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
