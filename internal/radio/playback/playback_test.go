package playback

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

func TestEventsComeFromFlagsAndFromTheCaptureItself(t *testing.T) {
	kit := must(devpki.Create(t.TempDir(), devpki.Options{}))
	now := func() time.Time { return kit.Group.EpochStart(0).Add(time.Hour) }
	trust := must(obu.OpenTrust(kit.Path("trust")))
	unit := must(obu.Open(obu.Config{Dir: t.TempDir(), Trust: trust, Now: now}))
	defer unit.Close()
	request := must(unit.JoinRequest(kit.Group.ID(), must(aee.ParseVehicleID("UNIT-7")), 0, 0))
	check(unit.Install(kit.Group.ID(), must(kit.IssuerKey.Issue(request, 0))))
	roadside := must(kit.Roadside.Roadside("junction-1"))
	controller := must(obu.NewController(must(obu.NewReceiver(obu.ReceiverConfig{Trust: trust, Now: now})), roadside.Key, roadside.Chain))

	crossing := must(unit.Join(must(controller.StartEvent(time.Minute))))
	platoon, agreed := must(unit.StartEvent("platoon", time.Minute)), must(unit.StartEvent("depot", time.Minute))
	say := func(s *obu.Session) []byte {
		return must(s.Send(func(obu.Pseudonym) []byte { return []byte("hi") })).Data
	}
	path := filepath.Join(t.TempDir(), "capture.csv")
	file := must(os.Create(path))
	defer file.Close()
	out := capture.NewWriter(file)
	for _, frame := range [][]byte{
		must(controller.Announce(nil)), say(crossing), must(controller.Command(crossing.Event(), crossing.Pseudonym().Token, nil)),
		must(platoon.Invite(nil)).Data, say(platoon), say(agreed), say(agreed),
	} {
		check(out.Write(capture.Frame{Time: now(), Data: frame}))
	}
	check(out.Flush())

	var reasons []string
	for v, err := range must(NewPlayer(kit.Path("trust"), Flags{})).Play(t.Context(), path) {
		reasons = append(reasons, must(v, err).Reason)
	}
	if want := []string{"announcement", "accepted", "command", "invitation", "accepted", "unknown-event", "unknown-sender"}; !slices.Equal(reasons, want) {
		t.Errorf("got %q", reasons)
	}

	token := agreed.Pseudonym().Token
	prefix := strings.ToUpper(token.String()[:8])
	if _, err := Pick(t.Context(), kit.Path("trust"), path, Flags{}, prefix); err == nil || !strings.Contains(err.Error(), "--event") {
		t.Errorf("without the event: %v", err)
	}
	subject := must(Pick(t.Context(), kit.Path("trust"), path, Flags{Events: []obu.Event{agreed.Event()}}, prefix))
	if subject.Sender.Token() != token || !slices.Equal(aee.VerifyBatch(subject.Messages), []error{nil, nil}) {
		t.Errorf("picked %+v", subject)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
