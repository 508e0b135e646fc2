// Package text reads text as people save it, and keeps their text from acting
// as anything else in a terminal or a spreadsheet.
package text

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const utf8Mark = "\xef\xbb\xbf"

// NewReader converts UTF-16 and UTF-32 to UTF-8 and drops a byte-order mark.
// Any other input passes unchanged, so the caller decides about invalid UTF-8.
func NewReader(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, err := in.Peek(4)
	if err != nil && err != io.EOF {
		return failedReader{err}
	}
	if wide := wideEncoding(head); wide != nil {
		return transform.NewReader(in, wide.NewDecoder())
	}
	// A marked file that is saved again by a tool that adds a mark has two.
	for bytes.HasPrefix(head, []byte(utf8Mark)) {
		_, _ = in.Discard(len(utf8Mark)) // peeked, so it cannot fail
		head, _ = in.Peek(len(utf8Mark))
	}
	return in
}

// Decode is [NewReader] for text that is already in memory.
func Decode(data []byte) ([]byte, error) {
	return io.ReadAll(NewReader(bytes.NewReader(data)))
}

// wideEncoding knows an encoding by its mark, or else by the zero bytes that
// two leading ASCII characters have in UTF-16.
func wideEncoding(head []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	asciiAt := func(i int) bool {
		return len(head) == 4 && head[i] != 0 && head[i+2] != 0 && head[1-i] == 0 && head[3-i] == 0
	}
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), asciiAt(0):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case asciiAt(1):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }
