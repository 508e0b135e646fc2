package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/services/issuer"
)

type retentionCommand struct {
	ownerDatabase
	cli.Output
	cli.Confirmation

	Keep   age  `required:"" env:"AEE_KEEP" placeholder:"AGE" help:"How long to keep an epoch after its end: hours, days or weeks, as in 36h, 730d or 104w."`
	DryRun bool `help:"Say what would be dropped, and change nothing."`
}

func (*retentionCommand) Help() string {
	return "A signature from a dropped epoch can never be opened again. Try --dry-run first."
}

var expiredColumns = []cli.Column[issuer.ExpiredEpoch]{
	{Name: "group_id", Value: func(e issuer.ExpiredEpoch) string { return e.Group }},
	{Name: "epoch", Value: func(e issuer.ExpiredEpoch) string { return fmt.Sprint(e.Epoch) }},
	{Name: "end_time", Value: func(e issuer.ExpiredEpoch) string { return cli.Time(e.End) }},
	{Name: "outcome", Value: func(e issuer.ExpiredEpoch) string { return string(e.Outcome) }},
}

func (c *retentionCommand) Run(ctx context.Context, con *cli.Console) error {
	if err := database.Announce(ctx, c.Database, con.TaskLog()); err != nil {
		return err
	}
	if !c.DryRun {
		cutOff := cli.Time(time.Now().Add(-time.Duration(c.Keep)))
		if err := c.Confirm(ctx, con, "Drop every epoch that ended before %s and is under no hold? Its signatures can never be opened again.", cutOff); err != nil {
			return err
		}
	}
	expired, err := issuer.Retain(ctx, issuer.Retention{Database: c.Database, Keep: time.Duration(c.Keep), DryRun: c.DryRun})
	if err != nil && len(expired) == 0 {
		return err
	}
	return errors.Join(err, cli.Print(con.Out, c.Format, expiredColumns, cli.Rows(expired)))
}

// age has no minutes, since "24m" could be meant as months, and no years, whose length varies.
type age time.Duration

func (a *age) UnmarshalText(text []byte) error {
	const hour, longest = time.Hour, 100 * 366 * 24 * time.Hour
	if last := len(text) - 1; last > 0 {
		unit := map[byte]time.Duration{'h': hour, 'd': 24 * hour, 'w': 7 * 24 * hour}[text[last]]
		if n, err := strconv.ParseInt(string(text[:last]), 10, 32); err == nil && unit > 0 && n > 0 && n <= int64(longest/unit) {
			*a = age(time.Duration(n) * unit)
			return nil
		}
	}
	return errors.New("give whole hours, days or weeks, from 1h up to a century, as in 36h, 730d or 104w")
}
