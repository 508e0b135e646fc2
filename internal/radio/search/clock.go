package search

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/recording"
)

// A Clock is how far a receiver's times were from the signed ones.
type Clock struct {
	Receiver string
	Others   int // further receivers whose clocks agreed with this one
	Median   Offset
	// Nine in ten messages lie from Low to High. The rest may be replays.
	Low, High Offset
}

// An Offset is the milliseconds by which a clock is ahead. A time.Duration
// would hold only three centuries.
type Offset int64

func (o Offset) String() string {
	const day, year = 24 * 60 * 60, 365.2425 * 24 * 60 * 60
	direction, seconds := "ahead of", math.Abs(float64(o))/1000
	if o < 0 {
		direction = "behind"
	}
	switch {
	case seconds < 1:
		return fmt.Sprintf("%.0f ms %s", 1000*seconds, direction)
	case seconds < 100:
		return fmt.Sprintf("%.1f s %s", seconds, direction)
	case seconds < 2*day:
		return fmt.Sprintf("%v %s", time.Duration(math.Round(seconds))*time.Second, direction)
	case seconds < 2*year:
		return fmt.Sprintf("%.1f days %s", seconds/day, direction)
	}
	return fmt.Sprintf("%.1f years %s", seconds/year, direction)
}

// tolerance is that of a live receiver.
const tolerance = Offset(2000)

// Wrong reports whether a live receiver with this clock would have refused messages.
func (c Clock) Wrong() bool { return c.Low < -tolerance || c.High > tolerance }

func (c Clock) String() string {
	whose := c.Receiver
	if c.Others > 0 {
		whose = fmt.Sprintf("%s, like that of %d more,", whose, c.Others)
	}
	if !c.steady() {
		return fmt.Sprintf("The clock of %s varied, from %v to %v the signed times, which are the ones used.", whose, c.Low, c.High)
	}
	if c.Median == 0 {
		return fmt.Sprintf("The clock of %s agreed with the signed times.", whose)
	}
	return fmt.Sprintf("The clock of %s was %v the signed times, which are the ones used.", whose, c.Median)
}

func (c Clock) steady() bool { return c.High-c.Low <= tolerance }

// agrees reports whether one sentence will do for both clocks.
func (c Clock) agrees(other Clock) bool {
	const within = 100
	return c.steady() && other.steady() && c.Wrong() == other.Wrong() && max(c.Median-other.Median, other.Median-c.Median) <= within
}

// fewClocks is how many clocks are given one by one. A recorder that starts a
// file each minute would otherwise bury the other notes.
const fewClocks = 8

// fold counts each clock under the first that it agrees with.
func fold(clocks []Clock) (folded []Clock) {
	for _, c := range clocks {
		if i := slices.IndexFunc(folded, c.agrees); i >= 0 {
			folded[i].Others++
		} else {
			folded = append(folded, c)
		}
	}
	return folded
}

// clockReadings has an offset for each verified message that a receiver heard.
type clockReadings map[recording.Receiver][]Offset

func (c clockReadings) read(m message, signed time.Time) {
	if m.heard != 0 { // which a file gives for no time at all
		c[m.receiver] = append(c[m.receiver], Offset(m.heard-signed.UnixMilli()))
	}
}

func (c clockReadings) add(more clockReadings) {
	for receiver, offsets := range more {
		c[receiver] = append(c[receiver], offsets...)
	}
}

func (c clockReadings) summarise(r *recording.Recording) (clocks []Clock) {
	for _, receiver := range slices.SortedFunc(maps.Keys(c), recording.Receiver.Compare) {
		offsets := c[receiver]
		slices.Sort(offsets)
		n := len(offsets)
		clocks = append(clocks, Clock{Receiver: r.Name(receiver), Median: offsets[n/2], Low: offsets[n/20], High: offsets[n-1-n/20]})
	}
	if len(clocks) > fewClocks {
		return fold(clocks)
	}
	return clocks
}
