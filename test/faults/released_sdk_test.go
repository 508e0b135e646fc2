//go:build linux && faults

package faults_test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/compat"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/released"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

func goBuild(t *testing.T, module string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"build", "-buildvcs=false"}, args...)...)
	cmd.Dir = module
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
}

func TestTheReleasedExamplesCompile(t *testing.T) {
	t.Parallel()
	source, root := released.Source(t), compat.Root(t)
	// Their test bench was internal, and has another name now.
	bench := filepath.Join(t.TempDir(), "lab.go")
	must.Succeed(t, os.WriteFile(bench, []byte(`package lab; import "github.com/aee-v2x/aee/internal/trial/throwaway"
		type Vehicle = throwaway.Vehicle; var Start = throwaway.Start`), 0o600))
	overlay, packages := map[string]string{filepath.Join(root, "internal/lab/lab.go"): bench}, []string{}
	for _, name := range []string{
		"examples/awareness/main.go", "examples/awareness/vehicle.go",
		"examples/intersection/main.go", "examples/intersection/vehicle.go", "examples/intersection/controller.go",
		"pkg/aee/example_test.go", "pkg/aee/evidence/example_test.go", "pkg/aee/obu/enrol/example_test.go",
	} {
		overlay[filepath.Join(root, "released", strings.Replace(name, "_test", "", 1))] = filepath.Join(source, name)
		packages = append(packages, "./released/"+filepath.Dir(name))
	}
	file := filepath.Join(t.TempDir(), "overlay.json")
	must.Succeed(t, os.WriteFile(file, must.Get(json.Marshal(struct{ Replace map[string]string }{overlay})), 0o600))
	goBuild(t, root, append([]string{"-overlay", file}, packages...)...)
}

// A station is a run of testdata/station.
type station struct {
	ticks   *json.Encoder
	answers *json.Decoder

	Sent     [][]byte
	Accepted map[string]int
}

func startStation(t *testing.T, module, name string, authority *throwaway.Authority) *station {
	t.Helper()
	program, roadside := filepath.Join(t.TempDir(), "station"), filepath.Join(t.TempDir(), "roadside")
	goBuild(t, module, "-o", program, must.Get(filepath.Abs("testdata/station/main.go")))
	must.Succeed(t, must.Get(authority.Roadside.Roadside(name)).Write(roadside))
	v := must.Get(authority.AddVehicle(t.Context(), name))
	cmd := exec.CommandContext(t.Context(), program, v.TrustDir, v.Issuer, strings.TrimSuffix(v.CertFile, ".pem"), roadside)
	cmd.Stderr = t.Output()
	s := &station{ticks: json.NewEncoder(must.Get(cmd.StdinPipe())), answers: json.NewDecoder(must.Get(cmd.StdoutPipe()))}
	must.Succeed(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's end has killed it
	return s
}

func (s *station) step(t *testing.T, now time.Time, heard [][]byte) {
	t.Helper()
	must.Succeed(t, s.ticks.Encode(struct {
		Now   time.Time
		Heard [][]byte
	}{now, heard}))
	s.Sent = nil
	must.Succeed(t, s.answers.Decode(s))
}

// One program, built with each version's SDK, enrols at today's issuer. The two then
// hear each other across a change of slot, in a crowd of vehicles that use what is new.
func TestBothVersionsShareTheAir(t *testing.T) {
	t.Parallel()
	const slot, step, crowd = 10 * time.Minute, 250 * time.Millisecond, 22
	authority := must.Get(throwaway.Start(t.Context(), slot, time.Now))
	defer authority.Close()
	stations := []*station{startStation(t, released.Source(t), "RELEASED", authority), startStation(t, compat.Root(t), "TODAY", authority)}

	var clock atomic.Pointer[time.Time]
	clock.Store(new(time.Now()))
	now, trust := func() time.Time { return *clock.Load() }, must.Get(obu.OpenTrust(authority.Path("trust")))
	saying := func(payload string) func(obu.Pseudonym) []byte {
		return func(obu.Pseudonym) []byte { return []byte(payload) }
	}
	var units []*obu.Unit
	for i := range crowd {
		v := must.Get(authority.AddVehicle(t.Context(), fmt.Sprint("CAR-", i)))
		unit := must.Get(obu.Open(obu.Config{Dir: v.StoreDir, Trust: trust, Now: now}))
		defer unit.Close()
		device := must.Get(enrol.LoadDevice(v.CertFile, v.KeyFile))
		must.Succeed(t, must.Get(enrol.NewClient(unit, enrol.Config{Issuer: v.Issuer, Device: device})).Renew(t.Context()))
		units = append(units, unit)
	}
	change := authority.Group.Schedule().Start.Add(time.Hour + 3*slot)
	clock.Store(new(change.Add(-65 * time.Second)))
	loop := must.Get(obu.NewLoop(obu.LoopConfig{
		Unit: units[0], Receiver: must.Get(obu.NewReceiver(obu.ReceiverConfig{Trust: trust, Now: now, HelloRate: 1e6})),
		Compose: saying("loop"), Interval: 4 * step, AheadSlots: -1, Report: func(err error) { t.Log(err) },
	}))
	defer loop.Close()
	platoon := must.Get(units[1].StartEvent("platoon", 5*time.Minute))

	var air [][]byte
	send := func(frame obu.Frame) { air = append(air, frame.Data) }
	earlyHellos := 0
	send(must.Get(platoon.Invite([]byte("come along"))))
	for tick := 0; now().Before(change.Add(3 * time.Second)); tick, air = tick+1, nil {
		for i := 1 + tick%4; i < crowd; i += 4 {
			sender := units[i].Awareness()
			send(must.Get(sender.SendAs(must.Get(sender.Pseudonym()), []byte("as"))))
		}
		if tick%40 == 1 {
			send(must.Get(units[1].Awareness().SendFull(saying("full"))))
			send(must.Get(platoon.SendFull(saying("platoon"))))
		}
		loop.Receive(air) // it sends early hellos only in a crowd
		frame, _, err := loop.Poll()
		must.Succeed(t, err)
		if frame.Data != nil {
			send(frame)
			if frame.From != must.Get(units[0].Awareness().Pseudonym()) {
				earlyHellos++
			}
		}
		fromReleased, fromToday := stations[0].Sent, stations[1].Sent
		stations[0].step(t, now(), slices.Concat(air, fromToday))
		stations[1].step(t, now(), slices.Concat(air, fromReleased))
		clock.Store(new(now().Add(step)))
	}

	// A station stops at a refusal, so what is left to show is that each kind was sent.
	if earlyHellos == 0 {
		t.Error("the loop sent no early hello")
	}
	for i, s := range stations {
		for _, kind := range []string{"awareness", "invitation", "announcement", "waiting", "command", "as", "full", "come along", "platoon", "loop"} {
			if s.Accepted[kind] == 0 {
				t.Errorf("station %d accepted no %q: %v", i, kind, s.Accepted)
			}
		}
		if got, want := s.Accepted["an early hello"], earlyHellos+1; got != want {
			t.Errorf("station %d accepted %d early hellos, want the loop's and the other station's: %d", i, got, want)
		}
	}
}
