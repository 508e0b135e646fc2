package text

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

// Count returns a number with its noun, such as "1 entry" or "2 entries".
func Count[N int | int64 | uint32 | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, ok := strings.CutSuffix(noun, "ry"); ok {
		noun = stem + "rie"
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// GroupedHex returns b in hex with a space after every size bytes, for comparing by eye.
func GroupedHex(b []byte, size int) string {
	var groups []string
	for group := range slices.Chunk(b, size) {
		groups = append(groups, hex.EncodeToString(group))
	}
	return strings.Join(groups, " ")
}
