package cli

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// sheetRows is the most that Excel opens on one sheet.
const sheetRows = 1 << 20

const (
	xmlHeader     = `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>` + "\n"
	sheetSchema   = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
	packageSchema = "http://schemas.openxmlformats.org/package/2006"
	relationKinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	contentKinds  = "application/vnd.openxmlformats-officedocument.spreadsheetml"

	// Style 1 is the number format "text", which keeps a cell so when it is edited.
	workbookStyles = `<styleSheet xmlns="` + sheetSchema + `"><fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>` +
		`<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>` +
		`<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>` +
		`<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>` +
		`<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>` +
		`<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>` +
		`<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`
	sheetStart = `<worksheet xmlns="` + sheetSchema + `"><sheetViews><sheetView workbookViewId="0">` +
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>` +
		`<cols><col min="1" max="%d" width="24" customWidth="1" style="1"/></cols><sheetData>`
	// Without this, Excel offers on each cell of digits to turn it into a number.
	sheetEnd = `</sheetData><ignoredErrors><ignoredError sqref="A1:XFD1048576" numberStoredAsText="1"/></ignoredErrors></worksheet>`
)

// workbook writes rows as an .xlsx file (ECMA-376) whose every cell is text, so
// that none becomes a number, a date or a formula. It holds one row at a time.
type workbook struct {
	archive      *zip.Writer
	rowsPerSheet int

	header       []string
	sheet        io.Writer
	sheets, rows int
	line         bytes.Buffer
}

// write adds a row. The first is the header, which each further sheet repeats.
func (w *workbook) write(record []string) error {
	if w.header == nil {
		w.header = record
		return w.startSheet()
	}
	if w.rows == w.rowsPerSheet {
		if _, err := io.WriteString(w.sheet, sheetEnd); err != nil {
			return err
		}
		if err := w.startSheet(); err != nil {
			return err
		}
	}
	return w.writeRow(record)
}

func (w *workbook) startSheet() (err error) {
	w.sheets, w.rows = w.sheets+1, 0
	if w.sheet, err = w.add(fmt.Sprintf("xl/worksheets/sheet%d.xml", w.sheets), fmt.Sprintf(sheetStart, len(w.header))); err != nil {
		return err
	}
	return w.writeRow(w.header)
}

func (w *workbook) writeRow(record []string) error {
	w.rows++
	w.line.Reset()
	fmt.Fprintf(&w.line, `<row r="%d">`, w.rows)
	for i, value := range record {
		if value == "" {
			continue
		}
		fmt.Fprintf(&w.line, `<c r="%s%d" s="1" t="inlineStr"><is><t xml:space="preserve">`, columnLetters(i), w.rows)
		// _x0041_ would be read as an escape for A.
		if err := xml.EscapeText(&w.line, []byte(escapeLike.ReplaceAllString(value, "_x005F_${1}"))); err != nil {
			return err
		}
		w.line.WriteString("</t></is></c>")
	}
	w.line.WriteString("</row>")
	_, err := w.line.WriteTo(w.sheet)
	return err
}

var escapeLike = regexp.MustCompile(`_(x[0-9A-Fa-f]{4})`)

func columnLetters(i int) string {
	if i < 26 {
		return string(rune('A' + i))
	}
	return columnLetters(i/26-1) + columnLetters(i%26)
}

func (w *workbook) add(name, content string) (io.Writer, error) {
	part, err := w.archive.Create(name)
	if err == nil {
		_, err = io.WriteString(part, xmlHeader+content)
	}
	return part, err
}

// close adds the parts that list the sheets. A failed export lacks them, and does not open.
func (w *workbook) close() error {
	if _, err := io.WriteString(w.sheet, sheetEnd); err != nil {
		return err
	}
	perSheet := func(format string) string {
		var all strings.Builder
		for n := range w.sheets {
			fmt.Fprintf(&all, format, n+1)
		}
		return all.String()
	}
	relations := func(list string) string {
		return `<Relationships xmlns="` + packageSchema + `/relationships">` + list + `</Relationships>`
	}
	for _, part := range [][2]string{
		{"[Content_Types].xml", `<Types xmlns="` + packageSchema + `/content-types">` +
			`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>` +
			`<Default Extension="xml" ContentType="application/xml"/>` +
			`<Override PartName="/xl/workbook.xml" ContentType="` + contentKinds + `.sheet.main+xml"/>` +
			`<Override PartName="/xl/styles.xml" ContentType="` + contentKinds + `.styles+xml"/>` +
			perSheet(`<Override PartName="/xl/worksheets/sheet%d.xml" ContentType="`+contentKinds+`.worksheet+xml"/>`) + `</Types>`},
		{"_rels/.rels", relations(`<Relationship Id="book" Type="` + relationKinds + `/officeDocument" Target="xl/workbook.xml"/>`)},
		{"xl/workbook.xml", `<workbook xmlns="` + sheetSchema + `" xmlns:r="` + relationKinds + `"><bookViews><workbookView/></bookViews><sheets>` +
			perSheet(`<sheet name="Sheet%d" sheetId="%[1]d" r:id="sheet%[1]d"/>`) + `</sheets></workbook>`},
		{"xl/_rels/workbook.xml.rels", relations(`<Relationship Id="styles" Type="` + relationKinds + `/styles" Target="styles.xml"/>` +
			perSheet(`<Relationship Id="sheet%d" Type="`+relationKinds+`/worksheet" Target="worksheets/sheet%[1]d.xml"/>`))},
		{"xl/styles.xml", workbookStyles},
	} {
		if _, err := w.add(part[0], part[1]); err != nil {
			return err
		}
	}
	return w.archive.Close()
}
