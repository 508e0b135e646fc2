package capture

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/aee-v2x/aee/internal/text"
)

const (
	separators  = ",;\t|"
	maxPreamble = 100 // lines above the header
	maxColumns  = 1000
)

// A table streams the named columns of a CSV file. The first of them is a time.
type table struct {
	names  []string
	source *source
	rows   *csv.Reader
	above  int   // lines that rows has not seen
	index  []int // of each named column
	cells  []string
	err    error
}

func newTable(r io.Reader, names ...string) *table {
	return &table{names: names, source: &source{r: text.NewReader(r)}, cells: make([]string, len(names))}
}

// next returns the cells of the next row, which last until the next call.
func (t *table) next() ([]string, error) {
	if t.rows == nil && t.err == nil {
		t.err = t.findHeader()
	}
	for t.err == nil {
		t.source.row = 0
		row, err := t.rows.Read()
		if err != nil {
			t.err = t.explain(err)
			break
		}
		if blank(row) || slices.Equal(t.columns(row), t.index) {
			continue // the header recurs where files were joined
		}
		for i, column := range t.index {
			if column >= len(row) {
				return nil, fmt.Errorf("line %d has no %s column", t.line(), t.names[i])
			}
			t.cells[i] = clean(row[column])
		}
		return t.cells, nil
	}
	return nil, t.err
}

// findHeader skips any title, and learns the separator from the header.
func (t *table) findHeader() error {
	lines := bufio.NewReader(t.source)
	for ; t.above < maxPreamble; t.above++ {
		line, err := lines.ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return t.explain(err)
		}
		for _, separator := range separators {
			if strings.Count(line, string(separator)) >= maxColumns {
				return fmt.Errorf("line %d has more than %d columns", t.above+1, maxColumns)
			}
			row, _ := newCSV(strings.NewReader(line), separator).Read() // a title need not be CSV
			if t.index = t.columns(row); t.index == nil {
				t.index = t.headless(row)
			}
			if t.index != nil {
				t.rows = newCSV(io.MultiReader(strings.NewReader(line), lines), separator)
				return t.checkRepeats(row)
			}
		}
		if err != nil {
			break
		}
	}
	return fmt.Errorf("found no header; the file must be CSV with the columns %s", strings.Join(t.names, ", "))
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
			return fmt.Errorf("line %d names the column %s twice; remove one", t.above+1, name)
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

func (t *table) line() int {
	line, _ := t.rows.FieldPos(0)
	return t.above + line
}

// blame says that the i-th cell of the last row is at fault.
func (t *table) blame(i int, err error) error {
	return fmt.Errorf("line %d: %s %s %w", t.line(), t.names[i], text.Quote(t.cells[i]), err)
}

func (t *table) explain(err error) error {
	if bad, ok := errors.AsType[*csv.ParseError](err); ok {
		return fmt.Errorf("line %d: %w; a cell that holds a quote must be quoted, with that quote doubled", t.above+bad.StartLine, bad.Err)
	}
	return err
}

// newCSV is strict about quotes: one left open would otherwise swallow the
// rows after it without a word.
func newCSV(r io.Reader, separator rune) *csv.Reader {
	rows := csv.NewReader(r)
	rows.Comma = separator
	rows.FieldsPerRecord = -1
	rows.TrimLeadingSpace = separator != '\t'
	rows.ReuseRecord = true
	return rows
}

// A source holds a file to the limits, and turns every line end into LF.
type source struct {
	r       io.Reader
	total   int64
	row     int // bytes read since the table began its row
	afterCR bool
}

func (s *source) Read(p []byte) (int, error) {
	switch {
	case s.total > MaxSize:
		return 0, errFileSize
	case s.row > MaxRow:
		return 0, fmt.Errorf("a row is longer than %d MiB; this is not a recording, or a quote was left open", MaxRow>>20)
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
