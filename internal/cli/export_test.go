package cli

import "testing"

func TestTheNameOfOutGivesTheFormatOrAnError(t *testing.T) {
	for out, want := range map[string]Format{"": Table, "-": Table, "a": Table, "a.txt": Table, "a.CSV": CSV, "a.xlsx": XLSX, "a.xls": "", "a.tsv": ""} {
		if got, err := (Export{Out: out}).format(); got != want || (err == nil) != (want != "") {
			t.Errorf("%s: %q, %v", out, got, err)
		}
	}
	if got, err := (Export{Out: "a.dat", Format: new(CSV)}).format(); got != CSV {
		t.Errorf("with --format: %q, %v", got, err)
	}
}
