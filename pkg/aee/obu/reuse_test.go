package obu

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/unitstore"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestAUnitKnowsWhenAnOldPseudonymComesBack(t *testing.T) {
	const second, minute, hour = time.Second, time.Minute, time.Hour
	for name, c := range map[string]struct {
		sent                   []time.Duration
		now                    time.Duration
		running, afterARestart bool
	}{
		"a first trip":                     {nil, 0, false, false},
		"later in the same slot":           {[]time.Duration{0}, minute, false, false},
		"the next slot":                    {[]time.Duration{0}, slot, false, false},
		"back to a slot that was not used": {[]time.Duration{0, 5 * hour}, 2 * hour, false, false},
		"back to an earlier trip":          {[]time.Duration{0, slot, 5 * hour}, slot + minute, true, true},
		"on to a slot used too early":      {[]time.Duration{5 * hour, 0}, 5 * hour, true, true},
		"staying in a reused slot":         {[]time.Duration{0, hour, minute}, 2 * minute, true, true},
		"leaving a reused slot":            {[]time.Duration{0, hour, minute}, slot, false, false},
		"a correction at a slot change":    {[]time.Duration{slot - second, slot, slot - second}, slot + second, false, false},
		"back within the slot":             {[]time.Duration{0, 5 * minute}, 0, false, true},
	} {
		for restart, want := range map[bool]bool{false: c.running, true: c.afterARestart} {
			w := newWorld(t)
			cfg, start := w.config(), w.now()
			u := w.enrol(w.open(cfg), 0, 0)
			for _, at := range c.sent {
				w.set(start.Add(at))
				say(u.Awareness(), "")
			}
			if restart {
				must.Do(u.Close())
				u = w.open(cfg)
			}
			w.set(start.Add(c.now))
			u.RefuseSlotReuse(true)
			_, refused := try(u.Awareness(), "")
			if u.SlotReused() != want || (refused != nil) != want {
				t.Errorf("%s, restart=%t: reused=%t, and sending gives %v", name, restart, u.SlotReused(), refused)
			}
			if u.RefuseSlotReuse(false); !say(u.Awareness(), "").Changed || u.SlotReused() != want {
				t.Errorf("%s, restart=%t: sending changed the verdict", name, restart)
			}
		}
	}
}

func TestARefusingUnitShowsAnOldTokenInNoWay(t *testing.T) {
	w := newWorld(t)
	u, start := w.unit(), w.now()
	s, platoon := u.Awareness(), must.Get(u.StartEvent("platoon", slot))
	say(platoon, "")
	_, _, err := s.EarlyHello()
	must.Do(err)
	w.wait(time.Hour)
	say(s, "")
	u.RefuseSlotReuse(true)

	w.set(start)
	_, _, err = s.EarlyHello()
	for _, err := range []error{err, errOf(s.Pseudonym()), errOf(try(s, "")), errOf(try(platoon, "")), errOf(platoon.Invite(nil))} {
		wantErr(t, err, ErrSlotReused)
	}
	w.set(start.Add(slot)) // shown by the early hello
	wantErr(t, errOf(try(s, "")), ErrSlotReused)
	w.set(start.Add(time.Hour + time.Second))
	say(s, "the refusals left the right slot alone")
}

func TestAnEarlyHelloBeforeASlotsFirstMessageIsNoReuse(t *testing.T) {
	w := newWorld(t)
	u, start := w.unit(), w.now()
	u.RefuseSlotReuse(true)
	s := u.Awareness()
	earlyHello := func() {
		_, _, err := s.EarlyHello()
		must.Do(err)
	}
	for range 3 {
		earlyHello()
		say(s, "")
		w.wait(slot)
	}
	// The last hello showed a token, though the unit never sent under it.
	w.wait(time.Hour)
	earlyHello()
	w.set(start.Add(3 * slot))
	wantErr(t, errOf(try(s, "")), ErrSlotReused)
}

func TestAUsedSlotIsOnDiskWithoutClosingOrElseAWarning(t *testing.T) {
	w := newWorld(t)
	cfg := w.config()
	u := w.enrol(w.open(cfg), 0, 0)
	say(u.Awareness(), "")
	path := filepath.Join(cfg.Dir, "used.pem")
	must.Eventually(t, "the slot is recorded", func() bool {
		data, _ := os.ReadFile(path)
		used, ok := unitstore.PeekUsed(data)
		return ok && used.Last == w.now().UnixMilli()
	})
	must.Do(os.Remove(path))
	must.Do(os.Mkdir(path, 0o700))
	w.wait(slot)
	say(u.Awareness(), "")
	must.Eventually(t, "the unit warns", func() bool { return strings.Contains(fmt.Sprint(u.Warnings()), "cannot record") })
}

func TestTheRecordOfUsedSlotsIsBoundedAndForgetsNone(t *testing.T) {
	var s usedSlots
	for i := range int64(2 * maxUsedSpans) {
		s.add(unitstore.Span{From: 20 * i, To: 20*i + 10})
	}
	for i := range int64(2 * maxUsedSpans) {
		if !s.has(unitstore.Span{From: 20 * i, To: 20*i + 10}) || len(s.Spans) > maxUsedSpans {
			t.Fatalf("span %d is lost, or %d are kept", i, len(s.Spans))
		}
	}
}

// The sample has the hours 1 and 6 of the group as used, and must work for good.
func TestUsedSlotsOfVersion1(t *testing.T) {
	w := &world{t: t, trust: must.Get(OpenTrust("testdata/v1/trust"))}
	cfg := w.config()
	must.Do(os.CopyFS(cfg.Dir, os.DirFS("testdata/v1/plain")))
	must.Do(os.CopyFS(cfg.Dir, os.DirFS("testdata/used-v1")))
	u := w.open(cfg)
	for at, want := range map[time.Duration]bool{time.Hour: true, 2 * time.Hour: false, 6 * time.Hour: true, 6*time.Hour + 2*time.Minute: false} {
		if w.set(schedule.Start.Add(at)); u.SlotReused() != want || len(u.Warnings()) > 0 {
			t.Errorf("at %v: reused=%t, with the warnings %v", at, !want, u.Warnings())
		}
	}
}
