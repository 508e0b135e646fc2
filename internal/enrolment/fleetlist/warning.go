package fleetlist

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
)

// A warning is something that a person should know about some rows.
type warning string

const (
	warnTitle      warning = "skipped, as a title"
	warnNoID       warning = "skipped, with no ID"
	warnHeader     warning = "skipped, as a repeated header"
	warnTotal      warning = "skipped, as a total"
	warnFooter     warning = "skipped, as a footer"
	warnComment    warning = "skipped, as a comment"
	warnHidden     warning = "read, though hidden or filtered out in the workbook"
	warnRagged     warning = "read, though it has more or fewer cells than the others"
	warnSwallowed  warning = "a quoted cell runs over lines with a VIN in them, which is not read"
	warnNumeric    warning = "the ID is stored as a number, so any leading zeros are lost"
	warnRounded    warning = "the ID is a long number ending in zeros, as if a spreadsheet had rounded it"
	warnLength     warning = "the ID is not a 17-character VIN, in a list of VINs"
	warnPart       warning = "the ID looks like a VIN with characters missing or added, and is not a 17-character VIN"
	warnWord       warning = "the ID has no digit, unlike most of the list"
	warnApart      warning = "the ID stands apart from those above it, and is not written like them"
	warnFilledIn   warning = "the VIN repeats one character, like a pattern or a stand-in"
	warnLetters    warning = "the VIN contains I, O or Q, which VINs do not use"
	warnCheckDigit warning = "the VIN fails the North American check digit"
)

// A tally counts the rows that share a warning, and remembers the first few.
type tally struct {
	warning     warning
	count       int
	rows, texts []string
}

func (c *collector) note(d warning, r row) {
	i := slices.IndexFunc(c.tallies, func(t *tally) bool { return t.warning == d })
	if i < 0 {
		i, c.tallies = len(c.tallies), append(c.tallies, &tally{warning: d})
	}
	const named = 5
	t := c.tallies[i]
	if t.count++; t.count <= named {
		shown := r.at(c.column).text
		if shown == "" || d == warnFooter || d == warnTitle || d == warnTotal {
			shown = r.label()
		}
		t.rows, t.texts = append(t.rows, strconv.Itoa(r.number)), append(t.texts, shown)
	}
}

// describe names the rows by their numbers, or else by their IDs.
func (t *tally) describe(byNumber bool) string {
	var more string
	if n := t.count - len(t.rows); n > 0 {
		more = fmt.Sprintf(" and %d more", n)
	}
	switch {
	case !byNumber:
		return fmt.Sprintf("%s%s: %s", strings.Join(t.texts, ", "), more, t.warning)
	case t.count == 1:
		return fmt.Sprintf("row %s: %s (%s)", t.rows[0], t.warning, text.Quote(t.texts[0]))
	}
	return fmt.Sprintf("rows %s%s: %s (such as %s)", strings.Join(t.rows, ", "), more, t.warning, text.Quote(t.texts[0]))
}
