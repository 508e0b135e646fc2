package capture

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/aee-v2x/aee/internal/input/text"
)

const (
	separators  = ",;\t|"
	maxPreamble = 100 // lines above the header
	maxColumns  = 1000
	maxRowLines = 100
)

// A table streams the named columns of a CSV file. The first of them is a time.
type table struct {
	names  []string
	source *source
	lines  *bufio.Reader
	comma  byte
	held   string // the header's line, until it is read again as a row
	line   int    // where the last row began
	passed int    // lines taken so far
	index  []int  // of each named column
	cells  []string
	err    error
}

func newTable(r io.Reader, names ...string) *table {
	s := &source{r: text.NewReader(r)}
	return &table{names: names, source: s, lines: bufio.NewReader(s), cells: make([]string, len(names))}
}

// next returns the cells of the next row, which last until the next call.
func (t *table) next() ([]string, error) {
	if t.index == nil && t.err == nil {
		t.err = t.findHeader()
	}
	for t.err == nil {
		row, err := t.read()
		if t.err = err; err != nil {
			break
		}
		if blank(row) || slices.Equal(t.columns(row), t.index) {
			continue // the header recurs where files were joined
		}
		t.source.row = 0
		for i, column := range t.index {
			if column >= len(row) {
				return nil, RowError{fmt.Errorf("line %d has no %s column", t.line, t.names[i])}
			}
			t.cells[i] = clean(row[column])
		}
		return t.cells, nil
	}
	return nil, t.err
}

// findHeader skips any title, and learns the separator from the header.
func (t *table) findHeader() error {
	for ; t.passed < maxPreamble; t.passed++ {
		line, err := t.lines.ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		for _, t.comma = range []byte(separators) {
			row, _ := split(line, t.comma)
			if t.index = t.columns(row); t.index == nil {
				t.index = t.headless(row)
			}
			if t.index != nil {
				t.held = line
				return t.checkRepeats(row)
			}
		}
		if err != nil {
			break
		}
	}
	return fmt.Errorf("%w; the file must be CSV with the columns %s", ErrNoHeader, strings.Join(t.names, ", "))
}

// read returns the next row, which spans lines while a quote is open.
func (t *table) read() ([]string, error) {
	t.line = t.passed + 1
	var record string
	for range maxRowLines {
		line := t.held
		if t.held = ""; line == "" {
			var err error
			switch line, err = t.lines.ReadString('\n'); {
			case errors.Is(err, io.EOF) && line == "" && record != "":
				return nil, t.openQuote()
			case err != nil && (line == "" || !errors.Is(err, io.EOF)):
				return nil, err
			}
		}
		t.passed++
		record += line
		switch row, closed := split(record, t.comma); {
		case len(row) > maxColumns:
			return nil, fmt.Errorf("line %d has more than %d columns", t.line, maxColumns)
		case closed:
			return row, nil
		}
	}
	return nil, t.openQuote()
}

func (t *table) openQuote() error {
	return fmt.Errorf("line %d: a quote is not closed; close it, or remove it", t.line)
}

// split cuts a record at the commas outside quotes, and leaves the quotes for
// clean. Package csv either refuses a quote inside a cell, as in ="0010", or lets
// an open one swallow the rest of the file without a word.
func split(record string, comma byte) (cells []string, closed bool) {
	start, leading, quoted, inside := 0, true, false, false
	for i := 0; i < len(record) && len(cells) < maxColumns; i++ {
		switch c := record[i]; {
		case c == comma && !inside:
			cells, start, leading, quoted = append(cells, record[start:i]), i+1, true, false
		case c == '"' && (quoted || leading):
			quoted, inside = true, !inside
		case c != ' ':
			leading = false
		}
	}
	return append(cells, record[start:]), !inside
}

// columns returns where row has each name, or nil if it is not a header.
func (t *table) columns(row []string) []int {
	var index []int
	for _, name := range t.names {
		i := slices.IndexFunc(row, func(cell string) bool { return isName(cell, name) })
		if i < 0 {
			return nil
		}
		index = append(index, i)
	}
	return index
}

// headless recognises a first row of data in the documented column order.
func (t *table) headless(row []string) []int {
	if len(row) != len(t.names) {
		return nil
	}
	if _, err := parseTime(clean(row[0])); err != nil {
		return nil
	}
	if data, err := parseHex(clean(row[len(row)-1])); err != nil || len(data) == 0 {
		return nil
	}
	return t.columns(t.names)
}

func (t *table) checkRepeats(header []string) error {
	for i, name := range t.names {
		if slices.ContainsFunc(header[t.index[i]+1:], func(cell string) bool { return isName(cell, name) }) {
			return fmt.Errorf("line %d names the column %s twice; remove one", t.passed+1, name)
		}
	}
	return nil
}

// isName takes "Time (ms)" for time_ms.
func isName(cell, name string) bool {
	return len(cell) < 4*len(name)+16 && strings.EqualFold(keep(cell, isAlphanumeric), keep(name, isAlphanumeric))
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

func blank(row []string) bool {
	return !slices.ContainsFunc(row, func(cell string) bool { return clean(cell) != "" })
}

// blame says that the i-th cell of the last row is at fault.
func (t *table) blame(i int, err error) error {
	return RowError{fmt.Errorf("line %d: %s %s %w", t.line, t.names[i], text.Quote(t.cells[i]), err)}
}

// A source holds a file to the limits, and turns every line end into LF.
type source struct {
	r       io.Reader
	total   int64
	row     int // bytes read since the last row
	afterCR bool
}

func (s *source) Read(p []byte) (int, error) {
	switch {
	case s.total > MaxSize:
		return 0, ErrFileSize
	case s.row > MaxRow:
		return 0, fmt.Errorf("%d MiB went by without a whole row; check that this is the right file", MaxRow>>20)
	}
	n, err := s.r.Read(p)
	s.total += int64(n)
	s.row += n
	out := p[:0]
	for _, b := range p[:n] {
		switch {
		case b == '\r':
			out = append(out, '\n')
		case b != '\n' || !s.afterCR:
			out = append(out, b)
		}
		s.afterCR = b == '\r'
	}
	return len(out), err
}
