package tracing

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/casework"
	"github.com/aee-v2x/aee/pkg/aee"
)

type showCommand struct {
	oneCase
	Messages bool `help:"List every verified message in place of the case."`
	cli.Output
}

func (c *showCommand) Run(ctx context.Context, con *cli.Console) error {
	dir, err := c.Load()
	if err != nil {
		return err
	}
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		resp, err := cases.GetCase(ctx, &aeev1.GetCaseRequest{CaseId: string(c.ID)})
		if err != nil {
			return err
		}
		if resp.GetCase().GetSubject() == nil {
			if c.Messages {
				return errors.New("only a case's filer and approvers may see its messages")
			}
			return c.print(con.Out, dir.Groups(), resp.GetCase(), nil)
		}
		switch review, err := casework.Examine(ctx, cases, dir, string(c.ID)); {
		case errors.Is(err, casework.ErrUnchecked) && !c.Messages:
			fmt.Fprintf(con.Err, "warning: %s\n", text.Printable(err.Error()))
			return c.print(con.Out, dir.Groups(), resp.GetCase(), nil)
		case err != nil:
			return err
		case c.Messages:
			return cli.Print(con.Out, c.Format, messageColumns, cli.Rows(messageRows(review)))
		default:
			return c.print(con.Out, dir.Groups(), review.Case, review)
		}
	})
}

func (c *showCommand) print(w io.Writer, groups *aee.Groups, shown *aeev1.Case, review *casework.Review) error {
	switch {
	case c.Format == cli.CSV:
		return cli.Print(w, c.Format, columns(groups), cli.Rows([]*aeev1.Case{shown}))
	case c.Format == cli.JSON && review == nil:
		return cli.PrintJSON(w, shown)
	case c.Format == cli.JSON:
		return cli.PrintJSON(w, reviewJSON{review})
	default:
		return printCase(w, groups, shown, review)
	}
}

// A line is one fact about a case.
type line struct{ label, value string }

func printLines(w io.Writer, lines ...[]line) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, part := range lines {
		for _, l := range part {
			fmt.Fprintf(out, "%s\t%s\n", l.label, text.Printable(l.value))
		}
	}
	return out.Flush()
}

// printCase prints a fact a line, and then a sample of the messages if they were reviewed.
func printCase(w io.Writer, groups *aee.Groups, c *aeev1.Case, review *casework.Review) error {
	var fields []line
	for _, column := range columns(groups) {
		if value := column.Value(c); value != "" && !strings.HasSuffix(column.Name, "_by") {
			fields = append(fields, line{column.Name, value})
		}
	}
	if err := printLines(w, fields, decisionLines(c), trusteeLines(c.GetQuorum()), relatedLines(c), trackLines(review)); err != nil || review == nil {
		return err
	}
	return printSample(w, messageRows(review))
}

func decisionLines(c *aeev1.Case) (lines []line) {
	for _, d := range c.GetDecisions() {
		label := "denied by"
		if d.GetVerdict() == aeev1.CaseVerdict_CASE_VERDICT_APPROVE {
			label = "approved by"
		}
		lines = append(lines, line{label, decisionOf(d)})
		if d.GetCertificateRevoked() {
			lines = append(lines, line{"revoked", "the certificate with which " + d.GetApprover() + " approved, so the case cannot be opened"})
		}
	}
	return lines
}

func decisionOf(d *aeev1.CaseDecision) string {
	return withReason(d.GetApprover()+" at "+cli.Time(d.GetDecideTime().AsTime()), d.GetReason())
}

func withReason(what, reason string) string {
	if reason == "" {
		return what
	}
	return what + ": " + reason
}

func trusteeLines(q *aeev1.CaseQuorum) []line {
	if len(q.GetAnswers()) == 0 {
		return nil
	}
	who := fmt.Sprintf("any %d of %d trustees", q.GetSharesNeeded(), len(q.GetAnswers()))
	if q.GetServeTime() == nil {
		return []line{{"quorum", who + ", who are not asked before the filer's first fetch"}}
	}
	lines := []line{{"quorum", who + ", asked at " + cli.Time(q.GetServeTime().AsTime())}}
	for _, a := range q.GetAnswers() {
		at, said := " at "+cli.Time(a.GetAnswerTime().AsTime()), " has not answered"
		switch a.GetKind() {
		case aeev1.TrusteeAnswerKind_TRUSTEE_ANSWER_KIND_SHARE:
			said = " gave its share" + at
		case aeev1.TrusteeAnswerKind_TRUSTEE_ANSWER_KIND_BAD_SHARE:
			said = " sent a bad share" + at
		case aeev1.TrusteeAnswerKind_TRUSTEE_ANSWER_KIND_WITHHELD:
			said = " withheld its share" + at
		default:
		}
		lines = append(lines, line{"trustee", withReason(a.GetTrustee()+said, a.GetReason())})
	}
	return lines
}

func relatedLines(c *aeev1.Case) (lines []line) {
	const label = "same token"
	for _, other := range c.GetRelatedCases() {
		value := fmt.Sprintf("case %s, filed by %s at %s under warrant %s, is %s", other.GetId(), other.GetFiler(),
			cli.Time(other.GetFileTime().AsTime()), other.GetWarrant(), cli.Word(other.GetState()))
		if denial := other.GetDenial(); denial != nil {
			value += " by " + decisionOf(denial)
		}
		lines = append(lines, line{label, value})
	}
	if more := int(c.GetRelatedCaseCount()) - len(lines); more > 0 {
		lines = append(lines, line{label, fmt.Sprintf("and %d more, which `aee case list --format csv` lists with their tokens", more)})
	}
	return lines
}
