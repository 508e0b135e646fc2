package tracing

import (
	"fmt"
	"io"
	"strconv"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// A narrator writes lines that may hold the opener's text.
type narrator struct{ io.Writer }

func (n narrator) sayf(format string, args ...any) {
	fmt.Fprintln(n, text.Printable(fmt.Sprintf(format, args...)))
}

// narrate tells what was verified and found.
func (c *auditCommand) narrate(w io.Writer, r *audit.Result) {
	n := narrator{w}
	n.sayf("Verified all %d entries of %s.", r.Head.Tree.N, r.Head.Origin)
	switch last := r.Last.Head; {
	case c.Saved != "":
		n.sayf("They are those saved in %s. The opener was not asked, and no state was read or written.", c.Saved)
	case last.Origin == "":
		n.sayf("This is a first audit: there is no earlier checkpoint to hold the log to in %s.", c.State)
	case r.Holds(last):
		n.sayf("The %d entries of the last audit are unchanged.", last.Tree.N)
	default:
		n.sayf("The log does not hold the %d entries of the last audit, which were of %s.", last.Tree.N, last.Origin)
	}
	for _, s := range r.Compared {
		if s.Opening != nil {
			n.sayf("The log holds the opening of %s, as entry %d of %s, and its release.", s.Path, s.Opening.Index, s.Head.Origin)
		} else {
			n.sayf("The log holds the %d entries of %s.", s.Head.Tree.N, s.Path)
		}
	}
	for _, path := range r.Saved {
		n.sayf("Saved one log's entries in %s, and its checkpoint in %[1]s.checkpoint.", path)
	}
	for _, id := range c.Retired {
		n.sayf("On your word, the shares of quorum %s are taken to be destroyed.", id)
	}
	n.coverage(r)
	for _, warning := range r.Warnings {
		n.sayf("Warning: %s.", warning)
	}
	for _, f := range r.Findings {
		label := "Acknowledged"
		if f.New {
			label = "NEW"
		}
		n.sayf("%s: entry %d of %s: %s", label, f.Index, f.Origin, f.Text)
	}
}

func (n narrator) coverage(r *audit.Result) {
	if len(r.Quorums) == 0 {
		return
	}
	for _, q := range r.Quorums {
		n.sayf("Quorum %.16s: %d of %d trustees have cosigned this log, and it takes %d.", q.Quorum, len(q.Cosigned), q.Trustees, q.Needed)
		for _, c := range q.Cosigned {
			n.sayf("  %s at %s, for %d entries of %s", c.Trustee, cli.Time(c.Time), c.Entries, c.Origin)
		}
		for _, ahead := range q.Ahead {
			n.sayf("  not counted, since that time is yet to come: %s", ahead)
		}
		if q.Split {
			n.sayf("  Its key once stood in one file, and a copy of that file would open without any trustee.")
		}
	}
	if r.Until.IsZero() {
		n.sayf("Too few trustees have cosigned to rule out hidden openings.")
		return
	}
	n.sayf("Nothing can have been hidden up to %s, unless one of the trustees who cosigned has lied.", cli.Time(r.Until))
	if _, restarts := merklelog.SplitOrigin(r.Head.Origin); restarts > 0 {
		n.sayf("That leaves out the entries that a restart lost. The trustees' journals list the orders among them.")
	}
	for _, group := range r.SingleKey {
		n.sayf("That leaves out group %.16s, which a single key opens.", group)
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
