package search

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/radio/track"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// The scene is four seconds around a slot change, made by another implementation.
// Of its six vehicles one poses as two. It has five forgeries, and messages that
// come before their hello.
var (
	sceneGroups = must.Get(trust.Load("testdata/scene/trust")).Groups()
	slotChange  = time.UnixMilli(1769431800000)
)

func sceneFrames() (frames []capture.Frame) {
	for frame, err := range must.Get(recording.Open([]string{"testdata/scene/scene.csv"}, nil)).Frames(context.Background()) {
		frames = append(frames, must.Get(frame, err).Frame)
	}
	return frames
}

func captured(frames []capture.Frame) []byte {
	var file bytes.Buffer
	w := capture.NewWriter(&file)
	for _, f := range frames {
		must.Do(w.Write(f))
	}
	must.Do(w.Flush())
	return file.Bytes()
}

func recorded(frames []capture.Frame) *recording.Recording {
	return recording.FromReader("it", bytes.NewReader(captured(frames)))
}

func find(t *testing.T, groups *aee.Groups, frames []capture.Frame, q Query) *Result {
	t.Helper()
	return must.Get(Tracks(t.Context(), groups, recorded(frames), q, nil))
}

func wantScene(t *testing.T, name string, r *Result) {
	t.Helper()
	got := "token,time_ms,latitude,longitude,speed,heading\n"
	for s, p := range r.Messages() {
		got += fmt.Sprintf("%v,%d,%v,%v,%v,%s\n", s.Token(), p.Time.UnixMilli(), p.Latitude, p.Longitude, p.Speed, strings.TrimSuffix(p.Heading.String(), "000"))
	}
	if got != string(must.Get(os.ReadFile("testdata/scene/expected.txt"))) {
		t.Errorf("%s: %d lines differ from those expected; %q", name, strings.Count(got, "\n"), r.Notes())
	}
}

func TestEachCaptureOfTheScene(t *testing.T) {
	paths := append(must.Get(filepath.Glob("testdata/scene/*.pcap*")), "testdata/scene/scene.csv")
	if len(paths) != 6 {
		t.Fatal(paths)
	}
	for _, path := range paths {
		wantScene(t, path, must.Get(Tracks(t.Context(), sceneGroups, must.Get(recording.Open([]string{path}, nil)), Query{}, nil)))
	}
	wantScene(t, "all together", must.Get(Tracks(t.Context(), sceneGroups, must.Get(recording.Open(paths, nil)), Query{}, nil)))
}

func TestNeitherClockNorOrderLosesAMessage(t *testing.T) {
	for want, shift := range map[string]time.Duration{
		"3.0 s ahead": 3 * time.Second, "9h0m0s behind": -9 * time.Hour, "56.1 years behind": time.Minute - time.Duration(slotChange.UnixNano()),
		"19.6 years ahead": 1024 * 7 * 24 * time.Hour, // as when a GPS week rolls over
	} {
		frames := sceneFrames()
		for i := range frames {
			frames[i].Time = frames[i].Time.Add(shift)
		}
		rand.New(rand.NewPCG(1, 2)).Shuffle(len(frames), func(i, j int) { frames[i], frames[j] = frames[j], frames[i] })
		r := find(t, sceneGroups, append(frames, frames[:100]...), Query{})
		wantScene(t, want, r)
		if len(r.Clocks) != 1 || !r.Clocks[0].Wrong() || !strings.Contains(r.Clocks[0].String(), want) || r.LeftOut[Duplicate]+r.LeftOut[BadSignature] != 105 {
			t.Errorf("%s: %q", want, r.Notes())
		}
	}
}

func TestTheClocksOfManyFilesAreGivenOnce(t *testing.T) {
	var paths []string
	dir := t.TempDir()
	for frames := range slices.Chunk(sceneFrames(), 20) {
		for i := range frames {
			if len(paths) == 4 {
				frames[i].Time = frames[i].Time.Add(time.Hour)
			}
		}
		path := filepath.Join(dir, fmt.Sprint(len(paths)))
		must.Do(os.WriteFile(path, captured(frames), 0o600))
		paths = append(paths, path)
	}
	r := must.Get(Tracks(t.Context(), sceneGroups, must.Get(recording.Open(paths, nil)), Query{}, nil))
	if wantScene(t, "in parts", r); len(r.Clocks) != 2 ||
		!strings.Contains(r.Clocks[0].String(), paths[0]+", like that of 13 more, was 3 ms ahead") ||
		!strings.Contains(r.Clocks[1].String(), paths[4]+" was 1h0m0s ahead") {
		t.Errorf("%q", r.Clocks)
	}
}

func TestFlagsWeighThePeriodWhateverTheRadius(t *testing.T) {
	// The poser's second place is 60 m north of this circle, and nobody else is in it.
	near := &Circle{payload.Position{Latitude: 481368634, Longitude: 115749947}, 1}
	r := find(t, sceneGroups, sceneFrames(), Query{Near: near, Until: slotChange.Add(-time.Second)})
	if len(r.Senders) != 1 {
		t.Fatalf("%d senders", len(r.Senders))
	}
	inside := 0
	for range r.Messages() {
		inside++
	}
	poser := r.Senders[0].Track
	if flags := poser.Flags(); inside != 3 || len(poser.Points) != 20 || len(flags) != 2 || flags[0].Kind != track.TwoPlaces {
		t.Errorf("%d of %d messages inside, with %v", inside, len(poser.Points), flags)
	}
	// Each frame is accounted for, and the forgeries that were not asked for were not verified.
	if r.NotAsked+r.LeftOut[BadSignature]+len(poser.Points) != 285 || r.LeftOut[BadSignature] == 5 {
		t.Errorf("%q", r.Notes())
	}

	r = find(t, sceneGroups, sceneFrames(), Query{Tokens: []Prefix{"aed7e333"}, Since: slotChange.Add(-2 * time.Second), Until: slotChange.Add(-1950 * time.Millisecond)})
	if s := must.Get(r.Only()); len(s.Track.Points) != 1 || s.Track.Flags() != nil {
		t.Errorf("before it posed: %+v", s.Track)
	}
	if _, err := find(t, sceneGroups, sceneFrames(), Query{Tokens: []Prefix{"aed7e333"}, Since: slotChange}).Only(); err == nil || !strings.Contains(err.Error(), "in that period") {
		t.Errorf("after its slot: %v", err)
	}
}

func TestALimitEndsTheSearchBeforeItVerifies(t *testing.T) {
	_, err := Tracks(t.Context(), sceneGroups, recorded(sceneFrames()), Query{Limit: 284}, nil)
	if e, ok := errors.AsType[*TooManyError](err); !ok || e.Messages != 285 || !e.First.Equal(slotChange.Add(-2*time.Second)) {
		t.Errorf("got %v", err)
	}
}

func TestNoTrackCrossesASlotChange(t *testing.T) {
	r := find(t, sceneGroups, sceneFrames(), Query{})
	crosses := func(s *Sender) bool {
		first, last := s.Track.Span()
		return first.Before(slotChange) != last.Before(slotChange)
	}
	if len(r.Senders) != 12 || slices.ContainsFunc(r.Senders, crosses) {
		t.Errorf("%d senders", len(r.Senders))
	}
}

func TestRowsThatCannotBeReadAreCounted(t *testing.T) {
	file := append(must.Get(os.ReadFile("testdata/scene/scene.csv")), "1769431802000,02a"...)
	r := must.Get(Tracks(t.Context(), sceneGroups, recording.FromReader("it", bytes.NewReader(file)), Query{}, nil))
	if wantScene(t, "cut short", r); !strings.Contains(r.Notes()[0].Text, "Skipped 1 row that cannot be read, the first in it: line 287") {
		t.Errorf("%q", r.Notes())
	}
	if _, err := Tracks(t.Context(), sceneGroups, recording.FromReader("it", strings.NewReader("time_ms,frame\n1.7E+12,02\n")), Query{}, nil); err == nil {
		t.Error("a file of such rows alone gave no error")
	}
}

func FuzzFrame(f *testing.F) {
	frames := sceneFrames()
	full := frames[slices.IndexFunc(frames, func(f capture.Frame) bool { return f.Data[0] == 3 })]
	f.Add(full.Data)
	f.Add(frames[0].Data)
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, p := range find(t, sceneGroups, []capture.Frame{{Time: full.Time, Data: data}, full}, Query{}).Messages() {
			if !slices.ContainsFunc(frames, func(f capture.Frame) bool { return bytes.HasSuffix(f.Data, p.Payload) }) {
				t.Errorf("nobody signed %x", p.Payload)
			}
		}
	})
}
