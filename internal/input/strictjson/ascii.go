package strictjson

import (
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

// ASCII escapes every other character of a JSON text, so that the file means the
// same after an editor or a shell has saved it in some code page.
func ASCII(data []byte) []byte {
	out := make([]byte, 0, len(data)+1)
	for _, r := range string(data) {
		if r < utf8.RuneSelf {
			out = append(out, byte(r))
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			out = fmt.Appendf(out, `\u%04x`, unit)
		}
	}
	return out
}
