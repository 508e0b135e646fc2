package fleetlist

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

type cell struct {
	text    string
	numeric bool  // a workbook holds it as a number, which has no leading zeros
	damage  error // why it can be no ID, whatever its text
}

// newCell strips padding, and the marks that make a spreadsheet keep a number
// as text: ="007" and '007.
func newCell(s string) cell {
	if !utf8.ValidString(s) {
		// IDs are ASCII, so a wrong guess can only garble a heading.
		s, _ = charmap.Windows1252.NewDecoder().String(s)
	}
	s = strings.TrimFunc(s, isPadding)
	if strings.Contains(s, "_x") {
		s = leakedEscapes.ReplaceAllString(s, "")
	}
	if inner, ok := strings.CutPrefix(s, `="`); ok && strings.HasSuffix(inner, `"`) {
		s = strings.TrimFunc(inner[:len(inner)-1], isPadding)
	} else if inner, ok := strings.CutPrefix(s, "'"); ok {
		s = strings.TrimFunc(strings.TrimSuffix(inner, "'"), isPadding)
	}
	return cell{text: s}
}

// Converters copy a workbook's escapes for a line end or a tab into text as they are.
var leakedEscapes = regexp.MustCompile(`^(_x000[9AaDd]_\s*)+|(\s*_x000[9AaDd]_)+$`)

func isPadding(r rune) bool {
	const dosEndOfFile = 0x1a
	return unicode.IsSpace(r) || r == dosEndOfFile || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
}

func (c cell) empty() bool { return c.text == "" && c.damage == nil }

// id returns the vehicle ID in the cell, or says what is wrong with it.
func (c cell) id() (aee.VehicleID, error) {
	if c.damage != nil {
		return aee.VehicleID{}, c.damage
	}
	upper := text.UpperASCII(c.text)
	switch {
	case reformattedNumber(upper):
		return aee.VehicleID{}, errRounded(c.text)
	case isDate(upper):
		return aee.VehicleID{}, errDate(c.text)
	}
	id, err := aee.ParseVehicleID(upper)
	if err != nil {
		return id, fmt.Errorf("%s is not a vehicle ID: %s; correct or remove the row", text.Quote(c.text), whyNoID(upper))
	}
	return id, nil
}

func whyNoID(s string) string {
	for _, r := range s {
		if !isAlphanumeric(r) && !strings.ContainsRune("._-", r) {
			return fmt.Sprintf(`it contains %+q, and only A-Z, 0-9, ".", "_" and "-" are allowed`, r)
		}
	}
	return "it must start with a letter or a digit, and have at most 64 characters"
}

const retype = "format the column as text and enter the IDs again from their source"

func errRounded(s string) error {
	return fmt.Errorf("a spreadsheet has turned the ID into the number %s; %s", text.Quote(s), retype)
}

func errDate(s string) error {
	return fmt.Errorf("%s is a date, not an ID; if a spreadsheet made it one, %s", text.Quote(s), retype)
}

var errNoValue = errors.New("the cell has a formula but no value; open the workbook in a spreadsheet and save it again")

// 1.2E+16, 1E+16, 4670536.0 and 4.670.536, with a decimal point or comma.
var numberForms = regexp.MustCompile(`^(\d+[.,]\d+E[+-]?\d+|\dE[+-]\d+|\d+[.,]0+|[1-9]\d{0,2}([.,]\d{3}){2,})$`)

func reformattedNumber(s string) bool {
	return strings.ContainsAny(s, ".,+-") && isDigit(rune(s[0])) && numberForms.MatchString(s)
}

func isDate(s string) bool {
	if len(s) > len(time.DateOnly)+1 || !strings.ContainsAny(s, ".-") || !isDigit(rune(s[0])) {
		return false
	}
	for _, layout := range []string{time.DateOnly, "2.1.2006", "2-Jan", "2-Jan-06", "2-Jan-2006"} {
		if t, err := time.Parse(layout, s); err == nil && (t.Year() == 0 || t.Year() >= 1900 && t.Year() < 2100) {
			return true
		}
	}
	return false
}

func (c cell) hasDigit() bool { return strings.ContainsFunc(c.text, isDigit) }

func (c cell) firstWord() cell {
	word, _, _ := strings.Cut(c.text, " ")
	return cell{text: word}
}

// shape is the cell's pattern of letters and digits: T101 and "t 102" have the same.
func (c cell) shape() string {
	return strings.Map(func(r rune) rune {
		switch {
		case isDigit(r):
			return '0'
		case unicode.IsLetter(r):
			return 'A'
		}
		return -1
	}, c.text)
}

// likeID reports whether the cell holds an ID that cannot be a plain word.
func (c cell) likeID() bool {
	if !c.hasDigit() {
		return false
	}
	_, err := c.id()
	return err == nil
}

// likeDamagedID reports whether a cell that is no ID was probably meant as one.
func (c cell) likeDamagedID() bool {
	if c.damage != nil || reformattedNumber(strings.ToUpper(c.text)) {
		return true
	}
	squeezed := strings.Join(strings.FieldsFunc(c.text, func(r rune) bool { return !isAlphanumeric(r) }), "")
	oneCase := squeezed == strings.ToUpper(squeezed) || squeezed == strings.ToLower(squeezed)
	return !isDate(c.text) && oneCase && len(squeezed) >= 5 && allDigits(squeezed[len(squeezed)-5:])
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func isAlphanumeric(r rune) bool {
	return isDigit(r) || 'A' <= r && r <= 'Z' || 'a' <= r && r <= 'z'
}

func allDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return !isDigit(r) })
}
