package playback

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

func TestEventsComeFromFlagsAndFromTheCaptureItself(t *testing.T) {
	kit := must.Get(devpki.Create(t.TempDir(), devpki.Options{}))
	now := func() time.Time { return kit.Group.EpochStart(0).Add(time.Hour) }
	trust := must.Get(obu.OpenTrust(kit.Path("trust")))
	unit := must.Get(obu.Open(obu.Config{Dir: t.TempDir(), Trust: trust, Now: now}))
	defer unit.Close()
	request := must.Get(unit.JoinRequest(kit.Group.ID(), must.Get(aee.ParseVehicleID("UNIT-7")), 0, 0))
	must.Do(unit.Install(kit.Group.ID(), must.Get(kit.IssuerKey.Issue(request, 0))))
	roadside := must.Get(kit.Roadside.Roadside("junction-1"))
	controller := must.Get(obu.NewController(must.Get(obu.NewReceiver(obu.ReceiverConfig{Trust: trust, Now: now})), roadside.Key, roadside.Chain))

	crossing := must.Get(unit.Join(must.Get(controller.StartEvent(time.Minute))))
	platoon, agreed := must.Get(unit.StartEvent("platoon", time.Minute)), must.Get(unit.StartEvent("depot", time.Minute))
	say := func(s *obu.Session) []byte {
		return must.Get(s.Send(func(obu.Pseudonym) []byte { return []byte("hi") })).Data
	}
	path := filepath.Join(t.TempDir(), "capture.csv")
	file := must.Get(os.Create(path))
	defer file.Close()
	out := capture.NewWriter(file)
	for _, frame := range [][]byte{
		must.Get(controller.Announce(nil)), say(crossing), must.Get(controller.Command(crossing.Event(), crossing.Pseudonym().Token, nil)),
		must.Get(platoon.Invite(nil)).Data, say(platoon), say(agreed), say(agreed),
	} {
		must.Do(out.Write(capture.Frame{Time: now(), Data: frame}))
	}
	must.Do(out.Flush())

	play := func(flags Flags) (reasons []string) {
		for v, err := range must.Get(NewPlayer(kit.Path("trust"), flags)).Play(t.Context(), must.Get(recording.Open([]string{path}, nil))) {
			reasons = append(reasons, must.Get(v, err).Reason)
		}
		return reasons
	}
	if got := play(Flags{}); !slices.Equal(got, []string{"announcement", "accepted", "command", "invitation", "accepted", "unknown-event", "unknown-sender"}) {
		t.Errorf("got %q", got)
	}
	if got := play(Flags{Events: []obu.Event{agreed.Event()}}); !slices.Equal(got[5:], []string{"accepted", "accepted"}) {
		t.Errorf("with the event: %q", got)
	}
}
