package fleetlist

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
)

// A separator is the character between cells, or one of two ways to use spaces.
type separator string

const (
	aligned separator = "  " // two spaces or more
	spaced  separator = " "
)

// Excel writes and obeys a first line such as "sep=;".
var declaredSeparator = regexp.MustCompile(`^"?(?i:sep)=([^"\r\n])"?[,;\t]*(\r|\n|$)`)

// A list that was pasted from a chat or a wiki may come between fences.
var codeFence = regexp.MustCompile("^```[a-z]*$")

func readText(in io.Reader, column string) (*List, error) {
	const headSize = 4 * maxRowSize
	buffered := bufio.NewReaderSize(text.NewReader(in), headSize)
	head, err := buffered.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch start := bytes.TrimSpace(head); {
	case isBinary(head):
		return nil, errors.New("not a text file; save the list as CSV or .xlsx")
	case bytes.HasPrefix(start, []byte("<")), bytes.HasPrefix(start, []byte("{")):
		return nil, errors.New("HTML, XML, JSON or rich text, not a table; save the list as CSV or .xlsx")
	}
	sep, s, err := guessSeparator(head, column)
	// The head may end inside a row, so an error after some rows is left for
	// the full pass to confirm.
	if err != nil && (len(head) < headSize || len(s) < 2) {
		return nil, err
	}
	l, err := s.layout(column)
	if err != nil {
		return nil, err
	}
	return collect(textTable(buffered, sep), l)
}

// isBinary lets a few control characters pass: databases export them in notes.
func isBinary(head []byte) bool {
	controls := 0
	for _, b := range head {
		if b < ' ' && b != '\t' && b != '\r' && b != '\n' {
			controls++
		}
	}
	return controls > 1+len(head)/16
}

// guessSeparator returns the separator that sets the most IDs and headings
// free, and the sample that it gives. Counting characters instead would be
// misled by decimal commas and addresses.
func guessSeparator(head []byte, column string) (best separator, s sample, err error) {
	candidates := []separator{"\t", ";", ",", "|", aligned, spaced}
	if m := declaredSeparator.FindSubmatch(head); m != nil {
		candidates = []separator{separator(m[1])}
	}
	bestScore, bestSplit := -1, 0
	for _, sep := range candidates {
		rows, rowsErr := takeSample(textTable(bytes.NewReader(head), sep))
		score, split := rows.score(column)
		if sep == aligned || sep == spaced {
			// Spaces also occur within cells, so they must do far better.
			score, split = score/2, 0
		}
		if score > bestScore || score == bestScore && split > bestSplit {
			best, s, err, bestScore, bestSplit = sep, rows, rowsErr, score, split
		}
	}
	return best, s, err
}

// score weighs the most telling cell of each row, and counts the rows that split.
func (s sample) score(column string) (score, split int) {
	column = fold(column)
	for _, r := range s {
		switch {
		case slices.ContainsFunc(r.cells, func(c cell) bool {
			name := fold(c.text)
			return holdsVIN(c) || headingRanks[name] != rankNone || name != "" && name == column
		}):
			score += 4
		case slices.ContainsFunc(r.cells, cell.likeID):
			score += 2
		}
		if len(r.cells) > 1 {
			split++
		}
	}
	return score, split
}

func textTable(in io.Reader, sep separator) table {
	t := table{gaps: gapsDoubtful}
	if sep == aligned || sep == spaced {
		t.gaps = gapsFatal
	}
	t.rows = func(yield func(row, error) bool) {
		s := &splitter{lines: bufio.NewScanner(in), sep: sep}
		s.lines.Buffer(make([]byte, maxRowSize), maxRowSize)
		s.lines.Split(scanLines)
		for {
			r, err := s.row()
			if errors.Is(err, io.EOF) {
				return
			}
			if err != nil {
				yield(row{}, err)
				return
			}
			if r.width() > 0 && !yield(r, nil) {
				return
			}
		}
	}
	return t
}

// scanLines splits at LF, CR LF and a lone CR.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	i := bytes.IndexAny(data, "\r\n")
	switch {
	case i >= 0 && bytes.HasPrefix(data[i:], []byte("\r\n")):
		return i + 2, data[:i], nil
	case i >= 0 && (data[i] == '\n' || i+1 < len(data) || atEOF):
		return i + 1, data[:i], nil
	case atEOF && len(data) > 0:
		return len(data), data, nil
	}
	return 0, nil, nil
}

// A splitter cuts lines into cells. Package csv does not serve: when strict it
// refuses padding around quotes and ="007", and when lazy it lets one stray
// quote swallow the rest of the file without a word.
type splitter struct {
	lines  *bufio.Scanner
	sep    separator
	number int
	cells  []cell
}

func (s *splitter) line() (string, error) {
	if s.number++; s.lines.Scan() {
		if s.number > maxRows {
			return "", errTooManyRows
		}
		return s.lines.Text(), nil
	}
	switch err := s.lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return "", fmt.Errorf("row %d is longer than %d KiB; put each vehicle on a line of its own", s.number, maxRowSize>>10)
	case err != nil:
		return "", err
	}
	return "", io.EOF
}

func (s *splitter) row() (row, error) {
	rest, err := s.line()
	r := row{number: s.number}
	if err != nil || isRule(rest) || r.number == 1 && declaredSeparator.MatchString(rest) {
		return r, err
	}
	s.cells = s.cells[:0]
	rest = strings.TrimRight(rest, " ")
	for more := true; more; {
		var quoted, plain string
		if rest = strings.TrimLeft(rest, " \ufeff"); strings.HasPrefix(rest, `"`) {
			if quoted, rest, err = s.quoted(rest[1:], r); err != nil {
				return r, err
			}
		}
		plain, rest, more = strings.Cut(rest, string(s.sep))
		// A cell of several lines may be two stray quotes that have paired up.
		if strings.Contains(quoted, "\n") {
			if strings.TrimSpace(plain) != "" {
				return r, errUnclosed(r)
			}
			r.swallowed = r.swallowed || slices.ContainsFunc(words(quoted), likeVIN)
		}
		s.cells = append(s.cells, newCell(quoted+plain))
	}
	r.cells = s.cells
	return r, nil
}

// isRule reports whether a line only divides a table or frames it.
func isRule(line string) bool {
	if strings.Trim(line, "-=_+|: \t") != "" {
		return strings.HasPrefix(line, "`") && codeFence.MatchString(line)
	}
	return strings.Contains(line, "--") || strings.Contains(line, "==") || strings.Contains(line, "__")
}

// quoted reads up to the closing quote, over as many lines as it takes.
func (s *splitter) quoted(rest string, r row) (content, after string, err error) {
	var b strings.Builder
	for {
		part, tail, closed := strings.Cut(rest, `"`)
		b.WriteString(part)
		switch {
		case closed && strings.HasPrefix(tail, `"`):
			b.WriteByte('"')
			rest = tail[1:]
		case closed:
			return b.String(), tail, nil
		default:
			const maxLines = 1000
			b.WriteByte('\n')
			if rest, err = s.line(); errors.Is(err, io.EOF) || b.Len() > maxRowSize || s.number-r.number > maxLines {
				return "", "", errUnclosed(r)
			} else if err != nil {
				return "", "", err
			}
		}
	}
}

func errUnclosed(r row) error {
	return fmt.Errorf(`row %d: a cell opens with " and is not closed; remove the quote or add its partner`, r.number)
}
