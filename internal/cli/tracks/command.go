package tracks

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/radio/search"
)

const (
	defaultRadius = 50
	geoJSON       = cli.Format("geojson")
	// A table shows only the start of a token, which is enough for --token.
	shortToken = 16
)

// Command is `aee tracks`.
type Command struct {
	cli.Trust
	Capture []string `arg:"" help:"Captures, in any order: pcap, pcapng, or CSV with the columns time_ms and frame (hex), perhaps gzipped. - is standard input."`

	Near   place    `once:"" placeholder:"LAT,LON" help:"Only where a vehicle claims to be near this place, in degrees, such as 48.1370,11.5750."`
	Radius distance `placeholder:"METRES" help:"How near: 50 m unless given."`
	Token  []string `placeholder:"HEX" help:"Only the sender with this token, or with a token that starts with these 8 or more digits. Repeatable."`
	Flags

	Senders bool       `help:"Give a row for each token, not for each message."`
	Format  cli.Format `enum:"table,csv,json,geojson" default:"table" help:"Print a table, csv, json or geojson."`
}

// Run lists what the query finds, and then says what it left out.
func (c *Command) Run(ctx context.Context, con *cli.Console) error {
	query, err := c.Query(c.Token...)
	if err != nil {
		return err
	}
	if c.Near.given {
		query.Near = &search.Circle{Centre: c.Near.position, Metres: float64(cmp.Or(c.Radius, defaultRadius))}
	} else if c.Radius != 0 {
		return cli.Usagef("--radius needs --near")
	}
	result, err := Search(ctx, con, c.Trust, c.Capture, query)
	if err != nil {
		return err
	}
	flags := flagsOf(result)
	list := c.listMessages
	if c.Senders {
		list = c.listSenders
	}
	summary, err := list(con.Out, result, flags)
	if err != nil {
		return err
	}
	PrintNotes(con, slices.Concat(result.Notes(), c.flagNotes(result, flags), []recording.Note{{Text: summary}}))
	return nil
}

func summarise(messages, senders int) string {
	if senders == 0 {
		return "No verified message matches."
	}
	return fmt.Sprintf("Verified %s of %s. Positions, speeds and headings are what the vehicles claimed.",
		text.Count(messages, "message"), text.Count(senders, "sender"))
}

// columnsFor leaves out the columns that would be empty, or too wide for a table.
func columnsFor[T any](c *Command, all []cli.Column[T], needNear, notInTable []string) []cli.Column[T] {
	return slices.DeleteFunc(slices.Clone(all), func(column cli.Column[T]) bool {
		return !c.Near.given && slices.Contains(needNear, column.Name) || c.Format == cli.Table && slices.Contains(notInTable, column.Name)
	})
}

func (c *Command) token(s *search.Sender) string {
	if c.Format == cli.Table {
		return s.Token().String()[:shortToken]
	}
	return s.Token().String()
}
