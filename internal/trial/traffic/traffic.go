// Package traffic holds a short stretch of unsigned vehicle messages in memory,
// recorded or simulated, for the demo and the benchmark to play.
package traffic

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"

	"github.com/aee-v2x/aee/internal/radio/capture"
)

// Limits of a recording that is played whole.
const (
	MaxStations = 1500
	MaxMessages = 500_000
	MaxBytes    = 64 << 20 // of payloads
	MaxLength   = 7 * 24 * time.Hour
)

// A Recording is at least one message, in the order of time.
type Recording struct {
	Stations int
	Messages []Message
}

// A Message is what one station, numbered from 0, has to say.
type Message struct {
	Time    time.Time
	Station int
	Payload []byte
}

// Start returns the time of the first message.
func (r *Recording) Start() time.Time { return r.Messages[0].Time }

// Length returns the time from the first message to the last.
func (r *Recording) Length() time.Duration { return r.Messages[len(r.Messages)-1].Time.Sub(r.Start()) }

// Load reads a traffic file.
func Load(path string) (*Recording, error) {
	f, err := capture.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	r, err := read(capture.NewTrafficReader(f))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

func read(rows *capture.TrafficReader) (*Recording, error) {
	r, numbers, size := new(Recording), map[string]int{}, 0
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if _, known := numbers[row.Station]; !known {
			numbers[row.Station] = len(numbers)
		}
		r.Messages = append(r.Messages, Message{row.Time, numbers[row.Station], row.Payload})
		if size += len(row.Payload); size > MaxBytes || len(numbers) > MaxStations || len(r.Messages) > MaxMessages {
			return nil, fmt.Errorf("too much to play: cut it to %d stations, %d messages and %d MiB of payloads", MaxStations, MaxMessages, MaxBytes>>20)
		}
	}
	if len(r.Messages) == 0 {
		return nil, errors.New("no messages: it needs rows below the header time_ms,station,payload")
	}
	r.Stations = len(numbers)
	slices.SortStableFunc(r.Messages, func(a, b Message) int { return a.Time.Compare(b.Time) })
	if r.Length() > MaxLength {
		return nil, fmt.Errorf("the messages span %v: cut it to %v, or check that time_ms is in milliseconds", r.Length(), MaxLength)
	}
	return r, nil
}

// A Clock tells a time that its owner sets. It is safe for concurrent use.
type Clock struct{ milliseconds atomic.Int64 }

// Now returns the time last set.
func (c *Clock) Now() time.Time { return time.UnixMilli(c.milliseconds.Load()).UTC() }

// Set moves the clock.
func (c *Clock) Set(t time.Time) { c.milliseconds.Store(t.UnixMilli()) }
