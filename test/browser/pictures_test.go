//go:build browser

package browser_test

import (
	"bytes"
	"cmp"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

// TestPictures follows the demo's waiting case as a newcomer would. With
// AEE_TEST_UPDATE=1 it replaces the pictures of the manual.
func TestPictures(t *testing.T) {
	dir := t.TempDir()
	if os.Getenv("AEE_TEST_UPDATE") != "" {
		dir = "../../docs/images"
	}
	link := serve(t, "demo", "--console", "--quorum")
	b := newTab(t, link)
	picture := func(name string) {
		await[bool](b, "document.activeElement.blur(), true")
		shot := must.Get(png.Decode(bytes.NewReader(b.screenshot("light"))))
		var small bytes.Buffer
		must.Succeed(t, (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&small, withFewColours(shot)))
		if small.Len() > 60_000 {
			t.Errorf("%s has %d bytes, and every clone keeps it for good", name, small.Len())
		}
		must.Succeed(t, os.WriteFile(filepath.Join(dir, name), small.Bytes(), 0o644))
	}

	b.open(link, "28 vehicles", "No frame was left out")
	b.press("+")
	b.press("+")
	await[bool](b, `{
		const slider = document.querySelector('#time');
		slider.valueAsNumber = Number(slider.min) + 5000;
		slider.dispatchEvent(new Event('input'));
	}`)
	b.pick("82 km/h")
	b.sees("81.8 km/h")
	picture("junction.png")

	b.press("Queue")
	id := await[string](b, "document.querySelector('main .rows code').textContent")
	b.press(id)
	b.sees("DEMO-WARRANT-2", "81.8 km/h")
	picture("decision.png")
	b.confirm("Approve and sign")
	b.sees("Approvals: 1 of 1")

	b.open(link+"cases/"+id, "The case is approved")
	b.confirm("Open the case")
	b.press("See the verdict")
	b.sees("The evidence holds", redLightRunner)
	picture("verdict.png")

	b.open(link+"audit", "first audit")
	b.open(link+"audit", "The log holds", "are unchanged", "2\nnames released")
	picture("audit.png")
}

// withFewColours keeps the commonest colours exactly, and of the rest only those
// that differ visibly from all kept so far. A page is flat colours and their edges.
func withFewColours(shot image.Image) *image.Paletted {
	area, pixels := shot.Bounds(), map[color.RGBA]int{}
	for y := area.Min.Y; y < area.Max.Y; y++ {
		for x := area.Min.X; x < area.Max.X; x++ {
			pixels[color.RGBAModel.Convert(shot.At(x, y)).(color.RGBA)]++
		}
	}
	const flat, visible = 2500, 24 // pixels of one colour; levels in a channel
	apart := func(a, b uint8) bool { return max(a, b)-min(a, b) > visible }
	var palette color.Palette
	for _, c := range slices.SortedFunc(maps.Keys(pixels), func(a, b color.RGBA) int { return cmp.Compare(pixels[b], pixels[a]) }) {
		if len(palette) == 256 {
			break
		}
		if len(palette) > 0 && pixels[c] < flat {
			if near := palette.Convert(c).(color.RGBA); !apart(c.R, near.R) && !apart(c.G, near.G) && !apart(c.B, near.B) {
				continue
			}
		}
		palette = append(palette, c)
	}
	small := image.NewPaletted(area, palette)
	draw.Draw(small, area, shot, area.Min, draw.Src)
	return small
}
