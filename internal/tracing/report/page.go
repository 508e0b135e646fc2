package report

import (
	"fmt"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/track"
)

// maxNames is the characters of a list of names that the first page has room for.
const maxNames = 200

// A page is what the templates show.
type page struct {
	*Report
	Source Source
}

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
