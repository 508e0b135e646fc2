package track

import (
	"errors"
	"io"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

var slot = air.Event{Start: 1_800_000_000, Seconds: 600}

func north(metres float64) payload.Position {
	return payload.Position{Latitude: payload.Coordinate(math.Round(metres / 111_195.08 * 1e7))}
}

func message(millis int, metres float64, station payload.Station, speed payload.Speed) []byte {
	at := north(metres)
	claim := payload.Claim{Station: payload.Known(station), Latitude: payload.Known(at.Latitude), Longitude: payload.Known(at.Longitude), Speed: payload.Known(speed)}
	return air.NewMessage(uint32(millis), claim.SafetyMessage(0, time.Time{}))
}

// drive gives a message every so many milliseconds for five seconds.
func drive(every int, metres func(seconds float64) float64) (messages [][]byte) {
	for millis := 0; millis < 5000; millis += every {
		messages = append(messages, message(millis, metres(float64(millis)/1000), 1, 1000))
	}
	return messages
}

func TestATrackIsInTheOrderOfItsSignedTimes(t *testing.T) {
	track := New(slot.Name(), [][]byte{
		message(3000, 30, 1, 500), message(0, 0, 1, 900), {1, 2}, message(600_000, 0, 1, 0), message(1000, 12, 1, 700),
		message(0, 0, 1, 900), air.NewMessage(3100, []byte("opaque")),
	})
	var order []int
	for _, p := range track.Points {
		order = append(order, p.Index)
	}
	if !slices.Equal(order, []int{1, 4, 0, 6}) || !slices.Equal(track.Untimed, []int{2, 3}) || track.Repeats != 1 {
		t.Errorf("points %v, untimed %v, repeats %d", order, track.Untimed, track.Repeats)
	}
	if gaps := track.Gaps(); !slices.Equal(gaps, []Gap{{slot.At(1000), slot.At(3000)}}) {
		t.Errorf("gaps %v", gaps)
	}
	closest, metres, _ := track.Closest(north(15))
	if closest.Index != 4 || math.Abs(metres-3) > 0.02 || math.Abs(track.Length()-30) > 0.02 || track.TopSpeed().String() != "9.00" {
		t.Errorf("closest %d at %v m, length %v, top speed %v", closest.Index, metres, track.Length(), track.TopSpeed())
	}
	if other := New([]byte("any name"), [][]byte{message(0, 0, 1, 0)}); len(other.Points) != 0 || len(other.Untimed) != 1 || other.Flags() != nil {
		t.Errorf("under another form of name: %+v", other)
	}
}

func TestFlags(t *testing.T) {
	steady := func(s float64) float64 { return 10 * s }
	for name, c := range map[string]struct {
		messages [][]byte
		want     []FlagKind
	}{
		"fast on a motorway":    {drive(100, func(s float64) float64 { return 85 * s }), nil},
		"a noisy fix":           {drive(100, func(s float64) float64 { return 4 * math.Sin(s*30) }), nil},
		"out of range a while":  {append(drive(100, steady), message(60_000, 2000, 1, 0)), nil},
		"a new station ID":      {append(drive(100, steady), message(5000, 50, 2, 0)), []FlagKind{SeveralStations}},
		"two at one instant":    {[][]byte{message(0, 0, 1, 0), message(0, 40, 1, 0)}, []FlagKind{TwoPlaces}},
		"a ghost now and then":  {append(drive(100, steady), message(2050, 500, 1, 0)), []FlagKind{TwoPlaces}},
		"five ghosts in turn":   {drive(20, func(s float64) float64 { return 30 * math.Mod(math.Round(s*50), 5) }), []FlagKind{TwoPlaces}},
		"two towns at 1 Hz":     {drive(1000, func(s float64) float64 { return 9000 * math.Mod(s, 2) }), []FlagKind{TwoPlaces}},
		"a ghost with its ID":   {append(drive(100, steady), message(2050, 80, 2, 0)), []FlagKind{TwoPlaces, SeveralStations}},
		"one jump":              {append(drive(100, steady), message(5000, 900, 1, 0), message(5100, 901, 1, 0)), []FlagKind{ImpossibleMove}},
		"540 km/h, small steps": {drive(100, func(s float64) float64 { return 150 * s }), []FlagKind{ImpossibleMove}},
		"jumps onward":          {drive(100, func(s float64) float64 { return 300 * s }), []FlagKind{ImpossibleMove}},
		"claims 500 km/h":       {[][]byte{message(0, 0, 1, 13_900)}, []FlagKind{ImpossibleMove}},
	} {
		var got []FlagKind
		for _, flag := range New(slot.Name(), c.messages).Flags() {
			got = append(got, flag.Kind)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestNoRealVehicleIsFlagged(t *testing.T) {
	for name, want := range map[string]int{"intersection-bsm.csv": 144, "bsm-one-station.csv": 1, "bsm-two-stations.csv": 2, "cam-one-station.csv": 1} {
		f, err := capture.Open("../../../../shared/traffic/" + name)
		if err != nil {
			t.Skip("the recordings are not beside the checkout")
		}
		defer f.Close()
		var event air.Event
		stations := map[string][][]byte{}
		for rows := capture.NewTrafficReader(f); ; {
			row, err := rows.Read()
			if errors.Is(err, io.EOF) {
				break
			}
			if must.Do(err); event.Start == 0 {
				event = air.Event{Start: uint64(row.Time.Unix() - 60), Seconds: 600}
			}
			stations[row.Station] = append(stations[row.Station], air.NewMessage(uint32(row.Time.Sub(event.Begin()).Milliseconds()), row.Payload))
		}
		if len(stations) != want {
			t.Errorf("%s has %d stations", name, len(stations))
		}
		for station, messages := range stations {
			if track := New(event.Name(), messages); track.Flags() != nil || len(track.fixes()) == 0 {
				t.Errorf("%s, station %s: %v, with %d positions", name, station, track.Flags(), len(track.fixes()))
			}
		}
	}
}
