package report

import (
	"cmp"
	"html/template"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/track"
)

// A Summary is when and where a track claims that the vehicle was.
type Summary struct {
	First, Last time.Time
	From, To    payload.Optional[payload.Position]
	Length      string // empty if the positions are not one path
	Gaps        int
	LongestGap  time.Duration
}

// Summarise returns the zero summary for a track without points.
func Summarise(t *track.Track) (s Summary) {
	s.First, s.Last = t.Span()
	for _, at := range t.Path() {
		s.From, s.To = cmp.Or(s.From, payload.Known(at)), payload.Known(at)
	}
	if s.From.Known && !inTwoPlaces(t) {
		s.Length = distance(t.Length())
	}
	for _, gap := range t.Gaps() {
		s.Gaps, s.LongestGap = s.Gaps+1, max(s.LongestGap, gap.To.Sub(gap.From))
	}
	return s
}

type figures struct {
	Map   *pathMap
	Chart *speedChart
	Summary
}

func newFigures(t *track.Track) figures { return figures{newMap(t), newChart(t), Summarise(t)} }

// Figures draws a track's path and its speed, for a page that styles them.
func Figures(t *track.Track) (template.HTML, error) {
	var out strings.Builder
	err := pageTemplate.ExecuteTemplate(&out, "figures.html", newFigures(t))
	return template.HTML(out.String()), err
}
