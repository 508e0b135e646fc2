package recording

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/aee-v2x/aee/internal/radio/capture"
)

// A file is one capture. It is open only while it is read, so there may be thousands.
type file struct {
	name   string
	stream io.Reader // nil if the name is a path to open
	size   int64     // a file that is still being written is read up to here each time

	piped bool // its bytes come only once
	read  bool
	copy  *spooled // of its whole content, if one was made

	oneOfSeveral      bool
	severalInterfaces bool
}

func newFile(path string, stdin io.Reader) (*file, error) {
	if path == Stdin {
		return &file{name: "standard input", stream: stdin, piped: true}, nil
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, &fs.PathError{Op: "read", Path: path, Err: errors.New("is a directory; name the captures in it")}
	case info.Size() > capture.MaxSize:
		return nil, fmt.Errorf("%s: %w", path, capture.ErrFileSize)
	}
	return &file{name: path, size: info.Size(), piped: !info.Mode().IsRegular()}, nil
}

// open returns the file's bytes, and what to call after the last.
func (f *file) open() (in io.Reader, done func(), err error) {
	switch {
	case f.copy != nil:
		return f.copy.reader(), func() {}, nil
	case f.piped && f.read:
		return nil, nil, errors.New("a pipe can be read only once")
	}
	f.read = true
	in, done = f.stream, func() {}
	if in == nil {
		opened, err := os.Open(f.name)
		if err != nil {
			return nil, nil, err
		}
		in, done = opened, func() { opened.Close() }
	}
	if !f.piped {
		return io.LimitReader(in, f.size), done, nil
	}
	return in, done, nil
}

// A meter reports the bytes that pass, and stops them when its context ends.
type meter struct {
	ctx         context.Context
	in          io.Reader
	report      func(done, total int64)
	done, total int64
}

func (m *meter) Read(p []byte) (int, error) {
	if err := m.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := m.in.Read(p)
	if m.done += int64(n); m.report != nil {
		m.report(m.done, m.total)
	}
	return n, err
}
