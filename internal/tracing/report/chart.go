package report

import (
	"fmt"
	"math"
	"time"

	"github.com/aee-v2x/aee/internal/radio/track"
)

// The plot of the speed chart, within its figure. figures.html draws its frame.
const plotLeft, plotRight, plotTop, plotBottom = 34, 332, 12, 196

// A speedChart is the claimed speed from the first message to the last.
type speedChart struct {
	Line   string // an SVG path; empty if no message gives a speed
	Marks  string // another, with a dot under the plot for each message
	Gaps   []band
	Levels []level
}

type band struct{ X, Width float64 }

type level struct {
	Y     float64
	Label string
}

// newChart returns nil if no message has a time.
func newChart(t *track.Track) *speedChart {
	if len(t.Points) == 0 {
		return nil
	}
	first, last := t.Span()
	x := func(at time.Time) float64 {
		if first.Equal(last) {
			return (plotLeft + plotRight) / 2
		}
		return plotLeft + (plotRight-plotLeft)*float64(at.Sub(first))/float64(last.Sub(first))
	}
	top := max(t.TopSpeed().Value.KilometresPerHour(), 10)
	step := roundDown(top / 3)
	levels := math.Floor(top/step) + 1
	y := func(speed float64) float64 { return plotBottom - (plotBottom-plotTop)*speed/(levels*step) }

	c := new(speedChart)
	for i := 0.0; i <= levels && t.TopSpeed().Known; i++ {
		c.Levels = append(c.Levels, level{y(i * step), fmt.Sprintf("%.0f", i*step)})
	}
	for _, gap := range t.Gaps() {
		c.Gaps = append(c.Gaps, band{x(gap.From), x(gap.To) - x(gap.From)})
	}
	joined := !inTwoPlaces(t)
	var line, marks stroke
	var previous track.Point
	for _, p := range t.Points {
		marks.to(spot{x(p.Time), plotBottom + 7}, false)
		if p.Speed.Known {
			follows := previous.Speed.Known && p.Time.Sub(previous.Time) <= track.MaxInterval
			line.to(spot{x(p.Time), y(p.Speed.Value.KilometresPerHour())}, follows && joined)
		}
		previous = p
	}
	c.Line, c.Marks = line.String(), marks.String()
	return c
}
