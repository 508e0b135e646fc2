package recording

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/aee-v2x/aee/internal/radio/capture"
)

// A content is a file's bytes once unpacked, held to the limit. Where gzip
// breaks off, so does the content: what came before is still evidence.
type content struct {
	in       io.Reader
	copy     *spooled // nil unless one is being made
	size     int64
	cutShort bool
}

func (c *content) unpack(mayBeEmpty bool) (gzipped bool, err error) {
	in := bufio.NewReaderSize(c.in, bufferSize)
	c.in = in
	head, err := in.Peek(len(gzipStart))
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return false, err
	case string(head) != gzipStart:
		return false, nil
	}
	switch c.in, err = gzip.NewReader(in); {
	case errors.Is(err, io.ErrUnexpectedEOF) && mayBeEmpty:
		c.in = in // which has ended
	case err != nil:
		return true, fmt.Errorf("the gzip header is damaged; get another copy: %w", err)
	}
	return true, nil
}

func (c *content) Read(p []byte) (int, error) {
	if c.size > capture.MaxSize {
		return 0, capture.ErrFileSize
	}
	n, err := c.in.Read(p)
	if c.size += int64(n); c.copy != nil {
		if err := c.copy.add(p[:n]); err != nil {
			return 0, err
		}
	}
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	if corrupt || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, gzip.ErrChecksum) || errors.Is(err, gzip.ErrHeader) {
		c.cutShort, err = true, io.EOF
	}
	return n, err
}
