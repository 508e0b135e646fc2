package fleetlist

import (
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/aee-v2x/aee/internal/input/text"
)

func (w *workbook) table(sh sheet) table {
	return table{gaps: gapsHarmless, rows: func(yield func(row, error) bool) {
		r := &sheetReader{workbook: w, yield: yield}
		if err := w.walk(sh.part, r.visit); err != nil && !errors.Is(err, errStop) {
			yield(row{}, err)
		}
	}}
}

// A sheetReader turns a worksheet's tokens into rows.
type sheetReader struct {
	*workbook
	yield func(row, error) bool

	row         row
	column      int
	kind, style string // the current cell's attributes
	formula     bool
	value       cellText
}

func (r *sheetReader) visit(tok xml.Token) error {
	r.value.visit(tok)
	switch e := tok.(type) {
	case xml.StartElement:
		switch e.Name.Local {
		case "row":
			return r.startRow(e)
		case "c":
			return r.startCell(e)
		case "f":
			r.formula = true
		}
	case xml.EndElement:
		switch e.Name.Local {
		case "row":
			if r.row.width() > 0 && !r.yield(r.row, nil) {
				return errStop
			}
		case "c":
			return r.endCell()
		}
	}
	return nil
}

// Rows and cells may leave out their position, and then follow the last.
func (r *sheetReader) startRow(e xml.StartElement) error {
	number := r.row.number + 1
	if ref := attribute(e, "r"); ref != "" {
		n, err := strconv.Atoi(ref)
		if err != nil || n < number {
			return damaged(fmt.Errorf("row %s is out of order", text.Quote(ref)))
		}
		number = n
	}
	if number > maxRows {
		return errTooManyRows
	}
	hidden, _ := strconv.ParseBool(attribute(e, "hidden"))
	r.row, r.column = row{number: number, cells: r.row.cells[:0], hidden: hidden}, -1
	return nil
}

func (r *sheetReader) startCell(e xml.StartElement) error {
	r.kind, r.style, r.formula, r.value = attribute(e, "t"), attribute(e, "s"), false, cellText{text: r.value.text[:0]}
	r.column++
	if ref := attribute(e, "r"); ref != "" {
		column, ok := columnIndex(strings.TrimRightFunc(ref, isDigit))
		if !ok || column < r.column {
			return damaged(fmt.Errorf("cell %s is out of order", text.Quote(ref)))
		}
		r.column = column
	}
	return nil
}

func (r *sheetReader) endCell() error {
	c := newCell(unescape(string(r.value.text)))
	switch {
	case c.empty() && r.formula && r.kind != "str":
		c.damage = errNoValue
	case c.empty():
	case r.kind == "s":
		s, ok := r.strings.at(c.text)
		if !ok {
			return damaged(fmt.Errorf("row %d refers to a missing text", r.row.number))
		}
		c = newCell(s)
	case r.kind == "b":
		c.text = strconv.FormatBool(c.text == "1")
	case r.kind == "d":
		c.damage = errDate(c.text)
	case r.kind == "n" || r.kind == "":
		c = r.format(r.style).cell(c.text)
	}
	const maxColumns = 1024
	switch {
	case c.empty():
		return nil
	case r.column < len(r.row.cells):
		return damaged(fmt.Errorf("row %d has a misplaced cell", r.row.number))
	case r.column >= maxColumns:
		return fmt.Errorf("row %d has more than %d columns; save the list in a workbook of its own", r.row.number, maxColumns)
	}
	r.row.cells = append(append(r.row.cells, make([]cell, r.column-len(r.row.cells))...), c)
	return nil
}

// A cellText gathers the text of a cell or a shared string.
type cellText struct {
	text             []byte
	inside, phonetic bool
}

func (c *cellText) visit(tok xml.Token) {
	switch e := tok.(type) {
	case xml.StartElement:
		c.phonetic = c.phonetic || e.Name.Local == "rPh"
		c.inside = !c.phonetic && (e.Name.Local == "t" || e.Name.Local == "v")
	case xml.EndElement:
		c.phonetic = c.phonetic && e.Name.Local != "rPh"
		c.inside = false
	case xml.CharData:
		// Longer text is neither an ID nor a heading. The mark keeps it so.
		const longest = 256
		if room := longest - len(c.text); c.inside && len(e) <= room {
			c.text = append(c.text, e...)
		} else if c.inside && room >= 0 {
			c.text = append(append(c.text, e[:room]...), "…"...)
		}
	}
}

// sharedStrings is the table that text cells refer to, packed end to end.
type sharedStrings struct {
	text strings.Builder
	ends []uint32
}

func (s *sharedStrings) at(index string) (string, bool) {
	i, err := strconv.Atoi(index)
	if err != nil || i < 0 || i+1 >= len(s.ends) {
		return "", false
	}
	return s.text.String()[s.ends[i]:s.ends[i+1]], true
}

var escapes = regexp.MustCompile(`(_x[0-9A-Fa-f]{4}_)+`)

// unescape undoes a workbook's way of writing any UTF-16 code unit, such as
// _x000D_ for a carriage return (ECMA-376, ST_Xstring).
func unescape(s string) string {
	if !strings.Contains(s, "_x") {
		return s
	}
	return escapes.ReplaceAllStringFunc(s, func(run string) string {
		var units []uint16
		for escape := range slices.Chunk([]byte(run), len("_x000D_")) {
			unit, _ := strconv.ParseUint(string(escape[2:6]), 16, 16) // the pattern admits only hex
			units = append(units, uint16(unit))
		}
		return string(utf16.Decode(units))
	})
}

func (w *workbook) readStrings(part string) error {
	const maxTable = 96 << 20
	s := &w.strings
	s.ends = []uint32{0}
	var value cellText
	return w.walk(part, func(tok xml.Token) error {
		value.visit(tok)
		if e, ok := tok.(xml.EndElement); ok && e.Name.Local == "si" {
			s.text.WriteString(unescape(string(value.text)))
			s.ends, value.text = append(s.ends, uint32(s.text.Len())), value.text[:0]
		}
		if s.text.Len()+4*len(s.ends) > maxTable {
			return fmt.Errorf("the workbook has more than %d MiB of text; save the list as CSV", maxTable>>20)
		}
		return nil
	})
}

// A numberFormat is how a cell shows its number, as far as that bears on an ID.
type numberFormat struct {
	digits  int  // the format 000000000 shows leading zeros
	altered bool // it shows a date, or adds characters of its own
}

var plainNumberFormat = regexp.MustCompile(`^(?i:general|@|[#,0.]+(E\+0+)?)$`)

func (w *workbook) readFormats(part string) error {
	custom := map[string]string{}
	return w.elements(part, func(e xml.StartElement, section string) {
		id := attribute(e, "numFmtId")
		switch {
		case section == "numFmts" && e.Name.Local == "numFmt":
			custom[id] = attribute(e, "formatCode")
		case section == "cellXfs" && e.Name.Local == "xf":
			var f numberFormat
			if code, ok := custom[id]; !ok {
				n, _ := strconv.Atoi(id) // built in; 12 to 22 and 27 to 36 are fractions and dates
				f.altered = n >= 12 && n <= 36 || n >= 45 && n <= 47
			} else if strings.Trim(code, "0") == "" {
				f.digits = min(len(code), 100)
			} else {
				f.altered = len(code) > 100 || !plainNumberFormat.MatchString(code)
			}
			w.formats = append(w.formats, f)
		}
	})
}

func (w *workbook) format(style string) numberFormat {
	if i, err := strconv.Atoi(style); err == nil && i >= 0 && i < len(w.formats) {
		return w.formats[i]
	}
	return numberFormat{}
}

var errAltered = errors.New("the cell holds a number and shows it as a date or with other characters; " + retype)

func (f numberFormat) cell(stored string) cell {
	const exactBelow = 1e15 // a spreadsheet keeps 15 digits
	n, err := strconv.ParseFloat(stored, 64)
	switch {
	case f.altered:
		return cell{text: stored, damage: errAltered}
	case err != nil || n != math.Trunc(n) || n < 0 || n >= exactBelow:
		return cell{text: stored, damage: errRounded(stored)}
	}
	return cell{text: fmt.Sprintf("%0*d", f.digits, int64(n)), numeric: f.digits <= 1}
}
