//go:build browser

package browser_test

import (
	"bufio"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

// serve runs a command until the test ends, and returns the link that it prints.
func serve(t *testing.T, args ...string) string {
	cmd := exec.Command(aee, append(args, "--no-browser")...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "TZ="+zone, "AEE_CONFIG_DIR="+t.TempDir()), t.Output()
	lines := bufio.NewScanner(must.Get(cmd.StdoutPipe()))
	must.Succeed(t, cmd.Start())
	t.Cleanup(func() {
		must.Succeed(t, cmd.Process.Signal(syscall.SIGINT))
		must.Succeed(t, cmd.Wait())
	})
	for lines.Scan() {
		if strings.HasPrefix(lines.Text(), "http://") {
			return lines.Text()
		}
	}
	t.Fatal("no link was printed")
	return ""
}

func write(t *testing.T, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	must.Succeed(t, os.WriteFile(path, content, 0o600))
	return path
}

// A day is the demo's console, and what each role leaves for the next.
type day struct {
	*tab
	link, kept       string
	id, evidenceFile string
}

func TestEachRolesWholePath(t *testing.T) {
	d := &day{kept: t.TempDir()}
	d.link = serve(t, "demo", "--console", "--quorum", "--dir", d.kept)
	d.tab = newTab(t, d.link)
	for _, role := range []func(){d.investigate, d.decide, d.openTheCase, d.judge, d.audit, d.register, d.lookUp} {
		role()
	}
}

func (d *day) investigate() {
	d.open(d.link, "28 vehicles", "poses as 3")
	d.press("Play")
	await[bool](d.tab, "document.querySelector('#time').valueAsNumber > Number(document.querySelector('#time').min) + 5500")
	d.press("Pause")
	d.look("junction")

	// A recording of one's own, with a hostile name and a last packet that is cut short.
	pcap := must.Get(os.ReadFile(filepath.Join(d.kept, "roadside.pcap")))
	d.choose("recordings", write(d.t, hostile+".pcap", pcap[:len(pcap)-9]))
	d.sees(hostile+".pcap", "28 vehicles")

	// The red-light runner was in the middle after six seconds.
	start := time.UnixMilli(await[int64](d.tab, "Number(document.querySelector('#time').min)")).In(must.Get(time.LoadLocation(zone)))
	d.do(chromedp.Focus(chromedp.CSS("#map")), chromedp.KeyEvent("\r"))
	d.sees("at this place")
	d.fill("at", start.Add(6*time.Second).Format(time.TimeOnly))
	d.fill("metres", "20")
	d.fill("seconds", "0")
	d.sees("82 km/h")
	d.look("place")
	d.pick("82 km/h")
	d.sees("Top speed", start.Add(6*time.Second).UTC().Format(time.TimeOnly)+".0 UTC")
	d.look("picked")

	d.press("File a case")
	d.fill("warrant", "\u200b")
	d.fill("reason", hostile)
	d.refused("File the case", "needs a warrant")
	d.fill("warrant", "W-7 "+hostile)
	d.look("filing")
	d.press("File the case")
	d.sees("Filed with 84 messages", "Waiting for an approver", "W-7 "+hostile)
	d.id = await[string](d.tab, "document.querySelector('h1 code').textContent")
	d.look("filed")
}

func (d *day) decide() {
	d.press("Queue")
	d.sees("Waiting for you", d.id, "DEMO-WARRANT-2", "1 more on this token")
	d.look("queue")
	other := await[string](d.tab, "document.querySelector('main .rows code').textContent")
	d.press(other)
	d.sees("Other cases on this token: 1", d.id)
	d.fill("reason", "Filed twice. "+hostile)
	d.confirm("Deny")
	d.sees("You denied this case")

	d.press(d.id)
	d.sees("84 messages were verified on this computer", "Denied by", "Filed twice. "+hostile, "km/h")
	d.look("decide")
	d.press("Approve and sign")
	d.look("confirm")
	d.press("Cancel")
	d.open(d.link+"queue/"+d.id, "Approvals: 0 of 1")
	d.confirm("Approve and sign")
	d.sees("signed its order", "Approvals: 1 of 1")

	// A third case is approved, and stopped before it is opened.
	d.open(d.link+"junction", "poses as 3")
	await[bool](d.tab, "Boolean(document.querySelector('#vehicles li:first-child .badge'))")
	d.pick("poses as 3")
	d.sees("in two places at once")
	d.press("File a case")
	d.fill("warrant", "W-8")
	d.fill("reason", "It poses as several.")
	d.press("File the case")
	d.sees("Filed with", "contradict each other")
	stopped := await[string](d.tab, "document.querySelector('h1 code').textContent")
	d.open(d.link+"queue/"+stopped, "Approvals: 0 of 1")
	d.confirm("Approve and sign")
	d.sees("Approvals: 1 of 1")
	d.fill("reason", "The warrant was quashed.")
	d.confirm("Stop the case")
	d.sees("You stopped this case")
	d.open(d.link+"cases/"+stopped, "ended without a name", "The warrant was quashed.")
}

func (d *day) openTheCase() {
	d.press("My cases")
	d.sees("In progress", d.id)
	d.look("cases")
	d.press(d.id)
	d.confirm("Open the case")
	d.sees("its evidence is ready", "gave its share")
	d.look("opened")
	d.press("Save the evidence")
	d.evidenceFile = d.downloaded("evidence-*.json")
	d.press("Save the report")
	if report := must.Get(os.ReadFile(d.downloaded("report-*.html"))); !bytes.Contains(report, []byte(redLightRunner)) {
		d.t.Errorf("the report does not name %s", redLightRunner)
	}
	d.press("See the verdict")
	d.sees("The evidence holds", redLightRunner)
}

const redLightRunner = "DEMO-0028"

func (d *day) judge() {
	d.press("Judge evidence")
	d.sees("Your trust files")
	d.look("judge")
	d.choose("evidence", write(d.t, hostile+".json", must.Get(os.ReadFile(d.evidenceFile))))
	d.do(chromedp.Click(chromedp.CSS("main button.primary")))
	d.sees("The evidence holds", redLightRunner, hostile+".json", "W-7 "+hostile, "trustee-1")
	d.look("verdict")
	d.choose("evidence", write(d.t, "altered.json", bytes.ReplaceAll(must.Get(os.ReadFile(d.evidenceFile)), []byte(redLightRunner), []byte("DEMO-0001"))))
	d.do(chromedp.Click(chromedp.CSS("main button.primary")))
	d.sees("The evidence does not hold")
	d.look("refused")
}

func (d *day) audit() {
	d.press("Audit the log")
	d.sees("The log holds", "4\ncases filed", "2\nnames released", "2\ndenied or stopped", "have cosigned")
	d.press("Save my checkpoint")
	d.choose("compare", d.downloaded("checkpoint.txt"), d.evidenceFile)
	d.fill("find", "w-7")
	d.do(chromedp.Click(chromedp.CSS("main button.primary")))
	d.sees("entries of checkpoint.txt", "holds the opening of "+filepath.Base(d.evidenceFile))
	d.look("audit")
	d.press(d.id)
	d.sees("unit-7: "+hostile, "released")
	d.look("timeline")
}

func (d *day) register() {
	d.press("Vehicles")
	d.sees("DEMO-0001", redLightRunner)
	d.look("vehicles")
	await[bool](d.tab, "scrollTo(0, 500), scrollY === 500 && document.querySelector('nav').getBoundingClientRect().top === 0")
	d.fill("id", "028")
	d.press("Search")
	await[bool](d.tab, "document.querySelectorAll('main .rows a').length === 1")
	d.press(redLightRunner)
	d.sees("falls silent on")
	d.fill("reason", hostile)
	d.confirm("Revoke")
	d.sees("Revoked "+redLightRunner, hostile)
	d.fill("reason", "On appeal.")
	d.confirm("Reinstate")
	d.sees("Reinstated " + redLightRunner)
	d.look("vehicle")
	d.fill("reason", "The unit was stolen.")
	d.confirm("Replace the unit")
	d.sees("Retired the unit")

	d.press("Fleet lists")
	d.sees("Drop a fleet list")
	list := write(d.t, hostile+".csv", []byte("Fleet of the depot\n\nType;Vehicle ID\nVan;BUS-1\nVan;BUS-2\nVan;bus-2\n"))
	d.choose("list", list)
	d.sees("Read 2 vehicles", "BUS-2")
	d.look("list")
	d.confirm("Approve")
	d.sees("2 vehicles approved")
	d.choose("list", write(d.t, "recall.txt", []byte("BUS-1\nDEMO-0001\nBUS-9\n")))
	d.sees("Read 3 vehicles")
	d.fill("reason", "A recall.")
	d.fill("manufacturer", "Acme")
	d.press("Revoke")
	d.refused("Revoke", "would not narrow a revocation")
	d.fill("manufacturer", "")
	d.confirm("Revoke")
	d.sees("2 vehicles revoked, but not all", "BUS-9", "silent from")
	d.look("listed")

	d.press("Legal holds")
	d.sees("No hold stands")
	today := time.Now().In(must.Get(time.LoadLocation(zone))).AddDate(0, 0, 1).Format(time.DateOnly)
	for _, reference := range []string{"M-1", hostile} {
		for name, value := range map[string]string{"since": today, "until": today, "reference": reference, "reason": hostile} {
			d.fill(name, value)
		}
		d.press("Place")
		await[bool](d.tab, "[...document.querySelectorAll('h2')].some((h) => h.textContent === "+quoted(reference)+")")
	}
	d.look("holds")
	await[bool](d.tab, "Boolean(document.querySelector('[action$=lift] [name=reason]').value = 'Closed.')")
	d.confirm("Lift")
	d.sees("The hold is lifted from 1 epoch")
}

func (d *day) lookUp() {
	d.open(d.link+"clerk-vehicles?state=revoked", "BUS-1", "DEMO-0001")
	d.press("BUS-1")
	d.sees("A recall.")
	d.open(d.link+"clerk-holds", hostile)
	await[bool](d.tab, "!document.querySelector('main form')")
}

func TestPayloadsThatAreMarkupStayText(t *testing.T) {
	const markup = "3c696d67207372633d78206f6e6572726f723d616c6572742831293e" // the start of hostile
	link := serve(t, "demo", "--console", "--traffic", write(t, "traffic.csv", []byte("time_ms,station,payload\n1800000000000,1,"+markup+"\n")))
	b := newTab(t, link)
	b.open(link, "Not on the map", "1 vehicle")
	b.press("My cases")
	b.sees("DEMO-WARRANT-1")
	b.press(await[string](b, "document.querySelector('.released').closest('tr').querySelector('code').textContent"))
	b.press("Save the report")
	report := b.downloaded("report-*.html")
	offline := newTab(t, "file://")
	offline.do(chromedp.Navigate("file://" + report))
	await[bool](offline, "document.body.innerText.includes('<img src=x onerror=alert(1)>') && !document.querySelector('img')")
}

func TestAScriptThatReachesAPageDoesNotRun(t *testing.T) {
	link := serve(t, "console")
	b := newTab(t, link)
	b.open(link, "Your trust files")
	b.expect("Content Security Policy")
	await[bool](b, `{
		document.addEventListener('securitypolicyviolation', () => { window.stopped = true; });
		document.head.append(Object.assign(document.createElement('script'), { text: 'window.ran = true' }));
		true;
	}`)
	await[bool](b, "Boolean(window.stopped) && !window.ran")
}

func TestARealJunction(t *testing.T) {
	const recorded = "../../../shared/traffic/intersection-bsm.csv"
	if _, err := os.Stat(recorded); err != nil {
		t.Skip("the recorded traffic is other people's data, and is not here")
	}
	link := serve(t, "demo", "--console", "--traffic", recorded)
	b := newTab(t, link)
	b.open(link, "144 vehicles")
	t.Logf("on the map after %.0f ms", await[float64](b, "performance.now()"))
	await[bool](b, "!document.querySelector('#vehicles .badge')")
	await[bool](b, "window.frames_ = 1, (function count() { window.frames_++; requestAnimationFrame(count); })(), true")
	b.press("Play")
	await[bool](b, "document.querySelector('#time').valueAsNumber > Number(document.querySelector('#time').min) + 4000")
	t.Logf("%d frames in 4 s of play", await[int](b, "window.frames_"))
	b.look("real-junction")
}
