package text

import (
	"bytes"
	"encoding/pem"
	"errors"
	"fmt"
	"regexp"
)

var (
	pemBegin = []byte("-----BEGIN")
	pemEnd   = []byte("-----END")

	// What is left of a block that a word processor's dashes, another encoding or DER would hide.
	hiddenBlock = regexp.MustCompile(`^[-\x{2010}-\x{2015}]{2,} ?(BEGIN|END) [A-Z]|B\x00E\x00G\x00I\x00N\x00|\x06\x03\x55`)
)

// DecodePEM returns every block of data, and at least one. Unlike encoding/pem it
// never skips a damaged block. Comments between blocks are ignored. An error never
// quotes the data, which may be a key.
func DecodePEM(data []byte) ([]*pem.Block, error) {
	hidden := wideEncoding(data[:min(len(data), 4)]) != nil && bytes.Contains(data, pemBegin)
	data, err := Decode(data)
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
		if open != nil || bytes.Contains(line, pemBegin) || bytes.Contains(line, pemEnd) {
			open = append(append(open, line...), '\n')
		} else if hiddenBlock.Match(line) {
			hidden = true
		}
		if !bytes.Contains(line, pemEnd) {
			continue
		}
		block, _ := pem.Decode(open)
		if block == nil || bytes.Count(open, pemBegin) != 1 {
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
	if hidden {
		return nil, errors.New("beside its PEM blocks, the file has a part in DER, in another encoding or with altered dashes, as `>>` or pasting can leave it; save every part as plain PEM")
	}
	return blocks, nil
}
