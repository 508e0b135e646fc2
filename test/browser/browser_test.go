//go:build browser

// Package browser_test takes each role through the console in Chromium, against
// real services, and judges every sample with the judge's one HTML file.
package browser_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

const (
	// zone is that of the console and of the browser, so that local time differs from UTC.
	zone     = "Asia/Seoul"
	patience = time.Minute
	// hostile is markup that would run if it were not text, and Persian that must stay as typed.
	hostile = `<img src=x onerror=alert(1)>"'&amp; نامه` + "\u200c" + `ها`
)

var aee string

func TestMain(m *testing.M) {
	dir := must.Get(os.MkdirTemp("", "aee-browser-"))
	defer os.RemoveAll(dir)
	aee = filepath.Join(dir, "aee")
	if out, err := exec.Command("go", "build", "-o", aee, "../../cmd/aee").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, out))
	}
	m.Run()
}

// A tab fails its test on any error in the browser's console, and on any request
// to another address than its own.
type tab struct {
	t         *testing.T
	ctx       context.Context
	downloads string

	mu       sync.Mutex
	expected []string // parts of the errors that the test is about to cause
}

func newTab(t *testing.T, own string) *tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(pgtest.Program(t, "chromium")), chromedp.NoSandbox,
		chromedp.Env("TZ="+zone), chromedp.Flag("disable-lcd-text", true), chromedp.Flag("font-render-hinting", "none"),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, endBrowser := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	ctx, endTab := chromedp.NewContext(ctx)
	b := &tab{t: t, ctx: ctx, downloads: t.TempDir()}
	must.Succeed(t, chromedp.Listen(ctx, func(event any) {
		if sent, ok := event.(*network.EventRequestWillBeSent); ok && !strings.HasPrefix(sent.Request.URL, own) && !strings.HasPrefix(sent.Request.URL, "data:") {
			t.Errorf("a request went to %.200s", sent.Request.URL)
		}
	}))
	var watching sync.WaitGroup
	messages := chromedp.Console(ctx)
	watching.Go(func() {
		for message, err := range messages {
			if err == nil && !b.expects(message) {
				t.Errorf("the browser's console says: %s", message)
			}
		}
	})
	t.Cleanup(func() {
		must.Succeed(t, chromedp.Cancel(ctx))
		endTab()
		endBrowser()
		watching.Wait()
	})
	b.do(chromedp.EmulateViewport(1280, 720))
	must.Get(chromedp.CallBrowser(ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: b.downloads}))
	return b
}

func (b *tab) expects(message chromedp.ConsoleMessage) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	at := slices.IndexFunc(b.expected, func(part string) bool { return strings.Contains(message.Text, part) })
	if at >= 0 {
		b.expected = slices.Delete(b.expected, at, at+1)
	}
	return at >= 0
}

const refusal = "status of 422"

func (b *tab) expect(part string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.expected = append(b.expected, part)
}

// refused presses a button whose request is to be refused with these words.
func (b *tab) refused(button, words string) {
	b.t.Helper()
	b.expect(refusal)
	b.press(button)
	b.sees(words)
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	must.Succeed(b.t, chromedp.Do(ctx, steps...))
}

func quoted(s string) string { return string(must.Get(json.Marshal(s))) }

// await returns an expression's value once it is not empty.
func await[T comparable](b *tab, expression string) (value T) {
	b.t.Helper()
	var zero T
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression)); err == nil && value != zero {
			return value
		}
	}
	b.t.Fatalf("never true: %s\nThe page says:\n%.1500q", expression, must.Get(chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText.split('Judge evidence').pop()"))))
	return zero
}

// sees waits until the page shows each of these.
func (b *tab) sees(texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		await[bool](b, "document.querySelector('main').innerText.includes("+quoted(text)+")")
	}
	await[bool](b, "!document.querySelector('main img, main script')")
}

// press works the first visible button or link that starts with these words, by keyboard.
func (b *tab) press(words string) {
	b.t.Helper()
	await[bool](b, `{
		const all = [...(document.querySelector('dialog[open]') || document).querySelectorAll('a, button, summary')];
		const found = all.filter((e) => e.checkVisibility() && e.textContent.trim().startsWith(`+quoted(words)+`))[0];
		if (found) found.focus();
		window.leaving = found instanceof HTMLAnchorElement && !found.type; // a link with a type is to a file
		Boolean(found) && document.activeElement === found;
	}`)
	b.do(chromedp.KeyEvent("\r"))
	await[bool](b, "!window.leaving && document.documentElement.classList.contains('ready')")
}

// confirm presses a button that must ask first, and says yes. A second Enter would have said no.
func (b *tab) confirm(words string) {
	b.t.Helper()
	b.press(words)
	await[bool](b, "document.querySelector('#confirm').open && document.activeElement.textContent === 'Cancel'")
	b.press(words)
}

func (b *tab) open(link string, texts ...string) {
	b.t.Helper()
	b.do(chromedp.Navigate(link))
	b.sees(texts...)
}

func (b *tab) fill(name, value string) {
	b.t.Helper()
	await[bool](b, `{
		const field = [...document.querySelectorAll('[name=`+name+`]')].find((e) => e.checkVisibility());
		field.value = `+quoted(value)+`;
		field.dispatchEvent(new Event('input', { bubbles: true }));
	}`)
}

func (b *tab) choose(name string, paths ...string) {
	b.t.Helper()
	b.do(chromedp.SetUploadFiles(chromedp.CSS("[name="+name+"]"), paths))
}

// downloaded waits for a saved file.
func (b *tab) downloaded(pattern string) string {
	b.t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if found := must.Get(filepath.Glob(filepath.Join(b.downloads, pattern))); len(found) > 0 && must.Get(os.Stat(found[0])).Size() > 0 {
			return found[0]
		}
	}
	b.t.Fatalf("%s was not saved", pattern)
	return ""
}

// look checks that the page fits its window, and saves it in both themes if
// AEE_SCREENSHOTS names a directory.
func (b *tab) look(name string) {
	b.t.Helper()
	if wide := await[int](b, "document.documentElement.scrollWidth"); wide > 1280 {
		b.t.Errorf("%s is %d pixels wide", name, wide)
	}
	dir := os.Getenv("AEE_SCREENSHOTS")
	if dir == "" {
		return
	}
	for _, theme := range []string{"dark", "light"} {
		must.Succeed(b.t, os.WriteFile(filepath.Join(dir, name+"-"+theme+".png"), b.screenshot(theme), 0o644))
	}
}

func (b *tab) screenshot(theme string) []byte {
	must.Get(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: theme}},
	}))
	b.do(chromedp.Sleep(200 * time.Millisecond))
	return must.Get(chromedp.Run(b.ctx, chromedp.CaptureScreenshot()))
}
