package audit

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// A replay follows the cases of one log. It states the rules afresh and shares
// no code with the opener, so it also catches what was done in its database.
type replay struct {
	cases   map[string]*caseHistory
	counter *counter
}

// A caseHistory is what the log has said of one case.
type caseHistory struct {
	filer, warrant  string
	subject         merklelog.Digest
	filed, expires  time.Time
	approvalsNeeded int
	approvals       []merklelog.Approval
	openings        []int64 // by index
	ended           string  // how, once it has
}

func newReplay(c *counter) *replay { return &replay{map[string]*caseHistory{}, c} }

// apply takes the next entry, and says which rule it breaks.
func (r *replay) apply(index int64, leaf []byte) error {
	e, err := merklelog.ParseEntry(leaf)
	if err != nil {
		return err
	}
	r.counter.count(e)
	if err := r.step(index, e); err != nil {
		return fmt.Errorf("the %s by %s in case %s %w", e.Body.Kind(), text.Quote(e.Actor), text.Quote(e.Case), err)
	}
	return nil
}

func (r *replay) step(index int64, e *merklelog.Entry) error {
	t := r.cases[e.Case]
	if f, ok := e.Body.(*merklelog.Filing); ok {
		if t != nil {
			return errors.New("is the second of that case")
		}
		r.cases[e.Case] = &caseHistory{
			filer: e.Actor, warrant: f.Warrant, subject: f.Subject,
			filed: e.Time, expires: f.Expires, approvalsNeeded: max(f.ApprovalsNeeded, 1),
		}
		return nil
	}
	switch {
	case t == nil:
		return errors.New("follows no filing")
	case t.ended != "":
		return errors.New("came after the case was " + t.ended)
	case e.Time.After(t.expires):
		return errors.New("came after the case had expired")
	}
	if d, ok := e.Body.(*merklelog.Decision); ok {
		return t.decide(e, d)
	}
	if e.Actor != t.filer {
		return errors.New("is not the filer's")
	}
	switch body := e.Body.(type) {
	case *merklelog.Withdrawal:
		t.ended = "withdrawn"
		return nil
	case *merklelog.Failure:
		return t.approved()
	case *merklelog.Opening:
		t.openings = append(t.openings, index)
		return t.open(body)
	case *merklelog.Release:
		if t.ended = "released"; !slices.Contains(t.openings, body.Opening) {
			return errors.New("follows no opening")
		}
		return nil
	default:
		return errors.New("has no place in a case")
	}
}

func (t *caseHistory) decide(e *merklelog.Entry, d *merklelog.Decision) error {
	switch {
	case e.Actor == t.filer:
		return errors.New("is the filer's own")
	case slices.ContainsFunc(t.approvals, func(a merklelog.Approval) bool { return a.Approver == e.Actor }):
		return errors.New("is that person's second")
	case t.approved() == nil:
		return errors.New("came after the case was approved")
	case d.Approved:
		t.approvals = append(t.approvals, merklelog.Approval{Approver: e.Actor, Time: e.Time})
	default:
		t.ended = "denied"
	}
	return nil
}

func (t *caseHistory) approved() error {
	if len(t.approvals) < t.approvalsNeeded {
		return fmt.Errorf("had %d of %d approvals in the log", len(t.approvals), t.approvalsNeeded)
	}
	return nil
}

// open checks what an opening repeats of its case, which is all that a court sees.
func (t *caseHistory) open(o *merklelog.Opening) error {
	if err := t.approved(); err != nil {
		return err
	}
	same := func(a, b merklelog.Approval) bool { return a.Approver == b.Approver && a.Time.Equal(b.Time) }
	switch {
	case o.Subject != t.subject:
		return errors.New("is of another signature than was filed")
	case o.Warrant != t.warrant || o.Filer != t.filer || !o.Filed.Equal(t.filed) || !o.Expires.Equal(t.expires):
		return errors.New("cites another warrant, filer or term than was filed")
	case o.ApprovalsNeeded != t.approvalsNeeded || !slices.EqualFunc(o.Approvals, t.approvals, same):
		return errors.New("cites other approvals than the log holds")
	}
	return nil
}

// lapse counts the cases that were unfinished at their expiry, up to a time. If
// the log was restarted then, the rest lapsed with it.
func (r *replay) lapse(at time.Time, restarted bool) {
	for _, t := range r.cases {
		switch {
		case t.ended != "":
		case !t.expires.After(at):
			r.counter.lapsed(t.expires)
		case restarted:
			r.counter.lapsed(at)
		}
	}
}
