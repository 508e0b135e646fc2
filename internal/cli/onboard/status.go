package onboard

import (
	"context"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

type status struct {
	Store
	cli.Output
}

type credentialRow struct {
	Group string    `json:"group"`
	Epoch aee.Epoch `json:"epoch"`
	Start string    `json:"start"`
	End   string    `json:"end"`
}

var credentialColumns = []cli.Column[credentialRow]{
	{Name: "epoch", Value: func(r credentialRow) string { return fmt.Sprint(r.Epoch) }},
	{Name: "start", Value: func(r credentialRow) string { return r.Start }},
	{Name: "end", Value: func(r credentialRow) string { return r.End }},
	{Name: "group", Value: func(r credentialRow) string { return r.Group }},
}

func (c *status) Run(con *cli.Console) error {
	unit, err := c.open(nil)
	if err != nil {
		return err
	}
	defer unit.Close()
	warn(con, unit)
	s := unit.Status()
	rows := []credentialRow{}
	for _, v := range s.Credentials {
		rows = append(rows, credentialRow{fmt.Sprintf("%x", v.Group[:]), v.Epoch, cli.Time(v.Start), cli.Time(v.End)})
	}
	switch c.Format {
	case cli.JSON:
		return cli.PrintJSON(con.Out, struct {
			Vehicle     string          `json:"vehicle"`
			Renewed     string          `json:"renewed"`
			Until       string          `json:"until"`
			Precomputed string          `json:"precomputed"`
			Credentials []credentialRow `json:"credentials"`
		}{s.Vehicle.String(), cli.Time(s.Renewed), cli.Time(s.Until), cli.Time(s.Precomputed), rows})
	case cli.Table:
		if err := summarise(con.Out, unit); err != nil {
			return err
		}
		if !s.Renewed.IsZero() {
			fmt.Fprintf(con.Out, "It last renewed at %s.\n", cli.Time(s.Renewed))
		}
		if !s.Precomputed.IsZero() {
			fmt.Fprintf(con.Out, "Its hellos are ready until %s.\n", cli.Time(s.Precomputed))
		}
		fmt.Fprintln(con.Out)
	default:
	}
	return cli.Print(con.Out, c.Format, credentialColumns, cli.Rows(rows))
}

// warn prints what is wrong with a unit that can send all the same.
func warn(con *cli.Console, unit *obu.Unit) {
	for _, warning := range unit.Warnings() {
		fmt.Fprintln(con.Err, "warning:", warning)
	}
	if unit.SlotReused() {
		fmt.Fprintln(con.Err, "warning: the unit has sent in this slot before, so sending now would link two trips; check its clock")
	}
}

type precompute struct {
	Store
	Ahead cli.Span `default:"24h" help:"How far ahead to go."`
}

func (c *precompute) Run(ctx context.Context, con *cli.Console) error {
	unit, err := c.open(nil)
	if err != nil {
		return err
	}
	defer unit.Close()
	wanted := unit.Now().Add(time.Duration(c.Ahead))
	made, err := unit.Precompute(ctx, time.Duration(c.Ahead))
	if err != nil {
		return err
	}
	switch s := unit.Status(); {
	case !s.Precomputed.Before(wanted):
	case s.Precomputed.Equal(s.Until):
		fmt.Fprintln(con.Err, "warning: the unit's credentials end before --ahead does; renew, and precompute again")
	case !s.Precomputed.IsZero():
		fmt.Fprintln(con.Err, "warning: --ahead spans more than the 4,096 slots that a store holds; precompute again later")
	}
	_, err = fmt.Fprintf(con.Out, "Hellos made: %d. They are ready until %s.\n", made, cli.Time(unit.Status().Precomputed))
	return err
}
