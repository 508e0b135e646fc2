package inspect

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/recording"
)

// captureKind is as the first release worded it, since programs tell files apart by it.
const captureKind = "Capture: `aee receive` verifies it"

// rowTimes sums up the times of a file's rows, which may be in any order.
type rowTimes struct {
	count       int
	first, last time.Time
}

func (t *rowTimes) add(at time.Time) {
	if t.count++; t.count == 1 || at.Before(t.first) {
		t.first = at
	}
	if at.After(t.last) {
		t.last = at
	}
}

func (t *rowTimes) item(kind, rows string) Item {
	return item(kind, rows, fmt.Sprint(t.count), "first", cli.Time(t.first), "last", cli.Time(t.last))
}

// table explains a capture in CSV or a traffic file, which it streams.
func table(start []byte, in io.Reader) ([]Item, error) {
	kind, rows := captureKind, "frames"
	var next func() (time.Time, error)
	if _, err := capture.NewTrafficReader(bytes.NewReader(start)).Read(); err == nil {
		kind, rows = "Traffic file", "messages"
		reader := capture.NewTrafficReader(in)
		next = func() (time.Time, error) { row, err := reader.Read(); return row.Time, err }
	} else {
		reader := capture.NewReader(in)
		next = func() (time.Time, error) { row, err := reader.Read(); return row.Time, err }
	}
	for times := new(rowTimes); ; {
		at, err := next()
		if errors.Is(err, io.EOF) {
			return []Item{times.item(kind, rows)}, nil
		}
		if err != nil {
			return nil, err
		}
		times.add(at)
	}
}

// frames explains a capture in any other form, with the packets that are not AEE's.
func frames(ctx context.Context, r *recording.Recording) ([]Item, error) {
	var times rowTimes
	for frame, err := range r.Frames(ctx) {
		if err != nil {
			return nil, err
		}
		times.add(frame.Time)
	}
	it, contents := times.item(captureKind, "frames"), r.Contents()
	var others []string
	for _, kind := range slices.Sorted(maps.Keys(contents.Skipped)) {
		others = append(others, fmt.Sprint(contents.Skipped[kind], " ", kind))
	}
	it = it.with("other packets", strings.Join(others, "; "))
	if contents.Passed > 0 {
		it = it.with("damage", text.Count(contents.Passed, "byte"))
	}
	if contents.CutShort != nil {
		it = it.with("end", "cut short or damaged")
	}
	return []Item{it}, nil
}
