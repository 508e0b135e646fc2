package report

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/track"
)

const (
	maxUnknown = 10
	// maxNames is the characters of a list of names that the first page has room for.
	maxNames = 200
)

// A page is what the templates show.
type page struct {
	*Report
	Source Source
}

func (p page) Maker() string { return cmp.Or(p.Manufacturer.organisation, p.Manufacturer.Subject) }

func (p page) SomeUnknown() []string { return p.Unknown[:min(len(p.Unknown), maxUnknown)] }

// Footer names the case on every printed page. A refused file has none that could be believed.
func (p page) Footer() string {
	switch {
	case !p.Holds:
		return "Refused evidence"
	case p.Opening == nil:
		return "Case not checked"
	}
	return "Case " + p.Opening.Case
}

func (p page) Approvers() string {
	var names []string
	for _, a := range p.Opening.Approvals {
		names = append(names, a.Approver)
	}
	return fitted(names)
}

func (p page) TrusteeNames() string { return fitted(p.Quorum.Trustees) }

func fitted(names []string) string {
	shown := len(names)
	for shown > 1 && len(strings.Join(names[:shown], ", ")) > maxNames {
		shown--
	}
	list := strings.Join(names[:shown], ", ")
	if shown < len(names) {
		list += fmt.Sprintf(", and %d more who are listed after the checks", len(names)-shown)
	}
	return list
}

func (p page) Track() *track.Track { return p.track }
func (p page) Map() *pathMap       { return newMap(p.track) }
func (p page) Chart() *speedChart  { return newChart(p.track) }

// A summary is when and where the messages claim that the vehicle was.
type summary struct {
	First, Last time.Time
	From, To    payload.Optional[payload.Position]
	Length      string // empty if the positions are not one path
	Gaps        int
	LongestGap  time.Duration
}

func (p page) Summary() (s summary) {
	s.First, s.Last = p.track.Span()
	for _, at := range p.track.Path() {
		s.From, s.To = cmp.Or(s.From, payload.Known(at)), payload.Known(at)
	}
	if s.From.Known && !inTwoPlaces(p.track) {
		s.Length = distance(p.track.Length())
	}
	for _, gap := range p.track.Gaps() {
		s.Gaps, s.LongestGap = s.Gaps+1, max(s.LongestGap, gap.To.Sub(gap.From))
	}
	return s
}

// A row is a message in the list at the end.
type row struct {
	Number int
	track.Point
	Gap time.Duration // since the one before, if that was long
}

func (r row) Decoded() bool { return r.Kind != payload.Opaque }

// Rows lists every message: by time, and then those that have none.
func (p page) Rows() (rows []row) {
	for i, point := range p.track.Points {
		r := row{Number: i + 1, Point: point}
		if i > 0 && point.Time.Sub(rows[i-1].Time) > track.MaxInterval {
			r.Gap = point.Time.Sub(rows[i-1].Time)
		}
		rows = append(rows, r)
	}
	for _, m := range p.Messages {
		if m.Time.IsZero() {
			rows = append(rows, row{Number: len(rows) + 1, Point: track.Point{Payload: m.Payload}})
		}
	}
	return rows
}
