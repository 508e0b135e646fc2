package audit

import (
	"fmt"

	"github.com/aee-v2x/aee/internal/input/text"
)

type account []string

func (a *account) addf(format string, args ...any) { *a = append(*a, fmt.Sprintf(format, args...)) }

// Account says in lines what was verified, which is all but the findings and the
// counts. The lines hold the opener's text, unescaped.
func (r *Result) Account() []string {
	var a account
	if r.Head.Tree.N == 1 { // as after every restart
		a.addf("Verified the only entry of %s.", r.Head.Origin)
	} else {
		a.addf("Verified all %d entries of %s.", r.Head.Tree.N, r.Head.Origin)
	}
	switch last := r.Last.Head; {
	case r.savedIn != "":
		a.addf("They are those saved in %s. The opener was not asked, and no state was read or written.", r.savedIn)
	case last.Origin == "":
		a.addf("This is a first audit: there is no earlier checkpoint to hold the log to in %s.", r.job.State)
	case r.Holds(last):
		if last.Tree.N == 1 {
			a.addf("The one entry of the last audit is unchanged.")
		} else {
			a.addf("The %d entries of the last audit are unchanged.", last.Tree.N)
		}
	default:
		a.addf("The log does not hold the %d entries of the last audit, which were of %s.", last.Tree.N, last.Origin)
	}
	for _, s := range r.Compared {
		if s.Opening != nil {
			a.addf("The log holds the opening of %s, as entry %d of %s, and its release.", s.Path, s.Opening.Index, s.Head.Origin)
		} else {
			a.addf("The log holds the %s of %s.", text.Count(s.Head.Tree.N, "entry"), s.Path)
		}
	}
	for _, path := range r.Saved {
		a.addf("Saved one log's entries in %s, and its checkpoint in %[1]s.checkpoint.", path)
	}
	for _, id := range r.job.Retired {
		a.addf("On your word, the shares of quorum %s are taken to be destroyed.", id)
	}
	a.addCoverage(r)
	for _, warning := range r.Warnings {
		a.addf("Warning: %s.", warning)
	}
	return a
}

func (a *account) addCoverage(r *Result) {
	if len(r.Quorums) == 0 {
		return
	}
	for _, q := range r.Quorums {
		a.addf("Quorum %.16s: %d of %d trustees have cosigned this log, and it takes %d.", q.Quorum, len(q.Cosigned), q.Trustees, q.Needed)
		for _, c := range q.Cosigned {
			a.addf("  %s at %s, for %s of %s", c.Trustee, text.Time(c.Time), text.Count(c.Entries, "entry"), c.Origin)
		}
		for _, ahead := range q.Ahead {
			a.addf("  not counted, since that time is yet to come: %s", ahead)
		}
		if q.Split {
			a.addf("  Its key once stood in one file, and a copy of that file would open without any trustee.")
		}
	}
	if r.Until.IsZero() {
		a.addf("Too few trustees have cosigned to rule out hidden openings.")
		return
	}
	a.addf("Nothing can have been hidden up to %s, unless one of the trustees who cosigned has lied.", text.Time(r.Until))
	if number(r.Head) > 0 {
		a.addf("That leaves out the entries that a restart lost. The trustees' journals list the orders among them.")
	}
	for _, group := range r.SingleKey {
		a.addf("That leaves out group %.16s, which a single key opens.", group)
	}
}
