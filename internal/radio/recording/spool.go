package recording

import (
	"fmt"
	"io"
	"os"
)

// A spool is one temporary file, which holds the copies of a recording's captures.
type spool struct {
	file *os.File // nil until it is needed
	size int64
}

func (s *spool) add(p []byte) (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "aee-recording-"); err != nil {
			return err
		}
		os.Remove(s.file.Name()) // where an open file can lose its name, not even a crash leaves it
	}
	n, err := s.file.Write(p)
	s.size += int64(n)
	return err
}

func (s *spool) close() {
	if s.file != nil {
		s.file.Close()
		os.Remove(s.file.Name())
	}
}

// A spooled is the copy of one capture.
type spooled struct {
	spool        *spool
	offset, size int64
	needed       bool // the capture cannot be read again without it
	failed       bool
	cutShort     bool // the capture was, which the copy may not show
}

func (s *spool) start(needed bool) *spooled {
	return &spooled{spool: s, offset: s.size, needed: needed}
}

func (c *spooled) add(p []byte) error {
	if c.failed {
		return nil
	}
	err := c.spool.add(p)
	c.size, c.failed = c.size+int64(len(p)), err != nil
	if c.failed && c.needed {
		return fmt.Errorf("a pipe needs a temporary copy; set TMPDIR to a place with room, or save it to a file first: %w", err)
	}
	return nil
}

func (c *spooled) reader() io.Reader { return io.NewSectionReader(c.spool.file, c.offset, c.size) }
