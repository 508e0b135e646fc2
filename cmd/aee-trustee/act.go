package main

import (
	"context"
	"errors"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/services/trustee"
)

type orderArguments struct {
	Orders []string `arg:"" name:"order" help:"An order's ID as pending shows it, or its case."`
	stateFlag
}

// find fails before anything is done unless every order is there to decide.
func (a orderArguments) find() (operator *trustee.Operator, orders []*trustee.Order, err error) {
	if operator, err = a.operator(); err != nil {
		return nil, nil, err
	}
	for _, name := range a.Orders {
		order, missing := operator.Find(name)
		orders, err = append(orders, order), errors.Join(err, missing)
	}
	return operator, orders, err
}

type agreeCommand struct {
	orderArguments
	cli.Confirmation
}

func (c *agreeCommand) Run(ctx context.Context, con *cli.Console) error {
	operator, orders, err := c.find()
	if err != nil {
		return err
	}
	for _, order := range orders {
		sayf(con.Err, "This is %s. It expires at %s. Its reason: %s", describeOrder(order), cli.Time(order.Expires), order.Reason)
		if err := c.Confirm(ctx, con, "Give your share for it? A share cannot be taken back."); err != nil {
			return err
		}
		if err := operator.Agree(order); err != nil {
			return err
		}
		sayf(con.Err, "Agreed. The running trustee serves it at its next poll, if it still passes the other checks.")
	}
	return nil
}

type declineCommand struct {
	orderArguments
	Reason string `required:"" once:"" placeholder:"TEXT" help:"Why, for the journal and for the filer."`
}

func (c *declineCommand) Run(con *cli.Console) error {
	operator, orders, err := c.find()
	if err != nil {
		return err
	}
	for _, order := range orders {
		if err := operator.Decline(order, c.Reason); err != nil {
			return err
		}
		sayf(con.Err, "Declined %s. Other trustees may still open it.", describeOrder(order))
	}
	return nil
}

type acceptCommand struct {
	Origin string `arg:"" help:"The new log's origin, such as tracing.example.org/log/restart-1."`
	stateFlag
	cli.Confirmation
}

func (c *acceptCommand) Run(ctx context.Context, con *cli.Console) error {
	operator, err := c.operator()
	if err != nil {
		return err
	}
	halt, err := operator.Restart(c.Origin)
	if err != nil {
		return err
	}
	lost := operator.Status().Lost
	sayf(con.Err, "%s", halt.Detail)
	describeLost(con.Out, lost)
	if err := c.Confirm(ctx, con, "Abandon the old log for good, and follow %s?", c.Origin); err != nil {
		return err
	}
	if err := operator.AcceptRestart(c.Origin); err != nil {
		return err
	}
	sayf(con.Err, "Accepted. Orders of your journal that restarts have lost: %d. Report any to the auditors, who cannot see them.", len(lost))
	return nil
}

type resumeCommand struct {
	Reason string `required:"" once:"" placeholder:"TEXT" help:"What has been put right, for the journal."`
	stateFlag
}

func (c *resumeCommand) Run(con *cli.Console) error {
	operator, err := c.operator()
	if err != nil {
		return err
	}
	if err := operator.Resume(c.Reason); err != nil {
		return err
	}
	sayf(con.Err, "The trustee looks at the log again at its next poll. It halts anew unless the log extends its stored head and has no finding.")
	return nil
}
