package tracks

import (
	"encoding/hex"
	"fmt"
	"io"
	"strconv"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/search"
	"github.com/aee-v2x/aee/internal/radio/track"
)

// A number is spelt once for every format. An unavailable one is an empty cell, and null in JSON.
type number string

func (n number) MarshalJSON() ([]byte, error) {
	if n == "" {
		return []byte("null"), nil
	}
	return []byte(n), nil
}

func numberOf(value fmt.Stringer) number { return number(value.String()) }

func metres(distance float64) number { return number(strconv.FormatFloat(distance, 'f', 1, 64)) }

type messageRow struct {
	Token     string    `json:"token"`
	TimeMS    int64     `json:"time_ms"`
	Latitude  number    `json:"latitude"`
	Longitude number    `json:"longitude"`
	Speed     number    `json:"speed"`
	Heading   number    `json:"heading"`
	Time      string    `json:"time"`
	Distance  number    `json:"distance,omitempty"`
	Station   string    `json:"station"`
	Kind      string    `json:"kind"`
	Flags     flagKinds `json:"flags"`
	Place     string    `json:"place"`
	Payload   string    `json:"payload"`
}

var messageColumns = []cli.Column[messageRow]{
	{Name: "token", Value: func(r messageRow) string { return r.Token }},
	{Name: "time_ms", Value: func(r messageRow) string { return strconv.FormatInt(r.TimeMS, 10) }},
	{Name: "latitude", Number: true, Value: func(r messageRow) string { return string(r.Latitude) }},
	{Name: "longitude", Number: true, Value: func(r messageRow) string { return string(r.Longitude) }},
	{Name: "speed", Value: func(r messageRow) string { return string(r.Speed) }},
	{Name: "heading", Value: func(r messageRow) string { return string(r.Heading) }},
	{Name: "time", Value: func(r messageRow) string { return r.Time }},
	{Name: "distance", Value: func(r messageRow) string { return string(r.Distance) }},
	{Name: "station", Value: func(r messageRow) string { return r.Station }},
	{Name: "kind", Value: func(r messageRow) string { return r.Kind }},
	{Name: "flags", Value: func(r messageRow) string { return r.Flags.String() }},
	{Name: "place", Value: func(r messageRow) string { return r.Place }},
	{Name: "payload", Value: func(r messageRow) string { return r.Payload }},
}

func (c *Command) listMessages(w io.Writer, result *search.Result, flags senderFlags) (summary string, err error) {
	count, senders := 0, map[*search.Sender]bool{}
	rows := func(yield func(messageRow, error) bool) {
		for s, p := range result.Messages() {
			count, senders[s] = count+1, true
			if !yield(c.messageRow(s, p, flags.kinds(s)), nil) {
				return
			}
		}
	}
	if c.Format == geoJSON {
		err = printFeatures(w, rows, messageRow.geometry)
	} else {
		err = cli.Print(w, c.Format, columnsFor(c, messageColumns, []string{"distance"}, []string{"time_ms", "kind", "place"}), rows)
	}
	return summarise(count, len(senders)), err
}

func (c *Command) messageRow(s *search.Sender, p track.Point, flags flagKinds) messageRow {
	row := messageRow{
		Token: c.token(s), TimeMS: p.Time.UnixMilli(), Time: c.Zone.format(p.Time),
		Latitude: numberOf(p.Latitude), Longitude: numberOf(p.Longitude), Speed: numberOf(p.Speed), Heading: numberOf(p.Heading),
		Station: p.Station.String(), Kind: p.Kind.String(), Flags: flags, Place: s.Track.Event.Place,
	}
	if c.Format != cli.Table || p.Kind == payload.Opaque {
		row.Payload = hex.EncodeToString(p.Payload)
	}
	if at, ok := p.Position(); ok && c.Near.given {
		row.Distance = metres(c.Near.position.Distance(at))
	}
	return row
}

func (r messageRow) geometry() geometry {
	if r.Latitude == "" || r.Longitude == "" {
		return nil
	}
	return shape[coordinates]{"Point", coordinates{r.Longitude, r.Latitude}}
}
