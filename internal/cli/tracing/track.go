package tracing

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/tracing/casework"
)

// sampleRows is how many messages stand under a case.
const sampleRows = 10

// A messageRow is a verified message. What it does not say is empty.
type messageRow struct {
	Time      string      `json:"time,omitempty"`
	Latitude  json.Number `json:"latitude,omitempty"`
	Longitude json.Number `json:"longitude,omitempty"`
	Speed     json.Number `json:"speed,omitempty"`
	Heading   json.Number `json:"heading,omitempty"`
	Payload   string      `json:"payload"` // the whole message if it has no time
}

var messageColumns = []cli.Column[messageRow]{
	{Name: "time", Value: func(m messageRow) string { return m.Time }},
	{Name: "latitude", Number: true, Value: func(m messageRow) string { return m.Latitude.String() }},
	{Name: "longitude", Number: true, Value: func(m messageRow) string { return m.Longitude.String() }},
	{Name: "speed", Value: func(m messageRow) string { return m.Speed.String() }},
	{Name: "heading", Value: func(m messageRow) string { return m.Heading.String() }},
	{Name: "payload", Value: func(m messageRow) string { return m.Payload }},
}

func messageRows(r *casework.Review) []messageRow {
	rows := make([]messageRow, 0, len(r.Messages))
	for _, p := range r.Track.Points {
		rows = append(rows, messageRow{
			signedTime(p.Time), json.Number(p.Latitude.String()), json.Number(p.Longitude.String()),
			json.Number(p.Speed.String()), json.Number(p.Heading.String()), hex.EncodeToString(p.Payload),
		})
	}
	for _, i := range r.Track.Untimed {
		rows = append(rows, messageRow{Payload: hex.EncodeToString(r.Messages[i])})
	}
	return rows
}

func signedTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

// trackLines sums up every verified message, so that none hides between those of the sample.
func trackLines(r *casework.Review) (lines []line) {
	if r == nil {
		return nil
	}
	add := func(label, format string, args ...any) {
		lines = append(lines, line{label, fmt.Sprintf(format, args...)})
	}
	t := r.Track
	if len(r.Messages) == 0 {
		add("verified", "the signature, by this program; no message is filed, so nothing shows where its signer was")
		return lines
	}
	add("verified", "the signature and every message, by this program; places and speeds are the sender's own claims")
	if r.Repeats > 0 {
		add("repeats", "%d further copies of messages are not counted", r.Repeats)
	}
	if len(t.Untimed) > 0 {
		add("untimed", "%d of the messages have no time within the event, and are not decoded", len(t.Untimed))
	}
	if first, last := t.Span(); len(t.Points) > 0 {
		add("signed", "%s to %s", signedTime(first), signedTime(last))
	}
	var places []payload.Position
	var farthest float64
	for _, at := range t.Path() {
		places = append(places, at)
		farthest = max(farthest, places[0].Distance(at))
	}
	if len(places) == 0 {
		add("place", "no message gives one")
	} else {
		add("first place", "%s", places[0])
		add("last place", "%s", places[len(places)-1])
		add("path", "%.0f m long, and never more than %.0f m from the first place", t.Length(), farthest)
	}
	if top := t.TopSpeed(); top.Known {
		add("top speed", "%s m/s (%.0f km/h)", top, top.Value.KilometresPerHour())
	}
	if gaps := t.Gaps(); len(gaps) > 0 {
		var silent time.Duration
		for _, gap := range gaps {
			silent += gap.To.Sub(gap.From)
		}
		add("gaps", "%d, of %v in all", len(gaps), silent)
	}
	for _, flag := range t.Flags() {
		add("flag", "%s, at %s", flag.Detail, signedTime(flag.Time))
	}
	return lines
}

// printSample prints the first and last of the messages that claim something, and
// others evenly between them.
func printSample(w io.Writer, all []messageRow) error {
	var rows []messageRow
	for _, m := range all {
		if m.Latitude != "" || m.Speed != "" {
			rows = append(rows, m)
		}
	}
	if len(rows) == 0 {
		return nil
	}
	if n := len(rows); n > sampleRows {
		for i := range sampleRows {
			rows[i] = rows[i*(n-1)/(sampleRows-1)]
		}
		rows = rows[:sampleRows]
	}
	fmt.Fprintf(w, "\n%d of %s, with speeds in m/s; `aee case show --messages` lists all:\n", len(rows), text.Count(len(all), "message"))
	return cli.Print(w, cli.Table, messageColumns[:len(messageColumns)-1], cli.Rows(rows))
}

// reviewJSON is a case's members, and after them "verified".
type reviewJSON struct{ *casework.Review }

func (r reviewJSON) MarshalJSON() ([]byte, error) {
	flags := []string{}
	for _, flag := range r.Track.Flags() {
		flags = append(flags, string(flag.Kind))
	}
	verified, err := json.Marshal(struct {
		Signature string       `json:"signature"`
		Message   string       `json:"message"`
		Flags     []string     `json:"flags"`
		Messages  []messageRow `json:"messages"`
	}{hex.EncodeToString(r.Sender.Signature().Bytes()), hex.EncodeToString(r.Sender.Message()), flags, messageRows(r.Review)})
	if err != nil {
		return nil, err
	}
	var members bytes.Buffer
	if err := cli.PrintJSON(&members, r.Case); err != nil {
		return nil, err
	}
	return fmt.Appendf(nil, `%s,"verified":%s}`, bytes.TrimSuffix(members.Bytes(), []byte("}\n")), verified), nil
}
