package fleetlist

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	vinA = "9ZZJETH8871827036"
	vinB = "9ZZPG8B17A5279267"
)

var expand = strings.NewReplacer("$A", vinA, "$B", vinB).Replace

func idsOf(l *List) string {
	var ids []string
	for _, id := range l.IDs {
		ids = append(ids, id.String())
	}
	return strings.Join(ids, " ")
}

// An outcome is the IDs and a part of the warnings, or else a part of the error.
type outcome struct{ ids, warning, err string }

func (want outcome) check(t *testing.T, got *List, err error) {
	t.Helper()
	switch {
	case want.err != "" && err == nil:
		t.Fatalf("read %s, want an error with %q", idsOf(got), want.err)
	case want.err != "" && strings.Contains(err.Error(), expand(want.err)):
		return
	case err != nil:
		t.Fatalf("error %q, want %+v", err, want)
	}
	if idsOf(got) != expand(want.ids) {
		t.Errorf("read %s, want %s", idsOf(got), expand(want.ids))
	}
	warnings := strings.Join(got.Warnings, "\n")
	if !strings.Contains(warnings, expand(want.warning)) || want.warning == "" && warnings != "" {
		t.Errorf("warnings %q, want %q", warnings, want.warning)
	}
}

func TestOfficeFiles(t *testing.T) {
	expected, err := os.ReadFile("testdata/expected.txt")
	if err != nil {
		t.Fatal(err)
	}
	paths, _ := filepath.Glob("testdata/lists/*")
	if len(paths) < 5 {
		t.Fatalf("only %d lists", len(paths))
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			list, err := Read(path, Options{})
			outcome{ids: strings.Join(strings.Fields(string(expected)), " "), warning: "not a 17-character VIN"}.check(t, list, err)
		})
	}
}

func TestText(t *testing.T) {
	both, titled := outcome{ids: "$A $B"}, outcome{ids: "$A $B", warning: "row 1: skipped, as a title"}
	footed := outcome{ids: "$A $B", warning: "skipped, as a footer"}
	tests := []struct {
		name, in, column string
		want             outcome
	}{
		{"old Mac line ends", "VIN\r$A\r$B\r", "", both},
		{"DOS end of file", "VIN\r\n$A\r\n$B\r\n\x1a", "", both},
		{"control character in a note", "VIN,Note\n$A,a\x00b\n$B,\n", "", both},
		{"pipes and rules", "| Make | VIN |\n|---|---|\n| X | $A |\n| Y | $B |\n", "", both},
		{"fenced", "```csv\nVIN\n$A\n$B\n```\n", "", both},
		{"declared separator", "sep=:\nMake:VIN\nX:$A\nY:$B\n", "", both},
		{"aligned with spaces", "Make       Chassis no.\nBig Van    $A\nCar        $B\n", "", both},
		{"decimal commas", "Weight;VIN;Length\n1,5;$A;4,2\n1,7;$B;4,4\n", "", both},
		{"quotes", "Note,VIN\n \"a, \"\"b\"\"\nc\" , \"$A\" \n5\" wheel,$B\n", "", both},
		{"kept as text", "VIN\n=\"007\"\n'008\n\"=\"\"009\"\"\"\n", "", outcome{ids: "007 008 009", warning: "rows 2, 3, 4: the ID is not a 17-character VIN"}},
		{"invisible padding", "VIN\n\u00a0$A\u200b\n$B\xa0\n", "", both},
		{"title that mentions VINs", "VIN list,\nOwner,Num\xe9ro de ch\xe2ssis\nX,$A\nY,$B\n", "", titled},
		{"title that is a heading", "Vehicles\nMake,VIN\nX,$A\nY,$B\n", "", titled},
		{"VIN beats ID", "ID,VIN\n1,$A\n2,$B\n", "", both},
		{"VIN beats vehicle ID", "Vehicle ID,VIN\nV1,$A\nV2,$B\n", "", outcome{ids: "$A $B", warning: `column 2 ("VIN")`}},
		{"VIN checked", "VIN checked,VIN\nyes,$A\nno,$B\n", "", outcome{ids: "$A $B", warning: "column 2"}},
		{"fleet numbers", "Depot,Vehicle ID\nNorth,bus-1\nSouth,BUS-2\n", "", outcome{ids: "BUS-1 BUS-2"}},
		{"names without digits", "Vehicle ID\nalpha\nbravo\n", "", outcome{ids: "ALPHA BRAVO"}},
		{"an ID that has no digit by chance", "WTSTXVDMSZNPCEYAF\n$A\n", "", outcome{ids: "WTSTXVDMSZNPCEYAF $A", warning: "row 1: the ID has no digit"}},
		{"a heading as long as a VIN", "FAHRGESTELLNUMMER\n$A\n", "", outcome{ids: "$A"}},
		{"IDs that start with VIN", "VIN-1\nVIN-2\n", "", outcome{ids: "VIN-1 VIN-2"}},
		{"unknown heading", "Kennung\n$A\n$B\n", "", outcome{ids: "$A $B", warning: `"Kennung" in row 1`}},
		{"title with a digit", "Sheet1\n2026-03-01\n$A\n$B\n", "", outcome{ids: "$A $B", warning: `"Sheet1" in row 1`}},
		{"no header, several columns", "1,$A,X\n2,$B,Y\n", "", outcome{ids: "$A $B", warning: "column 2"}},
		{"duplicates", "$A\n$B\n" + strings.ToLower(vinA), "", outcome{ids: "$A $B", warning: "duplicates left out: 1, such as $A"}},
		{"two files joined", "VIN\n007\n\ufeffVIN\n008\n", "", outcome{ids: "007 008", warning: "row 3: skipped, as a repeated header"}},
		{"total", "Make,VIN\nX,$A\nY,$B\nTotal,2\n", "", outcome{ids: "$A $B", warning: "row 4: skipped, as a total"}},
		{"row without an ID", "Make,VIN\nX,$A\nZ,\nY,$B\n", "", outcome{ids: "$A $B", warning: "row 3: skipped, with no ID"}},
		{"stray quotes that pair up", "Note,VIN\n\"x,$A\ny\",$B\n", "", outcome{ids: "$B", warning: "row 2: a quoted cell"}},
		{"long number", "VIN\n12345678901234500\n", "", outcome{ids: "12345678901234500", warning: "rounded"}},

		{"heading in the first row of data", "Vehicle ID,Body\nT1,Chassis\nT2,Van\n", "", outcome{ids: "T1 T2"}},
		{"heading in the last row", "ID,Note\nT1,\nT2,VIN missing\n", "", outcome{ids: "T1 T2"}},
		{"heading above other IDs", "Vehicle ID,Body\nT1,4x2\nT2,Chassis\nT3,6x4\n", "", outcome{ids: "T1 T2 T3"}},
		{"heading among names", "Vehicle ID,Body\nalpha,Van\nbravo,Cab chassis\ndelta,Van\n", "", outcome{ids: "ALPHA BRAVO DELTA"}},
		{"heading in a row with no ID", "Vehicle ID,Body\nT1,Van\n,Cab chassis\nT3,Van\n", "", outcome{ids: "T1 T3", warning: "row 3: skipped, with no ID"}},
		{"heading in data, by number", "Unit,Body\nT1,Van\nT2,Cab chassis\nT3,Van\n", "1", outcome{ids: "T1 T2 T3", warning: `"Unit" in row 1`}},
		{"column letter in data", "Unit,Class\nT1,B\nT2,A\nT3,B\n", "A", outcome{ids: "T1 T2 T3", warning: `"Unit" in row 1`}},
		{"heading in data, and no other", "Unit,Body\nT1,Van\nT2,Cab chassis\nT3,Van\n", "", outcome{err: "--column"}},
		{"heading in data, and no header", "T1,Cab chassis\nT2,Van\n", "", outcome{err: "--column"}},
		{"chassis type", "Vehicle ID,Chassis type\nT1,4x2\nT2,6x4\n", "", outcome{ids: "T1 T2", warning: `column 1 ("Vehicle ID")`}},
		{"chassis as a kind of body", "Vehicle ID,Chassis\nT1,Van\nT2,Pickup\n", "", outcome{ids: "T1 T2", warning: "column 1"}},
		{"chassis type alone", "Unit,Chassis type\nT1,Van\nT2,Pickup\n", "", outcome{err: "--column"}},
		{"IDs above their heading", "T101\nT102\nVehicle ID\nT103\n", "", outcome{err: `row 1: "T101" looks like the IDs`}},
		{"number under a title", "Vehicles\nQ1-2026\nVIN\n$A\n$B\n", "", titled},
		{"heading with a digit", "Vehicle ID,CO2\nT1,120\nT2,95\n", "", outcome{ids: "T1 T2"}},
		{"many titles", "a\nb\nc\nd\ne\nf\ng\nVIN\n$A\n", "", outcome{ids: "$A", warning: "rows 1, 2, 3, 4, 5 and 2 more: skipped, as a title"}},

		{"axles under Chassis", "Vehicle ID,Chassis\nT1,4x2\nT2,6x4\n", "", outcome{ids: "T1 T2", warning: "column 1"}},
		{"years under Fin", "Vehicle ID;Début;Fin\nT1;2024;2027\nT2;2025;2028\n", "", outcome{ids: "T1 T2", warning: "column 1"}},
		{"models under Chassis", "ID,Chassis\nT1,F350\nT2,F450\n", "", outcome{err: "--column"}},
		{"short numbers under Chassis", "Vehicle ID,Chassis\nT1,ZVW30-1234567\n", "", outcome{ids: "ZVW30-1234567", warning: "column 2"}},
		{"names under Vehicle", "Unit,Vehicle\nT1,Transit\nT2,Sprinter\n", "", outcome{err: "--column"}},
		{"models under Vehicle", "Unit,Vehicle\nT1,F150\nT2,F150\nT3,F250\n", "", outcome{err: "--column"}},
		{"an ID that may be the driver's", "Plate,Driver,ID\nAB1,Kim,E12345\nAB2,Lee,E12346\n", "", outcome{ids: "E12345 E12346", warning: `column 3 ("ID")`}},
		{"the tool's own export", "id,state,approve_time\nT1,revoked,2031-03-01T00:00:00Z\n", "", outcome{ids: "T1"}},
		{"summary under the list", "Vehicle ID,Body\nT101,Van\nT102,Pickup\n\nBody,Count\nVan,1\nPickup,1\n", "", outcome{err: `row 5: "Body" seems to head`}},
		{"summary of numbers", "VIN,Make,Year\n$A,X,2020\n$B,Y,2021\n\nYear,Count\n2020,1\n2021,1\n", "", outcome{err: `row 5: "Year" seems to head`}},
		{"columns that change places", "Vehicle ID,Plate\nT1001,AB12\nPlate,Vehicle ID\nAB14,T1003\n", "", outcome{err: `row 3: "Plate" seems to head`}},
		{"subtotals", "Depot,VIN\nN,$A\nN Count,1\nS,$B\nSubtotal,1\nGrand Count,2\n", "", outcome{ids: "$A $B", warning: "rows 3, 5, 6: skipped, as a total"}},
		{"total with no label", "Make,VIN\nX,$A\nY,$B\n,2\n", "", outcome{ids: "$A $B", warning: "row 4: skipped, as a total"}},
		{"owner named like a total", "Owner,Vehicle ID\nX,7\nTotal Fuels,2\n", "", outcome{ids: "7 2"}},
		{"first ID with a remark", "$A # stolen\n$B\n$B\n", "", outcome{err: "row 1"}},
		{"last ID with a remark", "Vehicle ID\nT101\nT102\nT103 sold in May\n", "", outcome{err: "row 4"}},
		{"first ID written like a word", "Bus-1\nBUS-2\nBUS-3\n", "", outcome{ids: "BUS-1 BUS-2 BUS-3"}},
		{"underlined heading", "VIN\n=======\n$A\n$B\n_______\n", "", both},
		{"masked VIN", "VIN\n9ZZJETH887XXXXXXX\n", "", outcome{ids: "9ZZJETH887XXXXXXX", warning: "row 2: the VIN repeats"}},

		{"footer as long as an ID", "Vehicle ID\nT101\nT102\n\nEnde\n", "", outcome{ids: "T101 T102", warning: "row 5: skipped, as a footer"}},
		{"form number under the list", "Vehicle ID\nT101\n\nRPT-0042\n", "", outcome{ids: "T101 RPT-0042", warning: "row 4: the ID stands apart"}},
		{"footer with no gap", "VIN\n$A\n$B\nPage 1 of 1\n(2 rows)\n", "", footed},
		{"footer in another language", "FIN;Marke\n$A;X\n$B;Y\n;\nAbgerufen von Frau Muster;\nVertraulich;\n21.12.2026;\n", "", footed},
		{"footer across the columns", "Make,VIN\nX,$A\nY,$B\n\nPrinted by,CLERK7\nPage,1\nGenerated on,21/12/2026\n", "", footed},
		{"footer wider than the table", "VIN,Make\n$A,X\n$B,Y\n\nPrinted on Monday, 21 December, 2026\n", "", footed},
		{"footer with a total", "VIN\n$A\n$B\nTotal: 2 vehicles\n*** End of report ***\n", "", footed},
		{"pages", "Fleet north\nVIN\n$A\nFor internal use only\nPage 1/2\n\fFleet north\nVIN\n$B\nPage 2/2\n", "", footed},
		{"owner named like a footer", "Owner,Vehicle ID\nPage,T1\n\nPage,T2\nExported,X-77\n", "", outcome{ids: "T1 T2 X-77"}},
		{"sentence amid the IDs", "VIN\n$A\n\nask the depot first\n$B\n", "", outcome{err: "row 4"}},
		{"damaged last ID", "VIN\n$A\n\n9ZZ PG8B17 A5279267\n", "", outcome{err: "row 4"}},
		{"damaged last fleet number", "Vehicle ID\nBUS-11\n\nBus 12\n", "", outcome{err: "row 4"}},
		{"VIN in a last sentence", "VIN\n$A\n\nand please add $B too\n", "", outcome{err: "row 4"}},
		{"escape left by a converter", "VIN\n$A_x000D_\n\"$B_x000d_ \"\n", "", both},
		{"VINs cut short", "TMBJJ7NE8K\nWVWZZZ1JZX\n", "", outcome{ids: "TMBJJ7NE8K WVWZZZ1JZX", warning: "rows 1, 2: the ID looks like a VIN with"}},

		{"European VIN has no check digit", "WVWZZZ1JZXW000001\n", "", outcome{ids: "WVWZZZ1JZXW000001"}},
		{"right check digit", "1M8GDM9AXKP042788\n", "", outcome{ids: "1M8GDM9AXKP042788"}},
		{"wrong check digit only warns", "1M8GDM9A1KP042788\n", "", outcome{ids: "1M8GDM9A1KP042788", warning: "check digit"}},

		{"column by name", "Old VIN,New VIN\n$B,$A\n", "new vin", outcome{ids: "$A"}},
		{"column by number", "Old VIN,New VIN\n$B,$A\n", "2", outcome{ids: "$A"}},
		{"column by letter", "Make,Unit\nX,U1\n", "b", outcome{ids: "U1", warning: `"Unit" in row 1`}},
		{"no such column", "Make,VIN\nX,$A\n", "Plate", outcome{err: `no column "Plate"; choose with --column: 1 ("Make"), 2 ("VIN")`}},
		{"two VIN columns", "VIN,Trailer VIN\n$A,$B\n", "", outcome{err: "--column"}},
		{"two VIN columns, no header", "$A,$B\n", "", outcome{err: "--column"}},
		{"nothing to go by", "Unit,Plate\nU1,AB123\n", "", outcome{err: "--column"}},
		{"row numbers", "ID,Make\n1,X\n2,Y\n", "", outcome{err: "--column"}},
		{"shifted header", "VIN,Make\n1,$A,X\n2,$B,Y\n", "", outcome{err: "--column"}},

		{"scientific notation", "VIN\n$A\n1.2E+16\n", "", outcome{err: `row 3: a spreadsheet has turned the ID into the number "1.2E+16"`}},
		{"scientific notation first", "1.2E+16\n$A\n", "", outcome{err: "row 1: a spreadsheet"}},
		{"scientific notation, comma, one column", "VIN\n$A\n1,2E+16\n", "", outcome{err: "row 3: a spreadsheet"}},
		{"scientific notation, comma, no header", "1,2E+16\n$A\n", "", outcome{err: "row 1: a spreadsheet"}},
		{"scientific notation, comma", "VIN;Make\n1,2E+16;X\n", "", outcome{err: "row 2: a spreadsheet"}},
		{"scientific notation, no sign", "VIN\n1.2e16\n", "", outcome{err: "row 2: a spreadsheet"}},
		{"float", "VIN\n4670536.0\n", "", outcome{err: "row 2: a spreadsheet"}},
		{"date", "Vehicle ID\n2-Mar\n", "", outcome{err: "row 2: \"2-Mar\" is a date"}},
		{"damaged first row", "9ZZ JETH8871827036\n$B\n", "", outcome{err: "row 1"}},
		{"look-alike letter", "VIN\n$A\nbus-ı1\n", "", outcome{err: `row 3: "bus-ı1" is not a vehicle ID: it contains '\u0131'`}},
		{"remark", "VIN\n$A\nsold\n", "", outcome{err: `row 3: "sold" looks like a remark`}},
		{"unquoted separator", "Owner,VIN\nAcme,007\nAcme, 2nd,008\n", "", outcome{err: "row 3: it has 3 cells"}},
		{"slipped row", "Make,VIN,Plate\nX,$A,AB123\n$B,CD456\n", "", outcome{err: "row 3: it has a VIN in column 1"}},
		{"VIN beside an empty cell", "VIN,Note\n,$A\n$B,\n", "", outcome{err: "row 2: it has a VIN in column 2"}},
		{"two on a line", "VIN\n$A,$B\n", "", outcome{err: "row 2"}},
		{"unclosed quote", "Note,VIN\n\"x,$A\ny,$B\n", "", outcome{err: "row 2: a cell opens"}},
		{"every bad row is named", "VIN\n?\n$A\n!\n", "", outcome{err: "\nrow 4: "}},
		{"empty", "", "", outcome{err: "no vehicle IDs"}},
		{"header only", "VIN,Make\n", "", outcome{err: "no vehicle IDs"}},
		{"old workbook", "\xd0\xcf\x11\xe0\xa1\xb1", "", outcome{err: ".xls"}},
		{"web page", "<html><table>", "", outcome{err: "HTML"}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			list, err := read(strings.NewReader(expand(tt.in)), Options{Column: tt.column})
			tt.want.check(t, list, err)
		})
	}
}

func TestReportedFiles(t *testing.T) {
	paths, _ := filepath.Glob("testdata/reported/*.expected")
	if len(paths) < 4 {
		t.Fatalf("only %d lists", len(paths))
	}
	for _, path := range paths {
		list, err := Read(strings.TrimSuffix(path, ".expected"), Options{})
		if want := strings.Join(strings.Fields(string(must.Get(os.ReadFile(path)))), " "); err != nil || idsOf(list) != want {
			t.Errorf("%s: got %v, %v", path, list, err)
		}
	}
}

func TestTyped(t *testing.T) {
	for typed, warning := range map[string]string{
		"$A $B":                  "",
		"UNIT-1 UNIT-2 007":      "",
		"$A TMB JJ7NE8 K0123457": "TMB JJ7NE8 K0123457 are taken for 3 vehicles, but together spell the VIN TMBJJ7NE8K0123457",
		"TMBJJ7NE8K":             "TMBJJ7NE8K: the ID looks like a VIN with",
		"$A 007":                 "007: the ID is not a 17-character VIN",
		"UNIT-1 STOLEN":          "STOLEN: the ID has no digit",
		"1M8GDM9A1KP042788":      "check digit",
		"4670536.0":              "a spreadsheet has turned the ID into the number",
		"TBD":                    "looks like a remark",
	} {
		var ids []aee.VehicleID
		for id := range strings.FieldsSeq(expand(typed)) {
			ids = append(ids, must.Get(aee.ParseVehicleID(id)))
		}
		list, err := Typed(ids)
		outcome{ids: typed, warning: warning}.check(t, list, err)
	}
}

func TestFaultBeyondTheSample(t *testing.T) {
	list, err := read(strings.NewReader("VIN\n"+strings.Repeat(vinA+"\n", 30_000)+"1.2E+16\n"), Options{})
	outcome{err: "row 30002: "}.check(t, list, err)
}

func TestLongList(t *testing.T) {
	ids := make([]string, 70_000) // more than one block
	for i := range ids {
		ids[i] = fmt.Sprintf("9ZZJETH8%09d", i)
	}
	list, err := read(strings.NewReader(strings.Join(ids, "\r\n")), Options{})
	if err != nil || idsOf(list) != strings.Join(ids, " ") {
		t.Fatalf("the IDs differ; error %v", err)
	}
}

func TestAnyWayOfSaving(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ids := rapid.SliceOfNDistinct(rapid.StringMatching(`[6-9][A-H]{10}[0-9]{6}|0[0-9]{8}`), 1, 8, rapid.ID).Draw(t, "ids")
		sep := rapid.SampledFrom([]string{",", ";", "\t", "|"}).Draw(t, "separator")
		end := rapid.SampledFrom([]string{"\n", "\r\n", "\r", "\n\n"}).Draw(t, "line end")
		column := rapid.IntRange(0, 2).Draw(t, "column")
		line := func(id string, others ...string) string {
			cells := slices.Insert(others, column, id)
			for i, c := range cells {
				if strings.ContainsAny(c, sep+"\"\n") || rapid.Bool().Draw(t, "quoted") {
					cells[i] = `"` + strings.ReplaceAll(c, `"`, `""`) + `"`
				}
			}
			return strings.Join(cells, sep) + end
		}
		file := rapid.SampledFrom([]string{"", "Fleet, north; 2026" + end}).Draw(t, "title") + line("VIN", "Owner", "Note")
		other := rapid.StringMatching(`[a-zä0-9 ,;|"\n]{0,8}`)
		for _, id := range ids {
			file += line(" "+strings.ToLower(id), other.Draw(t, "owner"), other.Draw(t, "note"))
		}
		if rapid.Bool().Draw(t, "UTF-16") {
			file, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(file)
		}
		list, err := read(strings.NewReader(file), Options{})
		if err != nil || idsOf(list) != strings.Join(ids, " ") {
			t.Fatalf("%q gives %v, %v", file, list, err)
		}
	})
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestLimits(t *testing.T) {
	after := func(head string, e endless) io.Reader { return io.MultiReader(strings.NewReader(expand(head)), e) }
	for want, in := range map[string]io.Reader{
		"not a text file":     endless(0),
		"row 1 is longer":     endless('['),
		"row 4 is longer":     after("VIN\n$A\n$B\n", 'A'),
		"row 3: a cell opens": after("VIN\n$A\n\"", '\n'),
		"more than 3000000":   after("VIN\n$A\n", '\n'),
		"larger than 512 MiB": io.NewSectionReader(strings.NewReader(""), 0, 4<<30),
	} {
		list, err := read(in, Options{})
		outcome{err: want}.check(t, list, err)
	}
}

func TestUnreadablePath(t *testing.T) {
	for _, path := range []string{t.TempDir(), filepath.Join(t.TempDir(), "absent")} {
		_, err := Read(path, Options{})
		if _, ok := errors.AsType[*fs.PathError](err); !ok {
			t.Errorf("%s: %v is no path error", path, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	paths, _ := filepath.Glob("testdata/lists/*")
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data, "")
		f.Add(data, "2")
	}
	f.Fuzz(func(t *testing.T, data []byte, column string) {
		list, err := read(bytes.NewReader(data), Options{Column: column})
		if err != nil {
			return
		}
		if len(list.IDs) == 0 {
			t.Fatal("an empty list")
		}
		if w := strings.Join(list.Warnings, ""); strings.ContainsAny(w, "\x1b\r\n") {
			t.Fatalf("a control character in %q", w)
		}
	})
}

func BenchmarkMillionRows(b *testing.B) {
	var file bytes.Buffer
	file.WriteString("Owner;VIN;Weight\r\n")
	for i := range 1_000_000 {
		fmt.Fprintf(&file, "Example Haulage;9ZZJETH8%09d;1,5\r\n", i)
	}
	for b.Loop() {
		if list, err := read(bytes.NewReader(file.Bytes()), Options{}); err != nil || len(list.IDs) != 1_000_000 {
			b.Fatal(err)
		}
	}
}
