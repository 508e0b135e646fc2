package bench

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/traffic"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// maxPlaying is how much of a recording is played.
const maxPlaying = 10 * time.Second

// signedTraffic is a recording signed three times over, ahead of any measuring: twice
// up to the end of a slot, and once from the start of the next.
type signedTraffic struct {
	trust                 *obu.Trust
	stations              int
	warmUp, before, after []arrival
	earlyHellos           []arrival
}

type arrival struct {
	at       time.Time
	frame    []byte
	overhead int
	want     error // from the receiver
}

func sign(dir string, recording *traffic.Recording) (*signedTraffic, error) {
	kit, err := devpki.Create(dir, devpki.Options{})
	if err != nil {
		return nil, err
	}
	s := &signedTraffic{stations: recording.Stations}
	if s.trust, err = obu.OpenTrust(kit.Path("trust")); err != nil {
		return nil, err
	}
	var clock traffic.Clock
	schedule := kit.Group.Schedule()
	clock.Set(schedule.Start)
	senders := make([]*obu.Sender, recording.Stations)
	for i := range senders {
		unit, err := obu.Open(obu.Config{Dir: filepath.Join(dir, fmt.Sprint(i)), Trust: s.trust, Now: clock.Now})
		if err != nil {
			return nil, err
		}
		defer unit.Close()
		if err := admit(kit, unit, fmt.Sprint("BENCH", i)); err != nil {
			return nil, err
		}
		senders[i] = unit.Awareness()
		hello, at, err := senders[i].EarlyHello()
		if err != nil {
			return nil, err
		}
		s.earlyHellos = append(s.earlyHellos, arrival{at, hello.Data, len(hello.Data), obu.ErrHello})
	}

	change, length := schedule.Start.Add(schedule.Slot), min(recording.Length(), maxPlaying)+100*time.Millisecond
	for n, into := range []*[]arrival{&s.warmUp, &s.before, &s.after} {
		start := change.Add(time.Duration(n-2) * length)
		for _, m := range recording.Messages {
			offset := m.Time.Sub(recording.Start())
			if offset > maxPlaying {
				break
			}
			clock.Set(start.Add(offset))
			frame, err := senders[m.Station].Send(func(obu.Pseudonym) []byte { return m.Payload })
			if err != nil {
				return nil, err
			}
			*into = append(*into, arrival{clock.Now(), frame.Data, len(frame.Data) - len(m.Payload), nil})
		}
	}
	return s, nil
}

// admit issues without the service, which is not what is measured here.
func admit(kit *devpki.Kit, unit *obu.Unit, name string) error {
	id, err := aee.ParseVehicleID(name)
	if err != nil {
		return err
	}
	request, err := unit.JoinRequest(kit.Group.ID(), id, 0, 0)
	if err != nil {
		return err
	}
	credential, err := kit.IssuerKey.Issue(request, 0)
	if err != nil {
		return err
	}
	return unit.Install(kit.Group.ID(), credential)
}
