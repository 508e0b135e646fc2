package main

import (
	"fmt"
	"io"
	"os"
	"os/user"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/services/trustee"
)

type stateFlag struct {
	State string `required:"" env:"AEE_TRUSTEE_STATE" placeholder:"DIR" help:"The trustee's state directory."`
}

func (f stateFlag) operator() (*trustee.Operator, error) {
	name := fmt.Sprint("uid ", os.Getuid()) // all that a container may know
	if account, err := user.Current(); err == nil {
		name = account.Username
	}
	return trustee.NewOperator(f.State, name, time.Now)
}

// sayf writes a line that may hold other people's text.
func sayf(w io.Writer, format string, args ...any) {
	fmt.Fprintln(w, text.Printable(fmt.Sprintf(format, args...)))
}

func columns(format cli.Format) []cli.Column[*trustee.Record] {
	ofOrder := func(value func(*trustee.Order) string) func(*trustee.Record) string {
		return func(r *trustee.Record) string {
			if r.Order == nil {
				return ""
			}
			return value(r.Order)
		}
	}
	return []cli.Column[*trustee.Record]{
		{Name: "time", Value: func(r *trustee.Record) string { return cli.Time(r.Time) }},
		{Name: "event", Value: func(r *trustee.Record) string { return string(r.Event) }},
		{Name: "order", Value: ofOrder(func(o *trustee.Order) string {
			if format == cli.Table {
				return o.ID.String()[:trustee.OrderDigits]
			}
			return o.ID.String()
		})},
		{Name: "case", Value: ofOrder(func(o *trustee.Order) string { return o.Case })},
		{Name: "warrant", Value: ofOrder(func(o *trustee.Order) string { return o.Warrant })},
		{Name: "filer", Value: ofOrder(func(o *trustee.Order) string { return o.Filer })},
		{Name: "approvers", Value: ofOrder(func(o *trustee.Order) string { return strings.Join(o.Approvers, " ") })},
		{Name: "operator", Value: func(r *trustee.Record) string { return r.Operator }},
		{Name: "cause", Value: func(r *trustee.Record) string { return string(r.Cause) }},
		{Name: "detail", Value: func(r *trustee.Record) string { return r.Detail }},
	}
}

type journalCommand struct {
	Event []trustee.Event `enum:"created,repaired,served,refused,waiting,closed,halted,lost,agreed,declined,accepted,resumed" placeholder:"EVENT" help:"Only these events: ${enum}."`
	Since cli.Moment      `placeholder:"TIME" help:"Only from this date (UTC) or RFC 3339 time on."`
	Until cli.Moment      `placeholder:"TIME" help:"Only before this date or time."`
	stateFlag
	cli.Output
}

func (c *journalCommand) Run(con *cli.Console) error {
	if !c.Until.IsZero() && !c.Since.Before(c.Until.Time) {
		return cli.Usagef("--since must be earlier than --until")
	}
	return cli.Print(con.Out, c.Format, columns(c.Format), func(yield func(*trustee.Record, error) bool) {
		for r, err := range trustee.Records(c.State) {
			if (err != nil || c.wants(r)) && !yield(r, err) {
				return
			}
		}
	})
}

func (c *journalCommand) wants(r *trustee.Record) bool {
	return (len(c.Event) == 0 || slices.Contains(c.Event, r.Event)) && !r.Time.Before(c.Since.Time) && (c.Until.IsZero() || r.Time.Before(c.Until.Time))
}

type pendingCommand struct {
	stateFlag
	cli.Output
}

func (c *pendingCommand) Run(con *cli.Console) error {
	operator, err := c.operator()
	if err != nil {
		return err
	}
	shown := slices.DeleteFunc(columns(c.Format), func(c cli.Column[*trustee.Record]) bool {
		return c.Name == "event" || c.Name == "operator" || c.Name == "detail"
	})
	shown = append(shown,
		cli.Column[*trustee.Record]{Name: "expires", Value: func(r *trustee.Record) string { return cli.Time(r.Order.Expires) }},
		cli.Column[*trustee.Record]{Name: "reason", Value: func(r *trustee.Record) string { return r.Order.Reason }})
	return cli.Print(con.Out, c.Format, shown, cli.Rows(operator.Status().Waiting))
}

type statusCommand struct {
	JSON bool `help:"Print it as JSON."`
	stateFlag
}

func (*statusCommand) Help() string {
	return "It reads the state directory, and exits with 1 if the trustee has halted. `probe` tells whether the trustee is running."
}

func (c *statusCommand) Run(con *cli.Console) (err error) {
	operator, err := c.operator()
	if err != nil {
		return err
	}
	status := operator.Status()
	if c.JSON {
		err = cli.PrintJSON(con.Out, status)
	} else {
		describeStatus(con.Out, status)
	}
	if err == nil && status.Halt != nil {
		return fmt.Errorf("the trustee has halted. %s", status.Halt.Remedy())
	}
	return err
}

func describeStatus(w io.Writer, s trustee.Status) {
	if s.Origin == "" {
		sayf(w, "%s has not verified any log yet.", s.Trustee)
	} else {
		sayf(w, "%s has verified %s of %s.", s.Trustee, text.Count(s.Entries, "entry"), s.Origin)
	}
	sayf(w, "Orders served: %d, and %d in the last 24 hours. Waiting for you: %d.", s.Served, s.ServedLastDay, len(s.Waiting))
	if s.Halt != nil {
		sayf(w, "Halted since %s: %s", cli.Time(s.Halt.Time), s.Halt.Detail)
	}
	describeLost(w, s.Lost)
}

func describeLost(w io.Writer, lost []*trustee.Record) {
	for _, r := range lost {
		sayf(w, "Served, and lost from %s: %s", r.Order.Origin, describeOrder(r.Order))
	}
}

func describeOrder(o *trustee.Order) string {
	return fmt.Sprintf("order %.*s, case %s under warrant %q, filed by %s and approved by %s",
		trustee.OrderDigits, o.ID, o.Case, o.Warrant, o.Filer, strings.Join(o.Approvers, ", "))
}
