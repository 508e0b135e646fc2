package trial

import (
	"context"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/trial/bench"
	"github.com/aee-v2x/aee/internal/trial/road"
	"github.com/aee-v2x/aee/internal/trial/traffic"
)

const defaultDuration = 15 * time.Second

type benchCommand struct {
	JSON     bool          `help:"Print JSON, for programs."`
	Duration time.Duration `default:"15s" help:"About how long to measure operations; at least one round is run."`
	Traffic  string        `once:"" xor:"instead" placeholder:"FILE" help:"Instead, play the first 10 seconds of this recording to a receiver in real time, across a slot change."`
	Road     bool          `xor:"instead" help:"Instead, simulate a road with loss, thinning and floods."`
	Seed     *uint64       `placeholder:"N" help:"The road's seed: 1 by default."`
}

func (c *benchCommand) Run(ctx context.Context, con *cli.Console) error {
	switch {
	case c.Seed != nil && !c.Road:
		return cli.Usagef("--seed is for --road; nothing else here is seeded")
	case c.Duration != defaultDuration && (c.Road || c.Traffic != ""):
		fmt.Fprintln(con.Err, "warning: --duration is for the operations, and has no bearing on --road or --traffic")
	}
	if c.Road {
		return c.road(ctx, con)
	}
	if c.Traffic != "" {
		return c.receiver(ctx, con)
	}
	fmt.Fprintf(con.Err, "Measuring on one core for about %v: %d senders, %d-byte messages.\n", c.Duration, bench.Senders, bench.MessageSize)
	result, err := bench.Run(ctx, bench.Senders, c.Duration)
	if err != nil {
		return err
	}
	if c.JSON {
		return cli.PrintJSON(con.Out, result)
	}
	return printOperations(con.Out, result)
}

func printOperations(w io.Writer, result *bench.Result) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	row := func(name bench.Operation, ratio, microseconds float64, what string) {
		fmt.Fprintf(table, "%s\t%8.2f\t%9.1f\t%s\n", name, ratio, microseconds, what)
	}
	fmt.Fprintf(table, "OPERATION\t%8s\t%9s\t%s on %s, median of %s\n", "× ECDSA", "µs", result.Platform, result.Arithmetic, text.Count(result.Rounds, "round"))
	row("ecdsa_verify", 1, result.ECDSA, "P-256, from Go's standard library")
	for _, op := range bench.Operations {
		row(op.Operation, result.Ratios[op.Operation], result.Microseconds[op.Operation], op.What)
	}
	return table.Flush()
}

func (c *benchCommand) receiver(ctx context.Context, con *cli.Console) error {
	recording, err := traffic.Load(c.Traffic)
	if err != nil {
		return err
	}
	fmt.Fprintf(con.Err, "Playing %s in real time, on one core, verifying on %s.\n", text.Count(recording.Stations, "station"), bench.Arithmetic())
	phases, err := bench.Receive(ctx, recording)
	if err != nil {
		return err
	}
	if c.JSON {
		return cli.PrintJSON(con.Out, phases)
	}
	table := tabwriter.NewWriter(con.Out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PHASE\tFRAMES\tOVERHEAD\tCORE\tP99 DELAY\tLONGEST DELAY")
	for _, p := range phases {
		fmt.Fprintf(table, "%s\t%d\t%.0f bytes\t%.1f %%\t%.1f ms\t%.1f ms\n", p.Name, p.Frames, p.Overhead, 100*p.CoreShare, p.P99Delay, p.LongestDelay)
	}
	return table.Flush()
}

func (c *benchCommand) road(ctx context.Context, con *cli.Console) error {
	options := road.Options{Seed: 1}
	if c.Seed != nil {
		options.Seed = *c.Seed
	}
	fmt.Fprintf(con.Err, "Simulating %d neighbours at 10 Hz and 30 %% loss, with seed %d. This takes about a minute.\n", road.Neighbours, options.Seed)
	figures, err := road.Run(ctx, options)
	if err != nil {
		return err
	}
	if c.JSON {
		return cli.PrintJSON(con.Out, figures)
	}
	table := tabwriter.NewWriter(con.Out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "FIGURE\tMEASURED\tAT MOST\tSAMPLES")
	for _, f := range figures {
		limit := ""
		if f.Limit != 0 {
			limit = fmt.Sprint(f.Limit, " ", f.Unit)
		}
		if f.Limit != 0 && f.Value > f.Limit {
			limit += " (missed)"
		}
		fmt.Fprintf(table, "%s\t%.2f %s\t%s\t%d\n", f.What, f.Value, f.Unit, limit, f.Samples)
	}
	return table.Flush()
}
