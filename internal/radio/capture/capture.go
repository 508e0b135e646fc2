// Package capture writes captures, which hold frames as a receiver heard them,
// and reads those in CSV. It also reads traffic files, which hold the unsigned
// payloads of many stations. Both are streamed, and are read in any form that
// an editor or a spreadsheet may have saved them in.
package capture

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/radio/carrier"
)

// Limits of a recording, in bytes.
const (
	MaxSize = 16 << 30
	MaxRow  = 1 << 20
)

// ErrNoHeader means that a file is not the table that was asked for.
var ErrNoHeader = errors.New("found no header")

// A RowError is about one row. The rows after it can still be read.
type RowError struct{ error }

// Unwrap returns the cause.
func (e RowError) Unwrap() error { return e.error }

// A Frame is one row of a capture.
type Frame struct {
	Time time.Time // on the receiver's clock
	Data []byte
	From carrier.Address // written to pcap, and never read: nothing vouches for it
}

// A Reader reads a capture.
type Reader struct{ table *table }

// NewReader returns a Reader of the columns time_ms and frame.
func NewReader(r io.Reader) *Reader { return &Reader{newTable(r, "time_ms", "frame")} }

// Read returns the next frame, or io.EOF. Other errors name their line.
func (r *Reader) Read() (Frame, error) {
	cells, err := r.table.next()
	if err != nil {
		return Frame{}, err
	}
	var f Frame
	if f.Time, err = parseTime(cells[0]); err != nil {
		return Frame{}, r.table.blame(0, err)
	}
	if f.Data, err = parseHex(cells[1]); err != nil {
		return Frame{}, r.table.blame(1, err)
	}
	return f, nil
}

// Traffic is one row of a traffic file.
type Traffic struct {
	Time    time.Time
	Station string
	Payload []byte
}

// A TrafficReader reads a traffic file.
type TrafficReader struct{ table *table }

// NewTrafficReader returns a TrafficReader of the columns time_ms, station and
// payload.
func NewTrafficReader(r io.Reader) *TrafficReader {
	return &TrafficReader{newTable(r, "time_ms", "station", "payload")}
}

// Read returns the next message, or io.EOF. Other errors name their line.
func (r *TrafficReader) Read() (Traffic, error) {
	cells, err := r.table.next()
	if err != nil {
		return Traffic{}, err
	}
	var t Traffic
	if t.Time, err = parseTime(cells[0]); err != nil {
		return Traffic{}, r.table.blame(0, err)
	}
	if t.Station, err = parseStation(cells[1]); err != nil {
		return Traffic{}, r.table.blame(1, err)
	}
	if t.Payload, err = parseHex(cells[2]); err != nil {
		return Traffic{}, r.table.blame(2, err)
	}
	return t, nil
}

// Open opens a recording, and refuses at once one that is past MaxSize.
func Open(path string) (*os.File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err == nil && info.Size() > MaxSize {
		f.Close()
		return nil, fmt.Errorf("%s: %w", path, ErrFileSize)
	}
	return f, nil
}

// ErrFileSize means that a file is past MaxSize.
var ErrFileSize = fmt.Errorf("%w: a recording may have %d GiB; split it", files.ErrTooLarge, MaxSize>>30)
