// Package recording reads the frames of captures in every form: pcap, pcapng or
// CSV, told apart by content, perhaps gzipped, from files or from a pipe.
package recording

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/aee-v2x/aee/internal/radio/capture"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// A Recording is some captures, taken one after the other.
type Recording struct {
	// Progress, if set, is told the bytes read so far. The total is 0 until
	// every pipe has been read once.
	Progress func(done, total int64)

	files    []*file
	spool    *spool // nil unless it is kept
	contents Contents
}

// A Frame is a frame as it was heard. Its data lasts until the next is read.
type Frame struct {
	capture.Frame
	Receiver Receiver
}

// A Receiver is one interface of one file: what has a clock of its own.
type Receiver struct{ File, Interface int32 }

// Compare puts receivers in the order in which they are read.
func (r Receiver) Compare(other Receiver) int {
	return cmp.Or(cmp.Compare(r.File, other.File), cmp.Compare(r.Interface, other.Interface))
}

// Open returns the recording made of these files. It refuses at once a path that
// cannot be read.
func Open(paths []string, stdin io.Reader) (*Recording, error) {
	r := new(Recording)
	for i, path := range paths {
		if path == Stdin && slices.Contains(paths[:i], Stdin) {
			return nil, errors.New("standard input can be read only once; give - once")
		}
		f, err := newFile(path, stdin)
		if err != nil {
			return nil, err
		}
		f.oneOfSeveral = len(paths) > 1
		r.files = append(r.files, f)
	}
	return r, nil
}

// FromReader returns the recording of one capture that is not a file, or is open already.
func FromReader(name string, r io.Reader) *Recording {
	return &Recording{files: []*file{{name: name, stream: r, piped: true}}}
}

// Keep makes the recording readable more than once, until release is called.
// What comes from a pipe, or is slow to unpack, is copied to a temporary file as
// it is first read.
func (r *Recording) Keep() (release func()) {
	r.spool = new(spool)
	return func() {
		r.spool.close()
		r.spool = nil
		for _, f := range r.files {
			f.copy = nil
		}
	}
}

// Frames yields the frames in the order of the files. Other packets are counted
// in [Recording.Contents]. It ends at an error, unless that is a [capture.RowError].
func (r *Recording) Frames(ctx context.Context) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		r.contents = Contents{}
		meter := &meter{ctx: ctx, report: r.Progress, total: r.size()}
		for i, f := range r.files {
			for frame, err := range f.frames(meter, r.spool, &r.contents) {
				if err != nil {
					err = fmt.Errorf("%s: %w", f.name, err)
				}
				frame.Receiver.File = int32(i)
				if _, isRow := errors.AsType[capture.RowError](err); !yield(frame, err) || err != nil && !isRow {
					return
				}
			}
		}
	}
}

func (r *Recording) size() (total int64) {
	for _, f := range r.files {
		switch {
		case f.copy != nil:
			total += f.copy.size
		case f.piped:
			return 0
		default:
			total += f.size
		}
	}
	return total
}

// Contents returns what the latest reading came across.
func (r *Recording) Contents() Contents { return r.contents }

// Name returns a receiver's file, and its interface if that file has several.
func (r *Recording) Name(receiver Receiver) string {
	f := r.files[receiver.File]
	if f.severalInterfaces {
		return fmt.Sprintf("%s, interface %d", f.name, receiver.Interface)
	}
	return f.name
}
