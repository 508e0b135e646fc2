package tracing

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
)

const listPage = 500

type listCommand struct {
	State   []string `enum:"pending,approved,released,denied,withdrawn,lapsed" placeholder:"STATE" help:"Only cases in these states: ${enum}."`
	Filer   []string `placeholder:"DOMAIN/NAME" help:"Only these people's cases."`
	Warrant []string `sep:"none" placeholder:"REF" help:"Only cases under this warrant. Repeat it for several."`
	period
	cli.Output
	cli.OpenerClient
}

func (c *listCommand) Run(ctx context.Context, con *cli.Console) error {
	if err := c.check(); err != nil {
		return err
	}
	for i, filer := range c.Filer {
		if c.Filer[i] = strings.ToLower(filer); filer != "" && strings.Count(filer, "/") != 1 {
			return cli.Usagef("--filer %s: give DOMAIN/NAME, as the filer column has it", text.Quote(filer))
		}
	}
	filers, warrants := newChoice("filer", c.Filer), newChoice("warrant", c.Warrant)
	req := c.request()
	req.Filer, req.Warrant = filers.only(), warrants.only()
	dir, err := c.Load()
	if err != nil {
		return err
	}
	shown := columns(dir.Groups())
	if c.Format == cli.Table {
		shown = shown[:tableColumns]
	}
	err = withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		return cli.Print(con.Out, c.Format, shown, cli.Pages(func(token string) (page []*aeev1.Case, next string, err error) {
			req.PageToken = token
			resp, err := cases.ListCases(ctx, req)
			for _, found := range resp.GetCases() {
				if filers.takes(found.GetFiler()) && warrants.takes(found.GetWarrant()) {
					filers.listed[found.GetFiler()], warrants.listed[found.GetWarrant()] = true, true
					page = append(page, found)
				}
			}
			return page, resp.GetNextPageToken(), err
		}))
	})
	if err == nil {
		filers.warnOfUnlisted(con)
		warrants.warnOfUnlisted(con)
	}
	return err
}

func (c *listCommand) request() *aeev1.ListCasesRequest {
	req := &aeev1.ListCasesRequest{PageSize: listPage}
	for _, state := range c.State {
		req.States = append(req.States, aeev1.CaseState(aeev1.CaseState_value["CASE_STATE_"+strings.ToUpper(state)]))
	}
	if !c.Since.IsZero() {
		req.SinceTime = timestamppb.New(c.Since.Time)
	}
	if !c.Until.IsZero() {
		req.UntilTime = timestamppb.New(c.Until.Time)
	}
	return req
}

// A choice is a filter that any of its values passes. With none, all pass.
type choice struct {
	field  string
	values []string
	listed map[string]bool
}

func newChoice(field string, values []string) choice {
	return choice{field, slices.DeleteFunc(values, func(v string) bool { return v == "" }), map[string]bool{}}
}

// only returns what the opener can filter by, which is a single value.
func (c choice) only() string {
	if len(c.values) != 1 {
		return ""
	}
	return c.values[0]
}

func (c choice) takes(value string) bool {
	return len(c.values) == 0 || slices.Contains(c.values, value)
}

// warnOfUnlisted keeps a misspelt value from passing for one that has no cases.
func (c choice) warnOfUnlisted(con *cli.Console) {
	for _, value := range c.values {
		if !c.listed[value] {
			fmt.Fprintf(con.Err, "No case in this list has the %s %s, which must match in full.\n", c.field, text.Quote(value))
		}
	}
}
