package tracing

import (
	"context"
	"fmt"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/tracing/casework"
)

// oneCase is the arguments of a command about one case.
type oneCase struct {
	ID caseID `arg:"" name:"case" help:"The case's ID."`
	cli.OpenerClient
}

// finalAct is the arguments of a command that cannot be undone.
type finalAct struct {
	oneCase
	cli.Confirmation
}

// printOutcome says where an act has left a case.
func printOutcome(con *cli.Console, c *aeev1.Case, repeated bool) error {
	if repeated {
		fmt.Fprintln(con.Err, "You did this before; the log keeps the time and the reason that you gave then.")
	}
	_, err := fmt.Fprintln(con.Out, standing(c))
	return err
}

type approveCommand struct {
	finalAct
	Reason string `placeholder:"TEXT" help:"A remark for the log."`
}

func (c *approveCommand) Run(ctx context.Context, con *cli.Console) error {
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		got, err := cases.GetCase(ctx, &aeev1.GetCaseRequest{CaseId: string(c.ID)})
		if err != nil {
			return err
		}
		approve := c.approve
		if got.GetCase().GetQuorum() != nil {
			approve = c.sign
		}
		resp, err := approve(ctx, con, cases, got.GetCase())
		if err != nil {
			return err
		}
		if resp.GetAlreadyDecided() && casework.Unfinished(resp.GetCase()) {
			fmt.Fprintln(con.Err, "Your approval rests on the certificate that you have just used.")
		}
		return printOutcome(con, resp.GetCase(), resp.GetAlreadyDecided())
	})
}

func (c *approveCommand) approve(ctx context.Context, con *cli.Console, cases aeev1.CaseServiceClient, shown *aeev1.Case) (*aeev1.DecideCaseResponse, error) {
	if err := printLines(con.Err, relatedLines(shown)); err != nil {
		return nil, err
	}
	if err := c.Confirm(ctx, con, "Approve that %s learns the vehicle in case %s, under warrant %s?", shown.GetFiler(), c.ID, shown.GetWarrant()); err != nil {
		return nil, err
	}
	return cases.DecideCase(ctx, &aeev1.DecideCaseRequest{CaseId: string(c.ID), Verdict: aeev1.CaseVerdict_CASE_VERDICT_APPROVE, Reason: c.Reason})
}

// sign shows the very order that it signs: an earlier `aee case show` may have been given another.
func (c *approveCommand) sign(ctx context.Context, con *cli.Console, cases aeev1.CaseServiceClient, _ *aeev1.Case) (*aeev1.DecideCaseResponse, error) {
	dir, err := c.Load()
	if err != nil {
		return nil, err
	}
	review, err := casework.Examine(ctx, cases, dir, string(c.ID))
	if err != nil {
		return nil, err
	}
	if err := printCase(con.Err, dir.Groups(), review.Case, review); err != nil {
		return nil, err
	}
	if err := c.Confirm(ctx, con, "Sign the order to the trustees, so that %s learns this vehicle?", review.Case.GetFiler()); err != nil {
		return nil, err
	}
	own, err := c.KeyPair()
	if err != nil {
		return nil, err
	}
	return review.Approve(ctx, cases, own, c.Reason, time.Now())
}

type denyCommand struct {
	finalAct
	Reason string `required:"" placeholder:"TEXT" help:"Why, for the filer and the log."`
}

func (c *denyCommand) Run(ctx context.Context, con *cli.Console) error {
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		if err := c.Confirm(ctx, con, "Deny case %s, which ends it for good?", c.ID); err != nil {
			return err
		}
		resp, err := cases.DecideCase(ctx, &aeev1.DecideCaseRequest{CaseId: string(c.ID), Verdict: aeev1.CaseVerdict_CASE_VERDICT_DENY, Reason: c.Reason})
		if err != nil {
			return err
		}
		return printOutcome(con, resp.GetCase(), resp.GetAlreadyDecided())
	})
}

type stopCommand struct {
	finalAct
	Reason string `required:"" placeholder:"TEXT" help:"Why, for the filer and the log."`
}

func (c *stopCommand) Run(ctx context.Context, con *cli.Console) error {
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		if err := c.Confirm(ctx, con, "Stop case %s, which ends it for good?", c.ID); err != nil {
			return err
		}
		resp, err := cases.StopCase(ctx, &aeev1.StopCaseRequest{CaseId: string(c.ID), Reason: c.Reason})
		if err != nil {
			return err
		}
		if served := resp.GetCase().GetQuorum().GetServeTime(); served != nil {
			fmt.Fprintf(con.Err, "The trustees have had its order since %s. Their journals show who gave a share.\n", cli.Time(served.AsTime()))
		}
		return printOutcome(con, resp.GetCase(), resp.GetAlreadyStopped())
	})
}

type withdrawCommand struct {
	finalAct
	Reason string `placeholder:"TEXT" help:"Why, for the log."`
}

func (c *withdrawCommand) Run(ctx context.Context, con *cli.Console) error {
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		if err := c.Confirm(ctx, con, "Withdraw case %s, which ends it for good?", c.ID); err != nil {
			return err
		}
		resp, err := cases.WithdrawCase(ctx, &aeev1.WithdrawCaseRequest{CaseId: string(c.ID), Reason: c.Reason})
		if err != nil {
			return err
		}
		return printOutcome(con, resp.GetCase(), resp.GetAlreadyWithdrawn())
	})
}
