package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/carrier"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/radio/search"
	"github.com/aee-v2x/aee/internal/trial/traffic"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// A roadside is the packet capture that the roadside unit keeps, until it is handed over.
type roadside struct {
	out              *capture.Writer
	frames, unfitted int
}

func (d *demo) startRecording() error {
	f, err := os.Create(d.kit.Path(roadsideFile))
	if err != nil {
		return err
	}
	d.onExit(f.Close)
	d.roadside.out = capture.NewPcapWriter(f, carrier.WSMP(carrier.TestPSID))
	return nil
}

// record counts a frame that WSMP cannot carry, as a traffic file may give. A
// failure of the file shows when it is flushed.
func (d *demo) record(frame obu.Frame) {
	switch r := &d.roadside; {
	case r.out == nil:
	case r.out.Write(capture.Frame{Time: d.clock.Now(), Data: frame.Data, From: frame.From.LinkID}) != nil:
		r.unfitted++
	default:
		r.frames++
	}
}

// runRedLight has the offender cross the junction that the others are driving
// towards, and returns what a witness knows.
func (d *demo) runRedLight(ctx context.Context) (where payload.Position, when time.Time, err error) {
	const crosses = 5 * time.Second
	d.nextSlot()
	start := d.clock.Now()
	err = d.play(ctx, d.fleet[len(d.fleet)-simulated:], traffic.Drive(func(station int, elapsed time.Duration) payload.Claim {
		if station == simulated-1 {
			return traffic.Crossing(elapsed)
		}
		return traffic.Cruising(station, elapsed)
	}, simulated, start, 8*time.Second))
	where, _ = traffic.Crossing(crosses).Position()
	return where, start.Add(crosses), err
}

// find gives the investigator only the recording, a place and a time.
func (d *demo) find(ctx context.Context) (string, error) {
	where, when, err := d.runRedLight(ctx)
	if err := errors.Join(err, d.roadside.out.Flush()); err != nil {
		return "", err
	}
	d.roadside.out = nil

	const metres, margin = 20, 2 * time.Second
	near, err := d.onlySender(ctx, search.Query{Near: &search.Circle{Centre: where, Metres: metres}, Since: when.Add(-margin), Until: when.Add(margin)})
	if err != nil {
		return "", err
	}
	if d.suspect, err = d.onlySender(ctx, search.Query{Tokens: []search.Prefix{search.Prefix(near.Token().String())}}); err != nil {
		return "", err
	}
	closest, _, _ := near.Track.Closest(where)
	result := fmt.Sprintf("A car ran a red light at %v at %s UTC. Among %d recorded frames,\none token was within %d m of that place then, and claimed %.0f km/h.",
		where, when.Format(time.TimeOnly), d.roadside.frames, metres, closest.Speed.Value.KilometresPerHour())
	if n := d.roadside.unfitted; n > 0 {
		result += fmt.Sprintf("\nThe recording lacks %s too long for WSMP.", text.Count(n, "frame"))
	}
	return result, d.export()
}

func (d *demo) onlySender(ctx context.Context, query search.Query) (*search.Sender, error) {
	frames, err := recording.Open([]string{d.kit.Path(roadsideFile)}, nil)
	if err != nil {
		return nil, err
	}
	result, err := search.Tracks(ctx, d.pinned().Groups(), frames, query, nil)
	if err != nil {
		return nil, err
	}
	if len(result.Senders) != 1 {
		return nil, fmt.Errorf("the search should have found one sender, but found %d", len(result.Senders))
	}
	return result.Senders[0], nil
}

// export has the live receiver hand over what it keeps of the suspect.
func (d *demo) export() error {
	event, err := obu.ParseEvent(d.suspect.Event().Name())
	if err != nil {
		return err
	}
	var exported bytes.Buffer
	if err := d.receiver.Export(&exported, event, d.suspect.Token()); err != nil {
		return err
	}
	return files.Create(d.kit.Path(captureFile), exported.Bytes(), 0o644)
}
