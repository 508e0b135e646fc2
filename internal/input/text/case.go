package text

import "strings"

// UpperASCII leaves all other letters alone: strings.ToUpper would turn ſ into
// S, and so give one ID a second spelling.
func UpperASCII(s string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' {
			return r - 'a' + 'A'
		}
		return r
	}, s)
}
