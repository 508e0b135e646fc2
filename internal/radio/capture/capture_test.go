package capture

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/aee-v2x/aee/internal/input/files"
)

func readAll[T any](read func() (T, error)) (rows []T, err error) {
	for {
		row, err := read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return rows, err
		}
		rows = append(rows, row)
	}
}

const plain = "time_ms,frame\n1769989210000,02ab\n1769989210010,0010\n"

func forms() map[string]string {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, ",", "\t"))
	return map[string]string{
		"plain":       plain,
		"Windows":     "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n") + "\x1a",
		"old Mac":     strings.ReplaceAll(plain, "\n", "\r"),
		"UTF-16":      utf16,
		"no header":   "1769989210000,02ab\n1769989210010,0010",
		"title":       "sep=;\n\"Site 4, \"north\n\nTime (ms);Frame\n1769989210000,00;02AB\n;\n1.769.989.210.010;'0010\n",
		"reordered":   "note, FRAME ,time_ms\n\"two\nlines\", 0x02ab ,1769989210000\n,00:10,\"1,769,989,210,010\"\n",
		"joined":      "time_ms,frame\n1769989210000,02ab\n\ufefftime_ms,frame\n1769989210010,0010\n",
		"spreadsheet": "time_ms,frame\n1769989210000.0,=\"02ab\"\n\"1769989210010\" ,\"=\"\"0010\"\"\"\n",
	}
}

func TestACaptureReadsTheSameHoweverItWasSaved(t *testing.T) {
	want := []Frame{{Time: time.UnixMilli(1769989210000).UTC(), Data: []byte{2, 0xab}}, {Time: time.UnixMilli(1769989210010).UTC(), Data: []byte{0, 0x10}}}
	for name, file := range forms() {
		got, err := readAll(NewReader(iotest.OneByteReader(strings.NewReader(file))).Read)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestErrorsNameTheLineAndTheCause(t *testing.T) {
	const header = "a title\r\ntime_ms,station,payload\r\n1,a,00\r\n"
	for file, want := range map[string]string{
		"":                                   "columns time_ms, station, payload",
		plain:                                "found no header",
		"time_ms,station,payload,Payload":    "line 1 names the column payload twice",
		header + "1.76999E+12,a,00":          "line 4: time_ms \"1.76999E+12\" was rounded",
		header + "1769989210.125,a,00":       "line 4: time_ms \"1769989210.125\" is not",
		header + "-1,a,00":                   "is not a Unix time",
		header + "1769989210000000,a,00":     "is not a Unix time",
		header + "2,a,2ab":                   "line 4: payload \"2ab\" has an odd number",
		header + "2,a,1.2E+16":               "was rounded",
		header + "2,a,zz":                    "is not hex",
		header + "2,,00":                     "is empty",
		header + "2,a":                       "line 4 has no payload column",
		header + "2,a,00,\"open\n3,a,00\n":   "line 4: a quote",
		header + strings.Repeat(",", 100000): "more than 1000 columns",
	} {
		if _, err := readAll(NewTrafficReader(strings.NewReader(file)).Read); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", file, err, want)
		}
	}
}

// endless repeats a string, and counts what was taken.
type endless struct {
	s    string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = e.s[(e.read+i)%len(e.s)]
	}
	e.read += len(p)
	return len(p), nil
}

func TestEndlessInputIsRefusedEarly(t *testing.T) {
	for _, head := range []string{"", plain} {
		for _, s := range []string{"\x00", "[", "\n", ",", "\"", ",\n", "\"\n", "text\n", "time_ms,frame\n"} {
			tail := &endless{s: s}
			if _, err := readAll(NewReader(io.MultiReader(strings.NewReader(head), tail)).Read); err == nil || len(err.Error()) > 200 || tail.read > 2*MaxRow {
				t.Errorf("%q: got %v after %d bytes", s, err, tail.read)
			}
		}
	}
	path := filepath.Join(t.TempDir(), "large.csv")
	if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, MaxSize+1)); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(path); !errors.Is(err, files.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
}

func TestRecordedTraffic(t *testing.T) {
	for name, want := range map[string]int{"bsm-one-station.csv": 511, "bsm-two-stations.csv": 222, "intersection.csv": 6598} {
		f, err := Open("../../../../shared/traffic/" + name)
		if err != nil {
			t.Skip("the recordings are not beside the checkout")
		}
		rows, err := readAll(NewTrafficReader(f).Read)
		f.Close()
		if err != nil || len(rows) != want {
			t.Errorf("%s: %d rows, %v", name, len(rows), err)
		}
	}
}

func FuzzCapture(f *testing.F) {
	for _, file := range forms() {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		frames, _ := readAll(NewReader(bytes.NewReader(file)).Read)
		var written bytes.Buffer
		w := NewWriter(&written)
		for _, frame := range frames {
			_ = w.Write(frame)
		}
		if err := w.Flush(); err != nil {
			t.Fatal(err)
		}
		if again, err := readAll(NewReader(&written).Read); err != nil || !reflect.DeepEqual(again, frames) {
			t.Errorf("%v came back as %v, %v", frames, again, err)
		}
	})
}

func FuzzTraffic(f *testing.F) {
	f.Add([]byte("time_ms,station,payload\n1694629907495,12a7aa31,0014\n"))
	f.Add([]byte("1;\"a\";00\r\n2;b;\r\n"))
	f.Fuzz(func(t *testing.T, file []byte) {
		rows, _ := readAll(NewTrafficReader(bytes.NewReader(file)).Read)
		for _, row := range rows {
			if row.Station == "" || len(row.Station) > maxStation || row.Time.UnixMilli() < 0 || row.Time.Year() > 9999 {
				t.Errorf("read %+v", row)
			}
		}
	})
}
