//go:build browser

package browser_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/aee-v2x/aee/internal/console/standalone"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

const samples = "../../pkg/aee/evidence/testdata/"

func glob(pattern string) []string { return must.Get(filepath.Glob(must.Get(filepath.Abs(pattern)))) }

func TestTheJudgesOneFileAgreesWithTheCommand(t *testing.T) {
	var page bytes.Buffer
	must.Succeed(t, standalone.Write(t.Context(), &page, "test"))
	link := "file://" + write(t, "judge.html", page.Bytes())
	b := newTab(t, "file://")
	b.open(link, "Your trust files")

	all := append(glob(samples+"*vectors/*.json"), glob(samples+"v1/evidence.json")...)
	if len(all) != 53 {
		t.Fatalf("%d samples", len(all))
	}
	for _, path := range all {
		dir := filepath.Join(filepath.Dir(path), "trust")
		var want struct {
			Holds   bool
			Vehicle string
			Checks  []struct{ Check, Status string }
		}
		out, _ := exec.Command(aee, "judge", "--json", "--trust", dir, path).Output() // a refusal exits with 1
		must.Succeed(t, json.Unmarshal(out, &want))

		b.choose("trust", glob(dir+"/*")...)
		b.choose("evidence", path)
		b.do(chromedp.Click(chromedp.CSS("button.primary")))
		b.sees(filepath.Base(path), map[bool]string{true: "The evidence holds", false: "The evidence does not hold"}[want.Holds], want.Vehicle)
		checks := await[string](b, "[...document.querySelectorAll('[data-check]')].map((row) => `{${row.dataset.check} ${row.querySelector('.badge').classList[1]}}`).join(' ')")
		if "["+checks+"]" != fmt.Sprint(want.Checks) {
			t.Errorf("%s: the page has %s, and the command %v", path, checks, want.Checks)
		}
		group := fmt.Sprintf("%x", sha256.Sum256(must.Get(os.ReadFile(dir+"/group.pem"))))
		if !strings.Contains(strings.ReplaceAll(await[string](b, "document.querySelector('#verdict').innerText"), " ", ""), group) {
			t.Errorf("%s: the page lacks the fingerprint of group.pem", path)
		}
	}
	b.look("standalone")
	b.press("Save the report")
	if report := must.Get(os.ReadFile(b.downloaded("report.html"))); !bytes.Contains(report, []byte("What the evidence does not show")) {
		t.Errorf("the report is %.200s", report)
	}

	misnamed := write(t, "log.pub.txt", must.Get(os.ReadFile(samples+"v1/trust/log.pub")))
	b.choose("trust", append(glob(samples+"v1/trust/*.pem"), misnamed)...)
	b.do(chromedp.Click(chromedp.CSS("button.primary")))
	b.sees(`has "log.pub.txt"`)
	await[bool](b, "!document.querySelector('.verdict')")
}
