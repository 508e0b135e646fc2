// Package strictpem decodes PEM as people save it and, unlike encoding/pem,
// never skips a damaged block.
package strictpem

import (
	"bytes"
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/aee-v2x/aee/internal/input/text"
)

var (
	begin = []byte("-----BEGIN")
	end   = []byte("-----END")
)

// Decode returns every block of data, and at least one. Text between blocks is
// ignored. An error never quotes the data, which may be a key.
func Decode(data []byte) ([]*pem.Block, error) {
	data, err := text.Decode(data)
	if err != nil {
		return nil, err
	}
	var blocks []*pem.Block
	var open []byte // the lines of the current block
	damaged := func() error {
		return fmt.Errorf("PEM block %d is damaged or cut short; copy the file again", len(blocks)+1)
	}
	for line := range bytes.FieldsFuncSeq(data, func(r rune) bool { return r == '\n' || r == '\r' }) {
		// Files that were joined with cat have a byte-order mark before each part.
		line = bytes.Trim(line, " \t\u00a0\ufeff")
		if open != nil || bytes.Contains(line, begin) || bytes.Contains(line, end) {
			open = append(append(open, line...), '\n')
		}
		if !bytes.Contains(line, end) {
			continue
		}
		block, _ := pem.Decode(open)
		if block == nil || bytes.Count(open, begin) != 1 {
			return nil, damaged()
		}
		blocks, open = append(blocks, block), nil
	}
	if open != nil {
		return nil, damaged()
	}
	if len(blocks) == 0 {
		return nil, errors.New("no PEM block found; the file should have a line that starts with -----BEGIN")
	}
	return blocks, nil
}
