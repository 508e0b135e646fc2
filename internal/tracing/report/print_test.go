package report

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

func judgedByQuorum(name string) *evidence.Verdict {
	const dir = "../../../pkg/aee/evidence/testdata/quorum-vectors/"
	return evidence.Judge(must.Get(trust.Load(dir+"trust")), must.Get(os.ReadFile(dir+name+".json")))
}

// drive is 500 safety messages of a car that goes 1 m east in each tenth of a
// second, with a gap of 5 s after the first 200.
func drive() (messages [][]byte) {
	const metre = 89.93 // on the equator, in 10⁻⁷ degrees
	for i := range 550 {
		if i < 200 || i >= 250 {
			claim := payload.Claim{
				Station:  payload.Known[payload.Station](7),
				Latitude: payload.Known[payload.Coordinate](0), Longitude: payload.Known(payload.Coordinate(float64(i) * metre)),
				Speed: payload.Known[payload.Speed](1000), Heading: payload.Known[payload.Heading](90 * 80),
			}
			messages = append(messages, append(binary.BigEndian.AppendUint32(nil, uint32(100*i)), claim.SafetyMessage(i, time.Unix(0, 0))...))
		}
	}
	return messages
}

func TestFiguresAreTrueToScale(t *testing.T) {
	v := judged(t)
	v.Finding.EventMessages = drive()
	track := New(v).track
	m, c := newMap(track), newChart(track)
	if metres := (m.Last.X - m.First.X) / m.Bar * 100; m.BarLabel != "100 m" || math.Abs(metres-549) > 1 || m.Last.Y != m.First.Y {
		t.Errorf("549 m east measures %.1f m against a bar of %s: %v to %v", metres, m.BarLabel, m.First, m.Last)
	}
	if strings.Count(m.Line, "M") != 2 || strings.Count(m.Gaps, "L") != 1 || strings.Count(c.Line, "M") != 2 || len(c.Gaps) != 1 {
		t.Errorf("the gap is not drawn as one: %q, %v", m.Gaps, c.Gaps)
	}
	zero, top := c.Levels[0], c.Levels[len(c.Levels)-1]
	y := must.Get(strconv.ParseFloat(regexp.MustCompile(` ([\d.]+)`).FindStringSubmatch(c.Line)[1], 64))
	if speed := (zero.Y - y) / (zero.Y - top.Y) * must.Get(strconv.ParseFloat(top.Label, 64)); math.Abs(speed-36) > 0.1 {
		t.Errorf("36 km/h reads as %.1f", speed)
	}
}

func TestASplitKeyThatOpenedAloneIsShown(t *testing.T) {
	wantText(t, render(t, judgedByQuorum("accept-first-format-for-a-split-key"), "e.json"), "no trustee took part")
}

// printed returns the text of each page that Chromium prints.
func printed(t *testing.T, page string) []string {
	dir := t.TempDir()
	html, pdf := filepath.Join(dir, "report.html"), filepath.Join(dir, "report.pdf")
	must.Succeed(t, os.WriteFile(html, []byte(page), 0o600))
	out, err := exec.CommandContext(t.Context(), pgtest.Program(t, "chromium"), "--headless", "--no-sandbox", "--user-data-dir="+dir,
		"--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--no-pdf-header-footer", "--print-to-pdf="+pdf, html).CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	pages := strings.Split(string(must.Get(exec.Command(pgtest.Program(t, "pdftotext"), "-layout", pdf, "-").Output())), "\f")
	for i, page := range pages {
		pages[i] = strings.Join(strings.Fields(page), " ")
	}
	return pages[:len(pages)-1]
}

func TestTheFirstPrintedPageStandsAlone(t *testing.T) {
	v := judgedByQuorum("accept-two-approvers")
	found := v.Finding
	found.EventMessages = drive()
	found.Opening.Warrant += strings.Repeat(" WWWWWWWWW", 19)
	for i := range 14 {
		found.Opening.Approvals = append(found.Opening.Approvals, evidence.Approval{Approver: fmt.Sprint("court.example/bench-", i)})
	}
	pages := printed(t, render(t, v, "evidence.json"))

	wantText(t, pages[0], "The evidence holds", found.Vehicle.String(), "2026/CR/117", found.Opening.Approvals[1].Approver, found.Trustees[0].Name,
		"0.0000000, 0.0049371", "a path of 549 m", "gaps: 1, the longest of 5.1 s", "36.0 km/h", "100 m", "a vehicle, not a person", "no outside audit")
	for i, page := range pages {
		wantText(t, page, found.Opening.Case, fmt.Sprintf("%x", v.Digest), fmt.Sprintf("Page %d of %d", i+1, len(pages)))
	}
	rest := strings.Join(pages[1:], " ")
	wantText(t, rest, "court.example/bench-13", "no message for 5.1 s")
	if n := strings.Count(rest, " 36.0 90.0"); n != 500 || len(pages) > 6 {
		t.Errorf("%d of 500 messages, on %d pages", n, len(pages))
	}
}
