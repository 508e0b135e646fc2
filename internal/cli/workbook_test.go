package cli

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"reflect"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

// readWorkbook prints each sheet's cells as another program reads them, and fails at one that is not text.
const readWorkbook = `
import io, json, sys, warnings, openpyxl
from openpyxl.utils.escape import unescape
warnings.simplefilter("error", UserWarning)
def text(c):
    assert c.value is None or (c.data_type, c.number_format) == ("s", "@"), c
    return unescape(c.value or "")
print(json.dumps([[[text(c) for c in row] for row in sheet.rows] for sheet in openpyxl.load_workbook(io.BytesIO(sys.stdin.buffer.read()))]))`

func TestAWorkbookKeepsEveryCellAsText(t *testing.T) {
	const python = "/usr/bin/python3" // the one for which Debian installs its packages
	if err := exec.Command(python, "-c", "import openpyxl").Run(); err != nil && os.Getenv("CI") == "" {
		t.Skip("needs python3-openpyxl")
	}
	header := []string{"id", "reason"}
	rows := [][]string{{"007", "=1+1"}, {"12345678901234567", ` <a> & "ü" `}, {"1E5", ""}, {"2-MAR", "_x0041_x0042_"}}
	var file bytes.Buffer
	book := &workbook{archive: zip.NewWriter(&file), rowsPerSheet: 4}
	for _, row := range append([][]string{header}, rows...) {
		must.Succeed(t, book.write(row))
	}
	must.Succeed(t, book.close())

	reader := exec.Command(python, "-c", readWorkbook)
	reader.Stdin, reader.Stderr = &file, t.Output()
	var got [][][]string
	must.Succeed(t, json.Unmarshal(must.Get(reader.Output()), &got))
	if want := [][][]string{{header, rows[0], rows[1], rows[2]}, {header, rows[3]}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
