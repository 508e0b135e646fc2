package fleetlist

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
)

const (
	testStrings = `<sst><si><t>VIN</t></si><si><r><t>9ZZJETH</t></r><r><t>8871827036</t></r><rPh><t>x</t></rPh></si></sst>`
	// Styles 1 to 3: nine digits, a date, and a prefix.
	testStyles = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000000000"/><numFmt numFmtId="165" formatCode="&quot;BUS-&quot;0"/></numFmts>
		<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>
		<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="165"/></cellXfs></styleSheet>`
	headerRow = `<row r="1"><c r="B1" t="s"><v>0</v></c></row>`
)

// xlsx packs sheets, each given as its rows, under the names S1, S2 and so on.
func xlsx(tb testing.TB, sheets ...string) []byte {
	tb.Helper()
	parts := map[string]string{"xl/sharedStrings.xml": testStrings, "xl/styles.xml": testStyles}
	index := ""
	relations := `<Relationship Id="a" Type="x/styles" Target="styles.xml"/><Relationship Id="b" Type="x/sharedStrings" Target="/xl/sharedStrings.xml"/>`
	for i, rows := range sheets {
		index += fmt.Sprintf(`<sheet name="S%d" r:id="r%[1]d"/>`, i+1)
		relations += fmt.Sprintf(`<Relationship Id="r%d" Type="x/worksheet" Target="worksheets/%[1]d.xml"/>`, i+1)
		parts[fmt.Sprintf("xl/worksheets/%d.xml", i+1)] = "<worksheet><sheetData>" + expand(rows) + "</sheetData></worksheet>"
	}
	parts["xl/workbook.xml"] = "<workbook><sheets>" + index + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + relations + "</Relationships>"
	return pack(tb, parts)
}

func pack(tb testing.TB, parts map[string]string) []byte {
	tb.Helper()
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		header := &zip.FileHeader{Name: name}
		if len(parts[name]) > 1<<20 { // compressing the small ones would slow the fuzzer
			header.Method = zip.Deflate
		}
		part, err := w.CreateHeader(header)
		if err == nil {
			_, err = io.WriteString(part, parts[name])
		}
		if err != nil {
			tb.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		tb.Fatal(err)
	}
	return file.Bytes()
}

func textRow(s string) string {
	return `<row><c/><c t="inlineStr"><is><t>` + s + `</t></is></c></row>`
}

func TestCells(t *testing.T) {
	for cell, want := range map[string]outcome{
		`t="s"><v>1</v>`:                    {ids: "$A"},
		`t="str"><f>C7</f><v>$A</v>`:        {ids: "$A"},
		`t="inlineStr"><is><t>007</t></is>`: {ids: "007", warning: "not a 17-character VIN"},
		`s="1"><v>4670536</v>`:              {ids: "004670536", warning: "not a 17-character VIN"},
		`><v>4.670536E6</v>`:                {ids: "4670536", warning: "row 7: the ID is stored as a number"},
		`><v>1.2E+16</v>`:                   {err: "row 7: a spreadsheet has turned"},
		`><v>12345678901234500</v>`:         {err: "row 7: a spreadsheet has turned"},
		`><v>1.5</v>`:                       {err: "row 7: a spreadsheet has turned"},
		`s="2"><v>46082</v>`:                {err: "row 7: the cell holds a number and shows it as a date"},
		`s="3"><v>12</v>`:                   {err: "row 7: the cell holds a number"},
		`t="e"><v>#N/A</v>`:                 {err: `row 7: "#N/A" is not a vehicle ID`},
		`t="b"><v>1</v>`:                    {err: "row 7: "},
		`><f>C7</f>`:                        {err: "row 7: the cell has a formula but no value"},
		`t="s"><v>2</v>`:                    {err: "damaged"},
	} {
		t.Run(cell, func(t *testing.T) {
			list, err := read(bytes.NewReader(xlsx(t, headerRow+`<row r="7"><c r="B7" `+cell+`</c></row>`)), Options{})
			want.check(t, list, err)
		})
	}
}

func TestWorkbooks(t *testing.T) {
	listA, listB := headerRow+textRow("$A"), headerRow+textRow("$B")
	manyParts := map[string]string{}
	for i := range 1100 {
		manyParts[fmt.Sprintf("%01000d/", i)] = ""
	}
	tests := []struct {
		name  string
		file  []byte
		sheet string
		want  outcome
	}{
		{"empty sheets", xlsx(t, "", listA, ""), "", outcome{ids: "$A"}},
		{"cover sheet", xlsx(t, textRow("Read me first"), listA), "", outcome{ids: "$A", warning: `only sheet "S2" is read, not "S1"`}},
		{"two lists", xlsx(t, listA, listB), "", outcome{err: `choose with --sheet: "S1", "S2"`}},
		{"chosen sheet", xlsx(t, listA, listB), "s2", outcome{ids: "$B"}},
		{"no such sheet", xlsx(t, listA), "S2", outcome{err: `no sheet "S2"`}},
		{"hidden row", xlsx(t, strings.Replace(listA, "<row>", `<row hidden="1">`, 1)), "", outcome{ids: "$A", warning: "row 2: read, though hidden"}},
		{"sheet cut short", xlsx(t, listA+"<row><c>"), "", outcome{err: "damaged"}},
		{"archive cut short", xlsx(t, listA)[:300], "", outcome{err: "damaged"}},
		{"another kind of archive", pack(t, map[string]string{"content.xml": ""}), "", outcome{err: "not an .xlsx"}},
		{"zip bomb", xlsx(t, strings.Repeat("<a/>", 6<<20)), "", outcome{err: "unpacks to far more"}},
		{"endless text", xlsx(t, textRow(strings.Repeat("A", 2<<20))), "", outcome{err: "unpacks to far more"}},
		{"endless directory", pack(t, manyParts), "", outcome{err: "unpacks to far more"}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			list, err := read(bytes.NewReader(tt.file), Options{Sheet: tt.sheet})
			tt.want.check(t, list, err)
			list, err = read(bytes.NewBuffer(tt.file), Options{Sheet: tt.sheet}) // as from a pipe
			tt.want.check(t, list, err)
		})
	}
}

// FuzzSheet reaches the XML, which a checksum shields from FuzzRead.
func FuzzSheet(f *testing.F) {
	f.Add(headerRow + textRow(vinA) + `<row r="7" hidden="1"><c r="B7" s="1"><f>1</f><v>12</v></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) {
		if list, err := read(bytes.NewReader(xlsx(t, rows)), Options{}); err == nil && len(list.IDs) == 0 {
			t.Fatal("an empty list")
		}
	})
}

func TestPartsMayLieAnywhere(t *testing.T) {
	file := pack(t, map[string]string{
		"_rels/.rels":              `<Relationships><Relationship Type="x/officeDocument" Target="/Book/Main.xml"/></Relationships>`,
		"book/main.xml":            `<workbook><sheets><sheet name="S" r:id="s"/></sheets></workbook>`,
		"book/_rels/main.xml.rels": `<Relationships><Relationship Id="s" Type="x/worksheet" Target="../my%20sheets/1.xml"/></Relationships>`,
		"/my sheets/1.xml": `<worksheet><row><c t="inlineStr"><is><t>Vehicle_x0020_ID</t></is></c></row>
			<row><c t="str"><v>T_x0031__x0032__x000a_</v></c></row><row><c t="inlineStr"><is><t>A_x005F_x0031_B</t></is></c></row></worksheet>`,
	})
	list, err := read(bytes.NewReader(file), Options{})
	outcome{ids: "T12 A_X0031_B"}.check(t, list, err)
}
