// Package fleetlist reads vehicle IDs from lists as offices save them: text
// with any common separator and encoding, or an Excel workbook.
//
// It would rather refuse than guess. What it skips or doubts, it reports.
package fleetlist

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"slices"

	"github.com/aee-v2x/aee/pkg/aee"
)

// Limits of a list.
const (
	maxFileSize = 512 << 20
	maxRows     = 3_000_000
	maxRowSize  = 64 << 10
	maxPiped    = 64 << 20 // a workbook from a pipe, which must be held in memory
)

var (
	errTooLarge    = fmt.Errorf("larger than %d MiB; split the list", maxFileSize>>20)
	errTooManyRows = fmt.Errorf("more than %d rows; split the list", maxRows)
	errEmpty       = errors.New("no vehicle IDs in it")
)

// Options settle what a file leaves open.
type Options struct {
	Column string // a heading, a number from 1, or a spreadsheet's column letter
	Sheet  string // a workbook's sheet, by name
}

// A List is the result of reading a whole file.
type List struct {
	IDs      []aee.VehicleID // in the file's order, each once; never empty
	Warnings []string        // a few lines, safe for a terminal
}

// A row is a line or a sheet's row, with its cells trimmed.
type row struct {
	number int // from 1, as an editor or a spreadsheet shows it
	cells  []cell
	hidden bool
	// swallowed is set when a quoted cell runs over lines that hold a VIN.
	swallowed bool
}

// A table yields the rows that are not empty. A row's cells are valid only
// until the next row.
type table struct {
	rows iter.Seq2[row, error]
	// gaps says what a row with fewer or more cells than the others means.
	gaps gaps
}

type gaps int

const (
	gapsHarmless gaps = iota // a workbook: each cell knows its column
	gapsDoubtful             // separated text: a cell may have slipped
	gapsFatal                // text aligned with spaces: an empty cell shifts the rest
)

// Read reads and checks the whole list at path. The error is an
// [*fs.PathError] if the file could not be read at all.
func Read(path string, opts Options) (*List, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	var in io.Reader = struct{ io.Reader }{f} // a pipe cannot seek
	if info.Mode().IsRegular() {
		in = io.NewSectionReader(f, 0, info.Size())
	}
	list, err := read(in, opts)
	if _, unreadable := errors.AsType[*fs.PathError](err); err != nil && !unreadable {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return list, err
}

type sizedReaderAt interface {
	io.ReaderAt
	Size() int64
}

func read(in io.Reader, opts Options) (*List, error) {
	file, seekable := in.(sizedReaderAt)
	if seekable && file.Size() > maxFileSize {
		return nil, errTooLarge
	}
	buffered := bufio.NewReader(&boundedReader{in, maxFileSize, errTooLarge})
	magic, err := buffered.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch string(magic) {
	case "PK\x03\x04":
		if !seekable {
			data, err := io.ReadAll(&boundedReader{buffered, maxPiped, errors.New("a workbook this large cannot be piped; name the file")})
			if err != nil {
				return nil, err
			}
			file = bytes.NewReader(data)
		}
		return readWorkbook(file, opts)
	case "\xd0\xcf\x11\xe0":
		return nil, errors.New("an old .xls workbook, or one with a password; save it as .xlsx without one, or as CSV")
	case "%PDF":
		return nil, errors.New("a PDF document; export the list as .xlsx or CSV")
	}
	if opts.Sheet != "" {
		return nil, errors.New("a text file has no sheets; leave out --sheet")
	}
	return readText(buffered, opts.Column)
}

// A boundedReader fails with err once more than left bytes have been read.
type boundedReader struct {
	r    io.Reader
	left int64
	err  error
}

func (b *boundedReader) Read(p []byte) (int, error) {
	n, err := b.r.Read(p)
	if b.left -= int64(n); b.left < 0 {
		return 0, b.err
	}
	return n, err
}

// at returns the cell in a column, which is empty past the row's end.
func (r row) at(column int) cell {
	if column < len(r.cells) {
		return r.cells[column]
	}
	return cell{}
}

// label returns the text of the row's first cell that holds something.
func (r row) label() string { return r.cells[slices.IndexFunc(r.cells, filled)].text }

// width counts the cells up to the last that holds something.
func (r row) width() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1].empty() {
		n--
	}
	return n
}
