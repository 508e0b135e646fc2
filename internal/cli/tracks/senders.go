package tracks

import (
	"cmp"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/radio/search"
	"github.com/aee-v2x/aee/internal/radio/track"
)

// maxStations is how many of a sender's station IDs a row gives. Its flag has their number.
const maxStations = 8

type senderRow struct {
	Token      string    `json:"token"`
	Messages   int       `json:"messages"`
	First      string    `json:"first_heard"`
	Last       string    `json:"last_heard"`
	Closest    number    `json:"closest,omitempty"`
	ClosestAt  string    `json:"closest_at,omitempty"`
	TopSpeed   number    `json:"top_speed"`
	Flags      flagKinds `json:"flags"`
	Stations   []string  `json:"stations"`
	EventStart string    `json:"event_start"`
	EventEnd   string    `json:"event_end"`
	Place      string    `json:"place"`

	metres float64
	track  *track.Track
}

var senderColumns = []cli.Column[senderRow]{
	{Name: "token", Value: func(r senderRow) string { return r.Token }},
	{Name: "messages", Value: func(r senderRow) string { return strconv.Itoa(r.Messages) }},
	{Name: "first_heard", Value: func(r senderRow) string { return r.First }},
	{Name: "last_heard", Value: func(r senderRow) string { return r.Last }},
	{Name: "closest", Value: func(r senderRow) string { return string(r.Closest) }},
	{Name: "closest_at", Value: func(r senderRow) string { return r.ClosestAt }},
	{Name: "top_speed", Value: func(r senderRow) string { return string(r.TopSpeed) }},
	{Name: "flags", Value: func(r senderRow) string { return r.Flags.String() }},
	{Name: "stations", Value: func(r senderRow) string { return strings.Join(r.Stations, " ") }},
	{Name: "event_start", Value: func(r senderRow) string { return r.EventStart }},
	{Name: "event_end", Value: func(r senderRow) string { return r.EventEnd }},
	{Name: "place", Value: func(r senderRow) string { return r.Place }},
}

// listSenders puts the nearest first, if a place is given.
func (c *Command) listSenders(w io.Writer, result *search.Result, flags senderFlags) (summary string, err error) {
	var rows []senderRow
	count := 0
	for _, s := range result.Senders {
		if len(s.Track.Points) > 0 {
			rows, count = append(rows, c.senderRow(s, flags.kinds(s))), count+len(s.Track.Points)
		}
	}
	slices.SortStableFunc(rows, func(a, b senderRow) int { return cmp.Compare(a.metres, b.metres) })
	if c.Format == geoJSON {
		err = printFeatures(w, cli.Rows(rows), senderRow.geometry)
	} else {
		columns := columnsFor(c, senderColumns, []string{"closest", "closest_at"}, []string{"stations", "event_start", "event_end"})
		err = cli.Print(w, c.Format, columns, cli.Rows(rows))
	}
	return summarise(count, len(rows)), err
}

func (c *Command) senderRow(s *search.Sender, flags flagKinds) senderRow {
	t := s.Track
	first, last := t.Span()
	row := senderRow{
		Token: c.token(s), Messages: len(t.Points), First: c.Zone.format(first), Last: c.Zone.format(last),
		TopSpeed: numberOf(t.TopSpeed()), Flags: flags, Stations: []string{},
		EventStart: c.Zone.format(t.Event.Begin()), EventEnd: c.Zone.format(t.Event.End()), Place: t.Event.Place, track: t,
	}
	stations := t.Stations()
	for _, station := range stations[:min(len(stations), maxStations)] {
		row.Stations = append(row.Stations, station.String())
	}
	if closest, distance, ok := t.Closest(c.Near.position); ok && c.Near.given {
		row.metres, row.Closest, row.ClosestAt = distance, metres(distance), c.Zone.format(closest.Time)
	}
	return row
}

// geometry draws no line that the vehicle did not claim: none over a gap, and
// none at all for a token that is in two places.
func (r senderRow) geometry() geometry {
	var points []coordinates
	var lines [][]coordinates
	var last track.Point
	for p, at := range r.track.Path() {
		if p.Time.Sub(last.Time) > track.MaxInterval {
			lines = append(lines, nil)
		}
		point := coordinates{numberOf(at.Longitude), numberOf(at.Latitude)}
		points, lines[len(lines)-1], last = append(points, point), append(lines[len(lines)-1], point), p
	}
	for i, line := range lines {
		if len(line) == 1 { // a line needs two positions
			lines[i] = slices.Repeat(line, 2)
		}
	}
	switch {
	case len(points) == 0:
		return nil
	case len(points) == 1 || slices.Contains(r.Flags, string(track.TwoPlaces)):
		return shape[[]coordinates]{"MultiPoint", points}
	case len(lines) == 1:
		return shape[[]coordinates]{"LineString", lines[0]}
	}
	return shape[[][]coordinates]{"MultiLineString", lines}
}
