//go:build browser

package browser_test

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

const pcapHeader, packetHeader = 24, 16

// edited returns a copy of a pcap file, with each packet and its header changed.
func edited(pcap []byte, change func(packet []byte)) []byte {
	pcap = slices.Clone(pcap)
	for rest := pcap[pcapHeader:]; len(rest) > 0; {
		size := packetHeader + binary.LittleEndian.Uint32(rest[8:])
		change(rest[:size])
		rest = rest[size:]
	}
	return pcap
}

func anHourLater(packet []byte) {
	binary.LittleEndian.PutUint32(packet, binary.LittleEndian.Uint32(packet)+3600)
}

func sliderEnd(end string) string { return "Number(document.querySelector('#time')." + end + ")" }

// drop lets a file fall on the map.
func (b *tab) drop(name string, content []byte) {
	b.t.Helper()
	await[bool](b, `{
		const dataTransfer = new DataTransfer();
		dataTransfer.items.add(new File([Uint8Array.from(atob('`+base64.StdEncoding.EncodeToString(content)+`'), (c) => c.charCodeAt(0))], `+quoted(name)+`));
		!document.querySelector('#map').dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
	}`)
}

// pick presses the first of the listed vehicles that has these words.
func (b *tab) pick(words string) {
	b.t.Helper()
	await[bool](b, "[...document.querySelectorAll('#vehicles button')].find((b) => b.textContent.includes("+quoted(words)+")).click() || true")
}

func TestAwkwardRecordingsUnderASingleKey(t *testing.T) {
	kept := t.TempDir()
	link := serve(t, "demo", "--console", "--dir", kept)
	b := newTab(t, link)
	b.open(link, "28 vehicles")
	pcap, start := must.Get(os.ReadFile(filepath.Join(kept, "roadside.pcap"))), await[int64](b, sliderEnd("min"))

	b.expect(refusal)
	b.drop("photo.jpg", []byte("\xff\xd8\xff\xe0\x00\x10JFIF\x00"))
	await[bool](b, "document.querySelector('#problem').innerText.includes('photo.jpg') && !document.querySelector('#vehicles li')")
	b.look("no-recording")

	// Messages are counted before they are verified, so any that differ will do.
	crowded := slices.Clone(pcap)
	for i := range byte(75) {
		crowded = append(crowded, edited(pcap, func(packet []byte) { packet[len(packet)-1] += i + 1 })[pcapHeader:]...)
	}
	b.choose("recordings", write(t, "crowded.pcap", crowded))
	b.sees("The map shows up to 200,000")
	await[bool](b, "Boolean(document.querySelector('[name=since]').value && document.querySelector('[name=until]').value)")
	b.look("too-many")
	b.fill("since", "")
	b.fill("until", "")

	b.drop("fast.pcap", edited(pcap, anHourLater))
	b.sees("28 vehicles")
	await[bool](b, "/fast.pcap.* 1h.* ahead/.test(document.querySelector('#notes .warn').innerText)")
	if shown := await[int64](b, sliderEnd("min")); shown != start {
		t.Errorf("the map starts at %d, and the signed times at %d", shown, start)
	}

	// At the start, a car is in the middle of the map, and nobody is off the road.
	middle := func(axis, size string) float64 {
		return await[float64](b, fmt.Sprintf("{ const box = document.querySelector('#map').getBoundingClientRect(); box.%s + box.%s / 2 }", axis, size))
	}
	b.do(chromedp.MouseClickXY(middle("x", "width"), middle("y", "height")))
	b.sees("47.2 km/h")
	b.do(chromedp.MouseClickXY(middle("x", "width")+150, middle("y", "height")-150))
	b.sees("0 vehicles at this place", "Around 50.000", "Widen the circle")
	b.look("wrong-clock")

	until := time.UnixMilli(start).Add(8 * time.Second).Truncate(time.Second)
	b.fill("until", until.In(must.Get(time.LoadLocation(zone))).Format("2006-01-02T15:04:05"))
	b.press("Show")
	b.sees("than those asked for")
	if early := until.UnixMilli() - await[int64](b, sliderEnd("max")); early <= 0 || early > 100 {
		t.Errorf("the map ends %d ms before To", early)
	}
	b.pick("poses as 3")
	b.look("cheat")
	b.press("File a case")
	b.fill("warrant", "W-9")
	b.fill("reason", "It poses as several.")
	b.press("File the case")
	b.sees("Filed with", "The clock of fast.pcap")
	b.press("Withdraw the case")
	b.confirm("Withdraw it")
	b.sees("You withdrew this case")
	if stages := await[string](b, "[...document.querySelectorAll('.stages li')].map((s) => s.className).join()"); stages != "done,halted,ahead" {
		t.Errorf("a withdrawn case's stages are %s", stages)
	}
	b.look("withdrawn")

	// The demo's waiting case is denied elsewhere while its page is open.
	b.press("My cases")
	id := await[string](b, "document.querySelector('main .rows code').textContent")
	b.press(id)
	b.sees("Waiting for an approver")
	denied, err := http.PostForm(link+"queue/"+id+"/deny", url.Values{"reason": {"Too vague."}})
	must.Succeed(t, err)
	defer denied.Body.Close()
	b.sees("Too vague.", "ended without a name")
}
