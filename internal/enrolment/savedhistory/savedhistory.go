// Package savedhistory reads copies of the issuer's history as `aee history list`
// writes them, in JSON or CSV, with any number of runs one after the other.
package savedhistory

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
)

// maxEntrySize bounds what is read between two entries. A file may have any number of them.
const maxEntrySize = 1 << 20

var (
	errNotACopy = errors.New("not a copy of the history; save one with `aee history list --format json`, or csv")
	errStopped  = errors.New("stopped")
)

// Read yields the entries of the files, in their order.
func Read(paths ...string) iter.Seq2[*aeev1.HistoryEntry, error] {
	return func(yield func(*aeev1.HistoryEntry, error) bool) {
		for _, path := range paths {
			if err := readFile(path, yield); err != nil {
				if !errors.Is(err, errStopped) {
					yield(nil, err)
				}
				return
			}
		}
	}
}

func readFile(path string, yield func(*aeev1.HistoryEntry, error) bool) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	if err := read(f, func(e *aeev1.HistoryEntry) bool { return yield(e, nil) }); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func read(in io.Reader, yield func(*aeev1.HistoryEntry) bool) error {
	bounded := &io.LimitedReader{R: text.NewReader(in), N: maxEntrySize}
	buffered := bufio.NewReader(bounded)
	head, err := buffered.Peek(64)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	format := readCSV
	if bytes.HasPrefix(bytes.TrimSpace(head), []byte("[")) {
		format = readJSON
	}
	count := 0
	err = format(buffered, func(r record) error {
		entry, err := r.entry()
		if err != nil {
			return err
		}
		if count, bounded.N = count+1, maxEntrySize; !yield(entry) {
			return errStopped
		}
		return nil
	})
	if bounded.N == 0 {
		err = fmt.Errorf("longer than %d KiB", maxEntrySize>>10)
	}
	if err != nil && !errors.Is(err, errNotACopy) {
		return fmt.Errorf("entry %d: %w", count+1, err)
	}
	return err
}

// errCutShort is what a run of `aee history list` that failed leaves behind.
var errCutShort = errors.New("the copy is cut short or damaged here; end it with ] after the last whole entry")

func readJSON(in io.Reader, visit func(record) error) error {
	d := json.NewDecoder(in)
	for {
		if open, err := d.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if open != json.Delim('[') {
			return errCutShort
		}
		for d.More() {
			var r record
			if err := d.Decode(&r); err != nil {
				return fmt.Errorf("%w (%s)", errCutShort, text.Quote(err.Error()))
			}
			if err := visit(r); err != nil {
				return err
			}
		}
		if _, err := d.Token(); err != nil {
			return errCutShort
		}
	}
}

func readCSV(in io.Reader, visit func(record) error) error {
	rows := csv.NewReader(in)
	header, err := rows.Read()
	if err != nil {
		return errNotACopy
	}
	for name := range new(record).columns() {
		if !slices.Contains(header, name) {
			return errNotACopy
		}
	}
	for {
		row, err := rows.Read()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case slices.Equal(row[1:], header[1:]): // the next run's, whose first cell may bear a byte-order mark
			continue
		}
		var r record
		for name, field := range r.columns() {
			*field = unguard(row[slices.Index(header, name)])
		}
		if err := visit(r); err != nil {
			return err
		}
	}
}

// unguard takes off the mark by which text.Cell keeps a formula from a spreadsheet.
func unguard(cell string) string {
	if rest, ok := strings.CutPrefix(cell, "'"); ok && text.Cell(rest) == cell {
		return rest
	}
	return cell
}
