package tracing

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// oneCase is the arguments of a command about one case.
type oneCase struct {
	ID caseID `arg:"" name:"case" help:"The case's ID."`
	cli.OpenerClient
}

type approveCommand struct {
	oneCase
	Reason string `placeholder:"TEXT" help:"A remark for the log."`
}

func (c *approveCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.decide(ctx, con, aeev1.CaseVerdict_CASE_VERDICT_APPROVE, c.Reason)
}

type denyCommand struct {
	oneCase
	Reason string `required:"" placeholder:"TEXT" help:"Why, for the filer and the log."`
}

func (c *denyCommand) Run(ctx context.Context, con *cli.Console) error {
	return c.decide(ctx, con, aeev1.CaseVerdict_CASE_VERDICT_DENY, c.Reason)
}

func (c *oneCase) decide(ctx context.Context, con *cli.Console, verdict aeev1.CaseVerdict, reason string) error {
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		resp, err := cases.DecideCase(ctx, &aeev1.DecideCaseRequest{CaseId: string(c.ID), Verdict: verdict, Reason: reason})
		if err != nil {
			return err
		}
		_, err = fmt.Fprintln(con.Out, standing(resp.GetCase()))
		return err
	})
}

type withdrawCommand struct {
	oneCase
	Reason string `placeholder:"TEXT" help:"Why, for the log."`
}

func (c *withdrawCommand) Run(ctx context.Context, con *cli.Console) error {
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		resp, err := cases.WithdrawCase(ctx, &aeev1.WithdrawCaseRequest{CaseId: string(c.ID), Reason: c.Reason})
		if err != nil {
			return err
		}
		_, err = fmt.Fprintln(con.Out, standing(resp.GetCase()))
		return err
	})
}

type fetchCommand struct {
	oneCase
	Out string `required:"" placeholder:"FILE" help:"Where to save the evidence, or - for standard output. Another file is never overwritten."`
}

func (c *fetchCommand) Run(ctx context.Context, con *cli.Console) error {
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		resp, err := cases.FetchEvidence(ctx, &aeev1.FetchEvidenceRequest{CaseId: string(c.ID)})
		if err != nil {
			return err
		}
		if c.Out == "-" {
			_, err := con.Out.Write(resp.GetEvidence())
			return err
		}
		if err := saveEvidence(c.Out, resp.GetEvidence()); err != nil {
			return fmt.Errorf("%w; fetch again with another --out", err)
		}
		fmt.Fprintf(con.Err, "Saved the evidence. To check it and see the vehicle: aee judge %s\n", c.Out)
		return nil
	})
}

// saveEvidence writes a new file, or finds that an earlier run has.
func saveEvidence(path string, data []byte) error {
	err := files.Create(path, data, 0o600)
	if errors.Is(err, fs.ErrExist) {
		if there, readErr := files.Read(path, evidence.MaxSize); readErr == nil && bytes.Equal(there, data) {
			return nil
		}
	}
	return err
}
