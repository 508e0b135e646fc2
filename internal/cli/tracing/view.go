package tracing

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

const listPage = 500

type listCommand struct {
	State   []string `enum:"pending,approved,released,denied,withdrawn,lapsed" placeholder:"STATE" help:"Only cases in these states: ${enum}."`
	Filer   string   `placeholder:"DOMAIN/NAME" help:"Only this person's cases."`
	Warrant string   `placeholder:"REF" help:"Only cases under this warrant."`
	period
	cli.Output
	cli.OpenerClient
}

func (c *listCommand) Run(ctx context.Context, con *cli.Console) error {
	if err := c.check(); err != nil {
		return err
	}
	req := &aeev1.ListCasesRequest{Filer: strings.ToLower(c.Filer), Warrant: c.Warrant, PageSize: listPage}
	for _, state := range c.State {
		req.States = append(req.States, aeev1.CaseState(aeev1.CaseState_value["CASE_STATE_"+strings.ToUpper(state)]))
	}
	if !c.Since.IsZero() {
		req.SinceTime = timestamppb.New(c.Since.Time)
	}
	if !c.Until.IsZero() {
		req.UntilTime = timestamppb.New(c.Until.Time)
	}
	dir, err := c.Load()
	if err != nil {
		return err
	}
	shown := columns(dir.Groups())
	if c.Format == cli.Table {
		shown = shown[:tableColumns]
	}
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		return cli.Print(con.Out, c.Format, shown, cli.Pages(func(token string) ([]*aeev1.Case, string, error) {
			req.PageToken = token
			resp, err := cases.ListCases(ctx, req)
			return resp.GetCases(), resp.GetNextPageToken(), err
		}))
	})
}

type showCommand struct {
	oneCase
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
		switch c.Format {
		case cli.JSON:
			return cli.PrintJSON(con.Out, resp.GetCase())
		case cli.CSV:
			return cli.Print(con.Out, c.Format, columns(dir.Groups()), cli.Rows([]*aeev1.Case{resp.GetCase()}))
		default:
			return printCase(con.Out, dir.Groups(), resp.GetCase())
		}
	})
}

// tableColumns is how many of the columns fit a terminal.
const tableColumns = 7

func columns(groups *aee.Groups) []cli.Column[*aeev1.Case] {
	return []cli.Column[*aeev1.Case]{
		{Name: "id", Value: (*aeev1.Case).GetId},
		{Name: "state", Value: stateOf},
		{Name: "approvals", Value: approvalsOf},
		{Name: "file_time", Value: func(c *aeev1.Case) string { return cli.Time(c.GetFileTime().AsTime()) }},
		{Name: "expire_time", Value: func(c *aeev1.Case) string { return cli.Time(c.GetExpireTime().AsTime()) }},
		{Name: "filer", Value: (*aeev1.Case).GetFiler},
		{Name: "warrant", Value: (*aeev1.Case).GetWarrant},
		{Name: "reason", Value: (*aeev1.Case).GetReason},
		{Name: "group_id", Value: func(c *aeev1.Case) string { return hex.EncodeToString(c.GetGroupId()) }},
		{Name: "epoch", Value: func(c *aeev1.Case) string { return strconv.FormatUint(uint64(c.GetEpoch()), 10) }},
		{Name: "event", Value: func(c *aeev1.Case) string { return eventOf(groups, c) }},
		{Name: "token", Value: func(c *aeev1.Case) string { return hex.EncodeToString(c.GetSubject().GetToken()) }},
		{Name: "messages", Value: messagesOf},
		{Name: "approved_by", Value: func(c *aeev1.Case) string {
			return strings.Join(deciders(c, aeev1.CaseVerdict_CASE_VERDICT_APPROVE), " ")
		}},
		{Name: "denied_by", Value: func(c *aeev1.Case) string {
			return strings.Join(deciders(c, aeev1.CaseVerdict_CASE_VERDICT_DENY), " ")
		}},
		{Name: "failure", Value: func(c *aeev1.Case) string { return cli.Word(c.GetFailure()) }},
	}
}

// printCase prints a field a line, and then each decision in full.
func printCase(w io.Writer, groups *aee.Groups, c *aeev1.Case) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, column := range columns(groups) {
		if value := column.Value(c); value != "" && !strings.HasSuffix(column.Name, "_by") {
			fmt.Fprintf(out, "%s\t%s\n", column.Name, text.Printable(value))
		}
	}
	for _, d := range c.GetDecisions() {
		label, line := "denied by", d.GetApprover()+" at "+cli.Time(d.GetDecideTime().AsTime())
		if d.GetVerdict() == aeev1.CaseVerdict_CASE_VERDICT_APPROVE {
			label = "approved by"
		}
		if d.GetReason() != "" {
			line += ": " + d.GetReason()
		}
		fmt.Fprintf(out, "%s\t%s\n", label, text.Printable(line))
	}
	return out.Flush()
}

// standing says where a case stands, and what it waits for.
func standing(c *aeev1.Case) string {
	line := "case " + c.GetId() + " is " + stateOf(c)
	until := cli.Time(c.GetExpireTime().AsTime())
	switch c.GetState() {
	case aeev1.CaseState_CASE_STATE_PENDING:
		line += ", with " + approvalsOf(c) + " approvals, until " + until
	case aeev1.CaseState_CASE_STATE_APPROVED:
		line += "; its filer can fetch the evidence until " + until
	default:
	}
	return text.Printable(line)
}

func stateOf(c *aeev1.Case) string { return cli.Word(c.GetState()) }

// approvalsOf avoids the form 1/2, which a spreadsheet takes for a date.
func approvalsOf(c *aeev1.Case) string {
	return fmt.Sprintf("%d of %d", len(deciders(c, aeev1.CaseVerdict_CASE_VERDICT_APPROVE)), c.GetApprovalsNeeded())
}

func deciders(c *aeev1.Case, verdict aeev1.CaseVerdict) (people []string) {
	for _, d := range c.GetDecisions() {
		if d.GetVerdict() == verdict {
			people = append(people, d.GetApprover())
		}
	}
	return people
}

// eventOf spells out an event of the air, and gives any other name in hex.
// A signer can put any date in a name: only one within the case's epoch means it.
func eventOf(groups *aee.Groups, c *aeev1.Case) string {
	name := c.GetSubject().GetEvent()
	event, err := air.ParseEvent(name)
	if err != nil {
		return hex.EncodeToString(name)
	}
	if scope, err := event.In(groups); err != nil || scope.Group.ID().String() != hex.EncodeToString(c.GetGroupId()) || uint32(scope.Epoch) != c.GetEpoch() {
		return hex.EncodeToString(name)
	}
	span := cli.Time(event.Begin()) + " to " + cli.Time(event.End())
	if event.Place == "" {
		return span
	}
	return span + " at " + event.Place
}

func messagesOf(c *aeev1.Case) string {
	if c.GetSubject() == nil {
		return ""
	}
	return strconv.FormatUint(uint64(c.GetSubject().GetEventMessageCount()), 10)
}
