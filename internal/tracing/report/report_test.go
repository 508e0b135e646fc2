package report

import (
	"html"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const (
	samples = "../../../pkg/aee/evidence/testdata/v1/"
	vehicle = "9ZZJETH8871827036"
)

func judged(t *testing.T, edits ...string) *evidence.Verdict {
	t.Helper()
	dir, err := trust.Load(samples + "trust")
	if err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(samples + "evidence.json")
	if err != nil {
		t.Fatal(err)
	}
	return evidence.Judge(dir, []byte(strings.NewReplacer(edits...).Replace(string(data))))
}

func render(t *testing.T, v *evidence.Verdict, file string) string {
	t.Helper()
	var out strings.Builder
	if err := New(v).WriteHTML(&out, Source{File: file}); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func wantText(t *testing.T, page string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(html.UnescapeString(page), part) {
			t.Errorf("the page lacks %q", part)
		}
	}
}

func TestPage(t *testing.T) {
	v := judged(t)
	page := render(t, v, "evidence.json")
	wantText(t, page, "The evidence holds", vehicle, "Example Motors", "W-2026-117", "example.org/desk-1",
		"junction-1", "08:11:01.000", "“speed=41.7”", "Who was driving", groupedHex(v.Digest[:]))
	for _, c := range v.Checks {
		if wordings[c.Check].Ask == "" {
			t.Errorf("no words for the %s check", c.Check)
		}
	}
	if outside := regexp.MustCompile(`(?i)<script|<link|src=|href=|url\(|@import`).FindString(page); outside != "" {
		t.Errorf("the page is not self-contained: %s", outside)
	}
}

func TestRefusalRepeatsNoClaim(t *testing.T) {
	page := render(t, judged(t, "W-2026-117", "W-2026-118"), "evidence.json")
	wantText(t, page, "The evidence does not hold", "Was the tracing approved and recorded?")
	for _, claim := range []string{vehicle, "W-2026", "speed=", "The evidence holds"} {
		if strings.Contains(page, claim) {
			t.Errorf("a refusal shows %q", claim)
		}
	}
}

func TestHostileTextStaysText(t *testing.T) {
	const markup = `</td><script>alert("x")</script>`
	const hostile = markup + "\u202e\x1b"
	v := judged(t)
	f := v.Finding
	v.Unknown = []string{hostile}
	v.Checks[8] = evidence.Result{Check: evidence.CheckLog, Status: evidence.Unchecked, Detail: hostile}
	f.Opening = &evidence.Opening{
		Case: hostile, Warrant: hostile, Filer: hostile, Origin: hostile, Approvals: []evidence.Approval{{Approver: hostile}},
	}
	f.Chain[len(f.Chain)-1].Subject.Organization = []string{hostile}
	f.Event = append(f.Event[:12], markup+"\u202e"...)
	f.Message, f.EventMessages = []byte(markup), [][]byte{[]byte("\x00\x00\x00\x00" + markup), []byte(hostile)}

	page := render(t, v, hostile)
	if strings.Contains(page, "<script") || strings.ContainsAny(page, "\u202e\x1b") {
		t.Errorf("hostile text got through:\n%s", page)
	}
	if n := strings.Count(html.UnescapeString(page), markup); n != 13 {
		t.Errorf("%d of 13 fields are shown as text", n)
	}
}

func TestBareSignature(t *testing.T) {
	v := judged(t)
	v.Finding.Event, v.Finding.Message, v.Finding.EventMessages, v.Finding.Opening = []byte("toll gate 4, lane 2"), []byte("paid"), nil, nil
	wantText(t, render(t, v, "e.json"), "“toll gate 4, lane 2”", "carries no time", "“paid”", "No messages are attached", "has not been checked")
}

func TestOrdinaryTextIsAsTyped(t *testing.T) {
	const persian = "پرونده\u200cی ۱۲"
	v := judged(t)
	v.Finding.Opening.Warrant = persian
	wantText(t, render(t, v, "e.json"), persian)
}
