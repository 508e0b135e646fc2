package onboard

import (
	"context"
	"encoding/hex"
	"fmt"
	"strconv"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/tracks"
	"github.com/aee-v2x/aee/internal/radio/playback"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

type receive struct {
	cli.Trust
	playback.Flags
	Capture []string   `arg:"" help:"Captures, played one after the other: pcap, pcapng, or CSV with the columns time_ms and frame (hex), perhaps gzipped. - is standard input."`
	Senders bool       `help:"List the senders instead of the frames."`
	Format  cli.Format `enum:"table,csv,json" default:"csv" help:"Print a table, csv or json."`
}

type frameRow struct {
	TimeMS     int64  `json:"time_ms"`
	Accepted   bool   `json:"accepted"`
	Reason     string `json:"reason"`
	Token      string `json:"token"`
	EventStart string `json:"event_start"`
	Place      string `json:"place"`
	Payload    string `json:"payload"`
}

var frameColumns = []cli.Column[frameRow]{
	{Name: "time_ms", Value: func(r frameRow) string { return strconv.FormatInt(r.TimeMS, 10) }},
	{Name: "accepted", Value: func(r frameRow) string { return strconv.FormatBool(r.Accepted) }},
	{Name: "reason", Value: func(r frameRow) string { return r.Reason }},
	{Name: "token", Value: func(r frameRow) string { return r.Token }},
	{Name: "event_start", Value: func(r frameRow) string { return r.EventStart }},
	{Name: "place", Value: func(r frameRow) string { return r.Place }},
	{Name: "payload", Value: func(r frameRow) string { return r.Payload }},
}

type senderRow struct {
	Token      string `json:"token"`
	Messages   int    `json:"messages"`
	First      string `json:"first_heard"`
	Last       string `json:"last_heard"`
	EventStart string `json:"event_start"`
	EventEnd   string `json:"event_end"`
	Place      string `json:"place"`
}

var senderColumns = []cli.Column[senderRow]{
	{Name: "token", Value: func(r senderRow) string { return r.Token }},
	{Name: "messages", Value: func(r senderRow) string { return strconv.Itoa(r.Messages) }},
	{Name: "first_heard", Value: func(r senderRow) string { return r.First }},
	{Name: "last_heard", Value: func(r senderRow) string { return r.Last }},
	{Name: "event_start", Value: func(r senderRow) string { return r.EventStart }},
	{Name: "event_end", Value: func(r senderRow) string { return r.EventEnd }},
	{Name: "place", Value: func(r senderRow) string { return r.Place }},
}

func (c *receive) Run(ctx context.Context, con *cli.Console) error {
	if c.Trust.Trust == "" {
		return cli.Missing("trust", "AEE_TRUST")
	}
	player, err := playback.NewPlayer(c.Trust.Trust, c.Flags)
	if err != nil {
		return err
	}
	warnOfTrust(con, player.Trust())
	frames, err := recording.Open(c.Capture, con.In)
	if err != nil {
		return err
	}
	list := c.listFrames
	if c.Senders {
		list = c.listSenders
	}
	if err := list(ctx, con, player, frames); err != nil {
		return err
	}
	tracks.PrintNotes(con, frames.Contents().Notes())
	return nil
}

func (c *receive) listFrames(ctx context.Context, con *cli.Console, player *playback.Player, frames *recording.Recording) error {
	return cli.Print(con.Out, c.Format, frameColumns, func(yield func(frameRow, error) bool) {
		for v, err := range player.Play(ctx, frames) {
			if !yield(newFrameRow(v), err) {
				return
			}
		}
	})
}

func newFrameRow(v playback.Verdict) frameRow {
	m := v.Message
	row := frameRow{TimeMS: v.Time.UnixMilli(), Accepted: v.Accepted(), Reason: v.Reason, Payload: hex.EncodeToString(m.Payload)}
	if m.Token != (aee.Token{}) {
		row.Token = m.Token.String()
	}
	if m.Event != (obu.Event{}) {
		row.EventStart, row.Place = cli.Time(m.Event.Start()), m.Event.Place()
	}
	return row
}

func (c *receive) listSenders(ctx context.Context, con *cli.Console, player *playback.Player, frames *recording.Recording) error {
	senders, err := player.Senders(ctx, frames)
	if err != nil {
		return err
	}
	if len(senders) == 0 && frames.Contents().Frames > 0 {
		fmt.Fprintln(con.Err, "No sender verifies. Leave out --senders to see why; a roadside event that the capture does not announce needs --event.")
	}
	rows := make([]senderRow, len(senders))
	for i, s := range senders {
		rows[i] = senderRow{
			Token: s.Token.String(), Messages: s.Messages, First: cli.Time(s.First), Last: cli.Time(s.Last),
			EventStart: cli.Time(s.Event.Start()), EventEnd: cli.Time(s.Event.End()), Place: s.Event.Place(),
		}
	}
	return cli.Print(con.Out, c.Format, senderColumns, cli.Rows(rows))
}
