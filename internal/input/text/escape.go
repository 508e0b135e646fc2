package text

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable spells out whatever could move a terminal's cursor, reorder its text
// or hide in it: control characters, direction overrides and invalid UTF-8. The
// joiners and direction marks of ordinary writing stay.
func Printable(s string) string { return escape(s, unicode.IsGraphic) }

// escape writes as in a Go string each character that is neither plain nor part of its script's spelling.
func escape(s string, plain func(rune) bool) string {
	var out strings.Builder
	var last rune // the character before, if it was shown
	rightToLeft := strings.ContainsFunc(s, isRightToLeft)
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		shown := plain(r) && (r != utf8.RuneError || size > 1)
		switch r {
		case '\u200c', '\u200d': // they shape Persian, the scripts of India, and emoji
			shown = last > unicode.MaxASCII && unicode.IsPrint(last)
		case '\u200e', '\u200f', '\u061c':
			shown = rightToLeft
		}
		if last = 0; shown {
			last = r
			out.WriteString(s[:size])
		} else {
			quoted := strconv.QuoteToASCII(s[:size])
			out.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[size:]
	}
	return out.String()
}

func isRightToLeft(r rune) bool {
	return r > unicode.MaxLatin1 && unicode.IsLetter(r) && unicode.In(r, unicode.Arabic, unicode.Hebrew, unicode.Syriac, unicode.Thaana, unicode.Nko, unicode.Adlam)
}

// Cell returns s as a CSV field that no spreadsheet takes for a formula.
func Cell(s string) string {
	s = Printable(s)
	if rest := strings.TrimSpace(s); rest != "" && strings.ContainsRune("=+-@", rune(rest[0])) {
		return "'" + s
	}
	return s
}

// Quote quotes the start of s, for an error that must stay short.
func Quote(s string) string {
	const most = 70
	count := 0
	for i := range s {
		if count++; count > most {
			return quote(s[:i]) + "…"
		}
	}
	return quote(s)
}

func quote(s string) string {
	return `"` + escape(s, func(r rune) bool { return unicode.IsPrint(r) && r != '"' && r != '\\' }) + `"`
}
