package capture

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

const (
	maxStation = 256
	maxMillis  = 253402300799999 // the end of the year 9999
)

var (
	// A whole number with a spreadsheet's dressing: groups of three digits, or
	// decimal places that are all zero.
	dressed = regexp.MustCompile(`^(\d{1,3}(?:[,.'’ \x{a0}\x{202f}]\d{3})+|\d+)(?:[.,]0{1,2})?$`)
	rounded = regexp.MustCompile(`^\d(?:[.,]\d+)?[eE]\+\d+$`)

	errRounded = errors.New("was rounded by a spreadsheet; use the original file, or import the column as text")
)

// clean takes off padding, quotes, and the marks that keep a spreadsheet from
// reading a cell as a number.
func clean(cell string) string {
	cell = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("\"'\u200b\ufeff\x1a", r) })
	if inner, ok := strings.CutPrefix(cell, `="`); ok {
		cell = strings.TrimLeft(inner, `"`)
	}
	return strings.ReplaceAll(cell, `""`, `"`)
}

func parseTime(cell string) (time.Time, error) {
	ms, err := strconv.ParseUint(cell, 10, 64)
	if err != nil {
		if rounded.MatchString(cell) {
			return time.Time{}, errRounded
		}
		if m := dressed.FindStringSubmatch(cell); m != nil {
			ms, err = strconv.ParseUint(keep(m[1], unicode.IsDigit), 10, 64)
		}
	}
	if err != nil || ms > maxMillis {
		return time.Time{}, errors.New("is not a Unix time in whole milliseconds, such as 1769989210000")
	}
	return time.UnixMilli(int64(ms)).UTC(), nil
}

// parseHex also reads bytes as packet analysers print them.
func parseHex(cell string) ([]byte, error) {
	data, err := hex.DecodeString(cell)
	if err == nil {
		return data, nil
	}
	if rounded.MatchString(cell) {
		return nil, errRounded
	}
	digits := keep(strings.TrimPrefix(strings.ToLower(cell), "0x"), func(r rune) bool { return r != ':' && r != ' ' })
	data, err = hex.DecodeString(digits)
	switch {
	case errors.Is(err, hex.ErrLength):
		return nil, errors.New("has an odd number of hex digits; it was cut short, or a spreadsheet dropped a leading zero")
	case err != nil:
		return nil, errors.New("is not hex")
	}
	return data, nil
}

func parseStation(cell string) (string, error) {
	switch {
	case cell == "":
		return "", errors.New("is empty; every row names its station")
	case len(cell) > maxStation:
		return "", fmt.Errorf("is longer than %d bytes", maxStation)
	case rounded.MatchString(cell):
		return "", errRounded
	}
	return strings.Clone(cell), nil // callers keep it, and it would pin its row
}

func keep(s string, wanted func(rune) bool) string {
	return strings.Map(func(r rune) rune {
		if wanted(r) {
			return r
		}
		return -1
	}, s)
}
