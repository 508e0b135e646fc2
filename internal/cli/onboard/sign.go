package onboard

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/carrier"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

type sign struct {
	Store
	Traffic string        `arg:"" help:"CSV with the columns time_ms, station and payload (hex)."`
	Station string        `once:"" placeholder:"NAME" help:"Sign this station's rows, where the file has several."`
	Start   string        `placeholder:"TIME" help:"Move the recording so that it starts at this time: 'now', a date (UTC) or an RFC 3339 time."`
	Out     string        `once:"" placeholder:"FILE" help:"Write the capture to this new file, not to standard output. A name that ends in .pcap gives pcap, and any other CSV."`
	Carrier *string       `enum:"wsmp,geonetworking" placeholder:"NAME" help:"Write pcap, with the frames under wsmp (the default for pcap) or geonetworking."`
	PSID    *carrier.PSID `name:"psid" placeholder:"HEX" help:"Write pcap, with the frames under this PSID of WSMP. The default is 7F, the one for testing."`

	clock atomic.Int64 // the time of the row at hand, in Unix milliseconds
}

func (c *sign) Run(ctx context.Context, con *cli.Console) error {
	start, err := c.start()
	if err != nil {
		return err
	}
	// Nothing is written until all is signed, so a failure leaves no half capture.
	var signed bytes.Buffer
	out, err := c.writer(&signed)
	if err != nil {
		return err
	}
	in, err := capture.Open(c.Traffic)
	if err != nil {
		return err
	}
	defer in.Close()
	unit, err := c.open(func() time.Time { return time.UnixMilli(c.clock.Load()) })
	if err != nil {
		return err
	}
	defer unit.Close()
	warnOfTrust(con, unit.Trust())

	if err := c.sign(ctx, con, unit.Awareness(), capture.NewTrafficReader(in), start, out); err != nil {
		return fmt.Errorf("%s: %w", c.Traffic, err)
	}
	if c.Out != "" {
		return save(c.Out, signed.Bytes(), 0o644)
	}
	_, err = signed.WriteTo(con.Out)
	return err
}

// writer picks the form of the capture.
func (c *sign) writer(w io.Writer) (*capture.Writer, error) {
	extension := strings.ToLower(filepath.Ext(c.Out))
	isPcap := extension == ".pcap" || c.Carrier != nil || c.PSID != nil
	geo := c.Carrier != nil && *c.Carrier == "geonetworking"
	switch {
	case extension == ".pcapng" || extension == ".gz" && strings.Contains(c.Out, ".pcap"):
		return nil, cli.Usagef("--out: %s is read, but not written; end the name in .pcap", extension)
	case isPcap && extension == ".csv":
		return nil, cli.Usagef("CSV holds bare frames, so it has no carrier or PSID; end --out in .pcap")
	case geo && c.PSID != nil:
		return nil, cli.Usagef("--psid belongs to WSMP; leave it out with --carrier geonetworking")
	case geo:
		return capture.NewPcapWriter(w, carrier.GeoNetworking()), nil
	case c.PSID != nil:
		return capture.NewPcapWriter(w, carrier.WSMP(*c.PSID)), nil
	case isPcap:
		return capture.NewPcapWriter(w, carrier.WSMP(carrier.TestPSID)), nil
	}
	return capture.NewWriter(w), nil
}

func (c *sign) start() (time.Time, error) {
	switch c.Start {
	case "":
		return time.Time{}, nil
	case "now":
		return time.Now(), nil
	}
	var start cli.Moment
	if err := start.UnmarshalText([]byte(c.Start)); err != nil {
		return time.Time{}, cli.Usagef("--start: %w, nor 'now'", err)
	}
	return start.Time, nil
}

func (c *sign) sign(ctx context.Context, con *cli.Console, sender *obu.Sender, in *capture.TrafficReader, start time.Time, out *capture.Writer) error {
	station := "" // the one being signed, once it has had a row
	var shift int64
	for ctx.Err() == nil {
		row, err := in.Read()
		switch {
		case errors.Is(err, io.EOF) && station == "" && c.Station != "":
			return fmt.Errorf("no row is of station %s", text.Quote(c.Station))
		case errors.Is(err, io.EOF):
			if station == "" {
				fmt.Fprintf(con.Err, "warning: %s has no row under its heading, so the capture is empty\n", text.Printable(c.Traffic))
			}
			return out.Flush()
		case err != nil:
			return err
		case c.Station != "" && row.Station != c.Station:
			continue
		case station != "" && row.Station != station:
			return fmt.Errorf("a unit is one vehicle, but there are rows of stations %s and %s; pick one with --station", text.Quote(station), text.Quote(row.Station))
		case station == "" && !start.IsZero():
			shift = start.UnixMilli() - row.Time.UnixMilli()
		}
		station = row.Station
		at := time.UnixMilli(row.Time.UnixMilli() + shift)
		c.clock.Store(at.UnixMilli())
		frame, err := sender.Send(func(obu.Pseudonym) []byte { return row.Payload })
		if errors.Is(err, obu.ErrClock) || errors.Is(err, obu.ErrNoCredential) {
			return fmt.Errorf("the unit cannot sign at %s; renew it, or move the recording with --start now (%w)", cli.Time(at), err)
		}
		if err != nil {
			return fmt.Errorf("the row at %d: %w", row.Time.UnixMilli(), err)
		}
		if err := out.Write(capture.Frame{Time: at, Data: frame.Data, From: frame.From.LinkID}); err != nil {
			return err
		}
	}
	return ctx.Err()
}
