package tracing

import (
	"fmt"
	"io"
	"strconv"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/audit"
)

// narrate tells what was verified and found.
func narrate(w io.Writer, r *audit.Result) {
	for _, line := range r.Account() {
		fmt.Fprintln(w, text.Printable(line))
	}
	for _, f := range r.Findings {
		label := "Acknowledged"
		if f.New {
			label = "NEW"
		}
		fmt.Fprintln(w, text.Printable(fmt.Sprintf("%s: entry %d of %s: %s", label, f.Index, f.Origin, f.Text)))
	}
}

func printAudit(w io.Writer, format cli.Format, r *audit.Result) error {
	if format == cli.JSON {
		return cli.PrintJSON(w, struct {
			Origin     string          `json:"origin"`
			Entries    int64           `json:"entries"`
			Checkpoint string          `json:"checkpoint"`
			Findings   []audit.Finding `json:"findings"`
			Counts     audit.Counts    `json:"counts"`
			audit.Coverage
		}{r.Head.Origin, r.Head.Tree.N, string(r.Signed), append([]audit.Finding{}, r.Findings...), r.Counts, r.Coverage})
	}
	type row struct {
		measure string
		count   int
	}
	n := r.Counts
	return cli.Print(w, format, []cli.Column[row]{
		{Name: "measure", Value: func(r row) string { return r.measure }},
		{Name: "count", Value: func(r row) string { return strconv.Itoa(r.count) }},
	}, cli.Rows([]row{
		{"cases_filed", n.CasesFiled},
		{"warrants", n.Warrants},
		{"investigators", n.Investigators},
		{"approvals", n.Approvals},
		{"cases_denied", n.CasesDenied},
		{"cases_withdrawn", n.CasesWithdrawn},
		{"cases_lapsed", n.CasesLapsed},
		{"openings", n.Openings},
		{"failed_openings", n.FailedOpenings},
		{"names_released", n.NamesReleased},
		{"cases_approved", n.CasesApproved},
		{"cases_stopped", n.CasesStopped},
	}))
}
