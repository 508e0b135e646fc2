package audit

import "slices"

// A Result is a report, and what became of a job's files.
type Result struct {
	*Report
	Last     Shown   // the state before, or zero
	Compared []Shown // those of the job's files that the log holds
	Saved    []string
	Coverage

	job       Job
	savedIn   string // the file that was audited in place of an opener
	state     *state
	divergent []Shown
}

// newResult sorts the files into those that the log holds and the others, whose
// findings it makes name them.
func (j Job) newResult(report *Report, shown []Shown) *Result {
	r := &Result{Report: report, job: j}
	for _, c := range report.Cosignatures {
		shown = append(slices.Clip(shown), Shown{Path: "the cosignature of " + c.Trustee, Head: c.Head, Signed: c.Signed})
	}
	for n, s := range shown {
		switch i := slices.IndexFunc(r.Findings, func(f Finding) bool { return f.Divergence == s.divergence() }); {
		case i >= 0:
			r.Findings[i].Text += "; shown by " + s.Path
			r.divergent = append(r.divergent, s)
		case n >= len(shown)-len(report.Cosignatures):
		case r.Holds(s.Head) || s.Head.Tree.N == 0:
			r.Compared = append(r.Compared, s)
		default:
			r.Warnings = append(r.Warnings, s.Path+" is the checkpoint that a restart cites, so the log does not hold it")
		}
	}
	return r
}

// New counts the findings that no earlier audit took note of.
func (r *Result) New() (n int) {
	for _, f := range r.Findings {
		if f.New {
			n++
		}
	}
	return n
}

// Remember stores the head for the next audit, and so acknowledges every finding.
func (r *Result) Remember() error {
	if r.state == nil {
		return nil
	}
	return r.state.save(r.Signed, r.divergent)
}
