package evidence_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const holds evidence.Check = ""

func vector(name string) []byte { return must.Get(os.ReadFile("testdata/vectors/" + name + ".json")) }

func vectorTrust() *trust.Directory { return must.Get(trust.Load("testdata/vectors/trust")) }

// wantVerdict checks which check failed, and that the verdict agrees with itself.
func wantVerdict(t *testing.T, v *evidence.Verdict, want evidence.Check) {
	t.Helper()
	got := holds
	if refusal, ok := errors.AsType[*evidence.Refusal](v.Err()); ok {
		got = refusal.Check
	}
	if got != want || (v.Finding != nil) != (want == holds) {
		t.Fatalf("verdict %v with finding %v, want the failed check %q", v.Err(), v.Finding, want)
	}
	if want := map[bool]int{false: 9, true: 10}[v.Checks[0].Detail == "aee-evidence/2"]; len(v.Checks) != want {
		t.Errorf("%d checks reported", len(v.Checks))
	}
	status := evidence.Passed
	for _, c := range v.Checks {
		switch {
		case c.Check == want && c.Status == evidence.Failed:
			status = evidence.NotReached
		case c.Check == evidence.CheckLog && c.Status == evidence.Unchecked && want == holds:
		case c.Status != status:
			t.Errorf("%s is %s, want %s", c.Check, c.Status, status)
		}
	}
}

func TestVectors(t *testing.T) {
	refusals := map[string]evidence.Check{
		"refuse-certificate-expired-before-the-epoch": evidence.CheckCoverage,
		"refuse-certificate-of-another-vehicle":       evidence.CheckDevice,
		"refuse-device-signature-for-another-key":     evidence.CheckDevice,
		"refuse-epoch-after-the-range":                evidence.CheckCoverage,
		"refuse-epoch-after-the-successor-started":    evidence.CheckGroup,
		"refuse-epoch-before-the-range":               evidence.CheckCoverage,
		"refuse-event-message-altered":                evidence.CheckMessages,
		"refuse-event-message-of-another-member":      evidence.CheckMessages,
		"refuse-member-twice":                         evidence.CheckFormat,
		"refuse-member-twice-in-another-case":         evidence.CheckFormat,
		"refuse-no-device-chain":                      evidence.CheckDevice,
		"refuse-range-widened":                        evidence.CheckDevice,
		"refuse-second-object":                        evidence.CheckFormat,
		"refuse-server-certificate":                   evidence.CheckDevice,
		"refuse-signed-after-the-certificate-expired": evidence.CheckDevice,
		"refuse-unknown-format":                       evidence.CheckFormat,
		"refuse-untrusted-group":                      evidence.CheckGroup,
		"refuse-untrusted-root-in-the-chain":          evidence.CheckDevice,
	}
	dir, paths := vectorTrust(), must.Get(filepath.Glob("testdata/vectors/*.json"))
	if len(paths) != len(refusals)+6 {
		t.Fatalf("%d files", len(paths))
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".json")
		t.Run(name, func(t *testing.T) {
			v := evidence.Judge(dir, vector(name))
			wantVerdict(t, v, refusals[name])
			if v.Err() == nil && !bytes.Contains(vector(name), []byte(`"vehicle": "`+v.Finding.Vehicle.String()+`"`)) {
				t.Errorf("named %s", v.Finding.Vehicle)
			}
		})
	}
}

func TestAlteredFile(t *testing.T) {
	other := must.Get(evidence.Parse(vector("accept-ed25519-serial-number")))
	tests := []struct {
		name  string
		alter func(*evidence.File)
		want  evidence.Check
	}{
		{"nothing", func(*evidence.File) {}, holds},
		{"epoch", func(f *evidence.File) { f.Epoch-- }, evidence.CheckSignature},
		{"event", func(f *evidence.File) { f.Event[0] ^= 1 }, evidence.CheckSignature},
		{"message", func(f *evidence.File) { f.Message = []byte{0} }, evidence.CheckSignature},
		{"vehicle", func(f *evidence.File) { f.Vehicle = must.Get(aee.ParseVehicleID("UNIT-7")) }, evidence.CheckJoin},
		{"another vehicle's whole row", func(f *evidence.File) {
			f.Vehicle, f.JoinRequest, f.Device = other.Vehicle, other.JoinRequest, other.Device
		}, evidence.CheckTrace},
		{"proof", func(f *evidence.File) { f.Proof[len(f.Proof)-1] ^= 1 }, evidence.CheckTrace},
		{"many messages", func(f *evidence.File) { f.EventMessages = slices.Repeat(f.EventMessages, 100) }, holds},
		{"the last of many messages", func(f *evidence.File) {
			f.EventMessages = slices.Repeat(f.EventMessages, 100)
			f.EventMessages[199].Message = nil
		}, evidence.CheckMessages},
	}
	dir := vectorTrust()
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			f := must.Get(evidence.Parse(vector("accept-ordinary")))
			tt.alter(f)
			wantVerdict(t, evidence.Judge(dir, must.Get(f.Marshal())), tt.want)
			if err := f.Precheck(dir); (err == nil) != (tt.want == holds) {
				t.Errorf("Precheck: %v", err)
			}
		})
	}
}

func TestEveryMemberIsRequiredUnderItsExactName(t *testing.T) {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(vector("accept-ordinary"), &members); err != nil {
		t.Fatal(err)
	}
	dir := vectorTrust()
	for name, value := range members {
		edited := maps.Clone(members)
		edited[name] = []byte("null")
		wantVerdict(t, evidence.Judge(dir, must.Get(json.Marshal(edited))), evidence.CheckFormat)
		delete(edited, name)
		edited[strings.ToUpper(name)] = value
		wantVerdict(t, evidence.Judge(dir, must.Get(json.Marshal(edited))), evidence.CheckFormat)
	}
}

func withMember(member string) []byte {
	return bytes.Replace(vector("accept-ordinary"), []byte("{"), []byte("{"+member+","), 1)
}

func TestUnknownMembersAreNamed(t *testing.T) {
	v := evidence.Judge(vectorTrust(), withMember(`"driver": "someone"`))
	if wantVerdict(t, v, holds); !slices.Equal(v.Unknown, []string{"driver"}) {
		t.Errorf("unknown members %q", v.Unknown)
	}
}

func TestSavedOnWindows(t *testing.T) {
	dir := must.Get(trust.Load("testdata/v1/trust"))
	crlf := bytes.ReplaceAll(must.Get(os.ReadFile("testdata/v1/evidence.json")), []byte("\n"), []byte("\r\n"))
	for _, saved := range [][]byte{
		crlf,
		must.Get(unicode.UTF8BOM.NewEncoder().Bytes(crlf)),
		must.Get(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)),
		must.Get(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)),
	} {
		wantVerdict(t, evidence.Judge(dir, saved), holds)
	}
}

func TestRecodedFilesSayWhatHappened(t *testing.T) {
	dir, original := must.Get(trust.Load("testdata/v1/trust")), must.Get(os.ReadFile("testdata/v1/evidence.json"))
	ascii := must.Get(must.Get(evidence.Parse(original)).Marshal())
	wide := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	for name, save := range map[string]func([]byte) []byte{
		"Notepad's ANSI": func(b []byte) []byte { return must.Get(charmap.Windows1252.NewEncoder().Bytes(b)) },
		"PowerShell's >": func(b []byte) []byte {
			return must.Get(wide.Bytes(must.Get(charmap.CodePage437.NewDecoder().Bytes(b))))
		},
		"read as ANSI":     func(b []byte) []byte { return must.Get(charmap.Windows1252.NewDecoder().Bytes(b)) },
		"saved with marks": func(b []byte) []byte { return bytes.ReplaceAll(b, []byte("—"), []byte("???")) },
	} {
		if err := evidence.Judge(dir, save(original)).Err(); err == nil || !strings.Contains(err.Error(), "another character encoding") {
			t.Errorf("%s: got %v", name, err)
		}
		wantVerdict(t, evidence.Judge(dir, save(ascii)), holds)
	}
}

func TestARepeatedMessageCountsOnce(t *testing.T) {
	f := must.Get(evidence.Parse(vector("accept-ordinary")))
	f.EventMessages = slices.Repeat(f.EventMessages, 3)
	v := evidence.Judge(vectorTrust(), must.Get(f.Marshal()))
	wantVerdict(t, v, holds)
	if got := v.Checks[7].Detail; len(v.Finding.EventMessages) != 2 || got != "2 attached, all by the same signer; repeated copies, not counted: 4" {
		t.Errorf("%d messages: %s", len(v.Finding.EventMessages), got)
	}
}

func TestLimits(t *testing.T) {
	message := `{"message":"","signature":""},`
	for want, data := range map[string][]byte{
		"larger than":    make([]byte, evidence.MaxSize+1),
		"nested":         withMember(`"x":` + strings.Repeat("[", 5<<20)),
		"event messages": bytes.Replace(vector("accept-ordinary"), []byte("["), []byte("["+strings.Repeat(message, evidence.MaxEventMessages)), 1),
	} {
		v := evidence.Judge(vectorTrust(), data)
		if wantVerdict(t, v, evidence.CheckFormat); !strings.Contains(v.Err().Error(), want) {
			t.Errorf("got %v, want %q", v.Err(), want)
		}
	}
}

func TestZeroValuesProveNothing(t *testing.T) {
	wantVerdict(t, evidence.Judge(&trust.Directory{}, vector("accept-ordinary")), evidence.CheckGroup)
	if (&evidence.Verdict{}).Err() == nil || (&evidence.File{}).Precheck(vectorTrust()) == nil {
		t.Error("a zero value holds")
	}
}

// FuzzJudge checks that no edit to a file makes it prove anything new.
func FuzzJudge(f *testing.F) {
	dir, sample := must.Get(trust.Load("testdata/v1/trust")), must.Get(os.ReadFile("testdata/v1/evidence.json"))
	want := evidence.Judge(dir, sample).Finding
	f.Add(sample)
	f.Add(vector("accept-ordinary"))
	f.Fuzz(func(t *testing.T, data []byte) {
		got := evidence.Judge(dir, data).Finding
		if got != nil && (got.Vehicle != want.Vehicle || got.Token != want.Token || got.Opening.Warrant != want.Opening.Warrant) {
			t.Fatalf("proved %+v", got)
		}
	})
}
