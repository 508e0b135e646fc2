package savedhistory

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"google.golang.org/protobuf/proto"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

// sample returns a copy as the tool wrote it. These files must never be written again.
func sample(format string) string {
	return string(must.Get(os.ReadFile("testdata/v1/history." + format)))
}

func readAll(file string) (entries []*aeev1.HistoryEntry, err error) {
	err = read(strings.NewReader(file), func(e *aeev1.HistoryEntry) bool {
		entries = append(entries, e)
		return true
	})
	return entries, err
}

func equal(a, b []*aeev1.HistoryEntry) bool {
	return slices.EqualFunc(a, b, func(a, b *aeev1.HistoryEntry) bool { return proto.Equal(a, b) })
}

func TestFrozenSamples(t *testing.T) {
	want := must.Get(readAll(sample("json")))
	var said []string
	for _, e := range want {
		a := e.GetAction()
		said = append(said, fmt.Sprintf("%s %d %s %q", a.GetVehicleId(), a.GetKind(), a.GetActor(), a.GetReason()))
	}
	if got := strings.Join(said, "\n"); got != `007 1 aee.test/registrar-1 ""
007 5 aee.test/registrar-1 "=Rückruf, \"7\""
007 6 aee.test/registrar-1 "repaired"
X-1 8 aee.test/registrar-1 "stolen"` {
		t.Fatalf("got\n%s", got)
	}
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	for _, format := range []string{"json", "csv"} {
		// PowerShell's >> saves UTF-16 with CR LF.
		twoRuns := must.Get(utf16.String(strings.ReplaceAll(sample(format)+sample(format), "\n", "\r\n")))
		if got, err := readAll(twoRuns); err != nil || !equal(got, slices.Concat(want, want)) {
			t.Errorf("%s: got %v, %v", format, got, err)
		}
	}
}

func TestDamagedCopies(t *testing.T) {
	for want, file := range map[string]string{
		"not a copy":                    `[{"id": "007"}]`,
		"not a copy of":                 "",
		"entry 5: the copy is cut":      strings.TrimSuffix(sample("json"), "]\n"),
		`entry 1: its vehicle is "7"`:   strings.ReplaceAll(sample("csv"), "\n007,", "\n7,"),
		`does not know the kind "sell"`: strings.ReplaceAll(sample("csv"), ",bar,", ",sell,"),
		"a time or a hash":              strings.ReplaceAll(sample("csv"), "Z,", ","),
		"entry 1: longer than":          `["` + strings.Repeat("x", 2*maxEntrySize),
	} {
		if _, err := readAll(file); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestACopyMustBeOldestFirst(t *testing.T) {
	entries := must.Get(readAll(sample("json")))[:3]
	must.Succeed(t, CheckOrder(slices.Concat(entries, entries)))
	if slices.Reverse(entries); CheckOrder(entries) == nil {
		t.Error("newest first passed")
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(sample("json")))
	f.Add([]byte(sample("csv")))
	f.Fuzz(func(t *testing.T, data []byte) {
		_ = read(bytes.NewReader(data), func(e *aeev1.HistoryEntry) bool {
			if e.GetAction().GetKind() == 0 {
				t.Fatal("an entry of no kind")
			}
			return true
		})
	})
}
