package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/track"
)

// Both figures have this size, in the units of their view box.
const figureWidth, figureHeight = 340, 230

// A spot is a place in a figure.
type spot struct{ X, Y float64 }

func (s spot) String() string { return fmt.Sprintf("%.1f %.1f", s.X, s.Y) }

// A stroke builds an SVG path, and leaves out what would land on the same spot.
type stroke struct {
	strings.Builder
	last string
}

func (s *stroke) to(at spot, joined bool) {
	switch next := at.String(); {
	case next == s.last:
	case joined:
		s.WriteString("L" + next)
		s.last = next
	default:
		s.WriteString("M" + next + "h0") // with round caps, a dot
		s.last = next
	}
}

// A pathMap is the claimed positions, north up and true to scale.
type pathMap struct {
	Line, Dots, Gaps string // SVG paths
	First, Last      spot
	Bar              float64 // the scale's length
	BarLabel         string
}

// newMap returns nil if no message gives a position.
func newMap(t *track.Track) *pathMap {
	project, scale := projection(t)
	if project == nil {
		return nil
	}
	metres := roundDown(figureWidth / 4 / scale)
	m := &pathMap{Bar: metres * scale, BarLabel: distance(metres)}

	// A line between two places at once would be a way that nobody drove.
	joined := !inTwoPlaces(t)
	var line, dots, gaps stroke
	var previous *track.Point
	for point, position := range t.Path() {
		at := project(position)
		follows := previous != nil && point.Time.Sub(previous.Time) <= track.MaxInterval
		if previous == nil {
			m.First = at
		} else if !follows && joined {
			gaps.to(m.Last, false)
			gaps.to(at, true)
		}
		line.to(at, follows && joined)
		dots.to(at, false)
		previous, m.Last = &point, at
	}
	m.Line, m.Dots, m.Gaps = line.String(), dots.String(), gaps.String()
	return m
}

func inTwoPlaces(t *track.Track) bool {
	return slices.ContainsFunc(t.Flags(), func(f track.Flag) bool { return f.Kind == track.TwoPlaces })
}

// projection fits the path into the figure, and returns its units per metre.
func projection(t *track.Track) (project func(payload.Position) spot, scale float64) {
	const margin, leastMetres = 30, 20
	var origin payload.Position
	var east, north []float64
	for _, position := range t.Path() {
		if east == nil {
			origin = position
		}
		e, n := origin.Offset(position)
		east, north = append(east, e), append(north, n)
	}
	if east == nil {
		return nil, 0
	}
	left, right, bottom, top := slices.Min(east), slices.Max(east), slices.Min(north), slices.Max(north)
	scale = min((figureWidth-2*margin)/max(right-left, leastMetres), (figureHeight-2*margin)/max(top-bottom, leastMetres))
	return func(position payload.Position) spot {
		e, n := origin.Offset(position)
		return spot{figureWidth/2 + (e-(left+right)/2)*scale, figureHeight/2 - (n-(bottom+top)/2)*scale}
	}, scale
}

// roundDown returns 1, 2 or 5 times a power of ten.
func roundDown(v float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(v)))
	for _, step := range []float64{5, 2} {
		if step*unit <= v {
			return step * unit
		}
	}
	return unit
}

func distance(metres float64) string {
	if metres >= 1000 {
		return strings.TrimSuffix(fmt.Sprintf("%.1f", metres/1000), ".0") + " km"
	}
	return fmt.Sprintf("%.0f m", metres)
}
