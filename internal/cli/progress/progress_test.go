package progress

import (
	"strings"
	"testing"
)

func TestRedrawsOncePerCent(t *testing.T) {
	var out strings.Builder
	bar := start(&out, "approving", 1000)
	for range 500 {
		bar.Add(1)
	}
	bar.Close()
	frames := strings.Split(out.String(), "\r")[1:]
	if want := "approving [===============               ]  50% of 1000\n"; len(frames) != 51 || frames[50] != want {
		t.Errorf("got %d frames ending in %q, want 51 ending in %q", len(frames), frames[len(frames)-1], want)
	}
}

func TestSilentOffATerminal(t *testing.T) {
	var out strings.Builder
	bar := New(&out, "approving", 2)
	bar.Add(2)
	bar.Close()
	if out.Len() != 0 {
		t.Errorf("wrote %q", out.String())
	}
}
