// Package validate checks the fields that both services' requests have: text that
// people typed, and paging.
package validate

import (
	"strings"
	"unicode"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// ErrPageToken refuses a page token that cannot be read.
var ErrPageToken = Invalid("the page token is not one that this call returned")

// Invalid refuses a request with a field that is missing, malformed or over its limit.
func Invalid(format string, args ...any) error {
	return fault.New(fault.Invalid, aeev1.ErrorReason_ERROR_REASON_INVALID_REQUEST, format, args...)
}

// Blank reports whether s shows nothing: it has only spaces, marks and characters that are not drawn.
func Blank(s string) bool { return !strings.ContainsFunc(s, visible) }

func visible(r rune) bool {
	const brailleBlank, nullNotehead = '\u2800', '\U0001D159'
	return unicode.In(r, unicode.L, unicode.N, unicode.P, unicode.S) &&
		!unicode.Is(unicode.Other_Default_Ignorable_Code_Point, r) && r != brailleBlank && r != nullNotehead
}

// Line checks one line of text, of at most limit bytes. Histories and logs are
// never edited, so what was damaged on its way is refused and not stored.
func Line(name, s string, limit int) error {
	switch {
	case len(s) > limit:
		return Invalid("the %s has %d bytes; the limit is %d", name, len(s), limit)
	case strings.ContainsFunc(s, unicode.IsControl):
		return Invalid("the %s holds a control character", name)
	case strings.ContainsRune(s, unicode.ReplacementChar): // what a client leaves of another encoding
		return Invalid("the %s holds a garbled character; send it in UTF-8", name)
	}
	return nil
}

var whitespace = strings.NewReplacer("\t", " ", "\r", " ", "\n", " ")

// Text is [Line] for text that may run over several lines.
func Text(name, s string, limit int) error { return Line(name, whitespace.Replace(s), limit) }

// PageSize returns the size that was asked for, up to most, or else the usual one.
func PageSize(asked uint32, usual, most int) int {
	if asked == 0 {
		return usual
	}
	return int(min(asked, uint32(most)))
}
