// Package tracks holds `aee tracks`, and what other commands that read a
// recording share with it.
package tracks

import (
	"context"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/progress"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/radio/search"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// Flags say which times and events of a recording count.
type Flags struct {
	Since  string      `placeholder:"TIME" help:"Only messages signed from this time on, such as 2027-01-31T17:00:00+01:00, or '2027-01-31 17:00' with --zone."`
	Until  string      `placeholder:"TIME" help:"Only messages signed before this time."`
	Zone   zone        `placeholder:"ZONE" help:"The zone of the times that you give and are shown: a name such as Europe/Berlin, Local for this machine's, or an offset such as +01:00."`
	Events []obu.Event `name:"event" sep:"none" placeholder:"PLACE@START/LENGTH" help:"Also look for this event, such as junction-1@2026-03-01T10:00:00Z/5m. Repeatable. Events that the recording itself announces need no flag."`
}

// Query returns the query for the flags, and for any of these tokens.
func (f Flags) Query(tokens ...string) (q search.Query, err error) {
	if q.Since, err = f.time("--since", f.Since); err != nil {
		return q, err
	}
	if q.Until, err = f.time("--until", f.Until); err != nil {
		return q, err
	}
	if !q.Until.IsZero() && !q.Since.Before(q.Until) {
		return q, cli.Usagef("--since must be earlier than --until")
	}
	for _, token := range tokens {
		prefix, err := search.ParsePrefix(token)
		if err != nil {
			return q, err
		}
		q.Tokens = append(q.Tokens, prefix)
	}
	for _, e := range f.Events {
		named, err := air.ParseEvent(e.Name())
		if err != nil {
			return q, err
		}
		q.Events = append(q.Events, named)
	}
	q.Now = time.Now()
	return q, nil
}

func (f Flags) time(flag, value string) (time.Time, error) {
	if value == "" {
		return time.Time{}, nil
	}
	t, err := search.ParseTime(value, f.Zone.location)
	if err != nil {
		return t, cli.Usagef("%s: %w", flag, err)
	}
	return t, nil
}

// Search runs a query on captures, with a progress bar.
func Search(ctx context.Context, con *cli.Console, trust cli.Trust, captures []string, query search.Query) (*search.Result, error) {
	dir, err := trust.Load()
	if err != nil {
		return nil, err
	}
	frames, err := recording.Open(captures, con.In)
	if err != nil {
		return nil, err
	}
	line := progress.NewLine(con.Err)
	defer line.Close()
	return search.Tracks(ctx, dir.Groups(), frames, query, func(step search.Step, done, total int64) {
		line.Set(string(step), done, total)
	})
}

// PrintNotes writes what is said beside a result. A note may quote a file.
func PrintNotes(con *cli.Console, notes []recording.Note) {
	for _, note := range notes {
		fmt.Fprintln(con.Err, text.Printable(note.Text))
	}
}
