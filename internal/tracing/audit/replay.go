package audit

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// A replay follows the cases of one log. It states the rules afresh and shares
// no code with the opener, so it also catches what was done in its database.
type replay struct {
	log     *log
	open    map[string]*caseHistory
	ended   map[string]Ending // all that is kept of most cases
	counter *counter          // nil if nothing is counted
}

// An Ending is how a case ended by an entry. An expiry has none.
type Ending string

// The endings.
const (
	Denied    Ending = "denied"
	Stopped   Ending = "stopped" // denied after it was approved
	Withdrawn Ending = "withdrawn"
	Released  Ending = "released"
)

// A caseHistory is what the log has said of a case that has not ended.
type caseHistory struct {
	filing          tlog.Hash
	filer, warrant  string
	subject         merklelog.Digest
	filed, expires  time.Time
	approvalsNeeded int
	approvals       []merklelog.Approval
	approvedIn      *tlog.Tree // the log up to its last approval, once it has them all
	openings        []int64    // by index
}

func newReplay(l *log, c *counter) *replay {
	return &replay{l, map[string]*caseHistory{}, map[string]Ending{}, c}
}

// apply takes the entry that the log has just read. It returns it if it parses,
// and says which rule it breaks.
func (r *replay) apply(index int64, leaf []byte) (*merklelog.Entry, error) {
	e, err := merklelog.ParseEntry(leaf)
	if err != nil || index == 0 && r.log.restart != nil {
		return e, err
	}
	r.counter.count(e)
	ending, err := r.step(index, leaf, e)
	if ending != "" {
		delete(r.open, e.Case)
		r.ended[e.Case] = ending
	}
	if err == nil && !oneLine(leaf) {
		err = errors.New("is not one line")
	}
	if err != nil {
		return e, fmt.Errorf("the %s by %s in case %s %w", e.Body.Kind(), text.Quote(e.Actor), text.Quote(e.Case), err)
	}
	return e, nil
}

func oneLine(leaf []byte) bool { return len(leaf) > 0 && !bytes.ContainsAny(leaf, "\r\n") }

func samePerson(a, b string) bool { return text.UpperASCII(a) == text.UpperASCII(b) }

func (r *replay) step(index int64, leaf []byte, e *merklelog.Entry) (Ending, error) {
	t, ended := r.open[e.Case], r.ended[e.Case]
	if f, ok := e.Body.(*merklelog.Filing); ok {
		if t != nil || ended != "" {
			return "", errors.New("is the second of that case")
		}
		return "", r.file(leaf, e, f)
	}
	switch {
	case ended != "":
		return "", fmt.Errorf("came after the case was %s", ended)
	case t == nil:
		return "", errors.New("follows no filing")
	case e.Time.After(t.expires):
		return "", errors.New("came after the case had expired")
	}
	if d, ok := e.Body.(*merklelog.Decision); ok {
		return r.decide(t, e, d)
	}
	if e.Actor != t.filer {
		return "", errors.New("is not the filer's")
	}
	switch body := e.Body.(type) {
	case *merklelog.Withdrawal:
		return Withdrawn, nil
	case *merklelog.Failure:
		return "", t.approved()
	case *merklelog.Opening:
		t.openings = append(t.openings, index)
		return "", t.open(body)
	case *merklelog.Release:
		if !slices.Contains(t.openings, body.Opening) {
			return Released, errors.New("follows no opening")
		}
		return Released, nil
	default:
		return "", errors.New("has no place in a case")
	}
}

func (r *replay) file(leaf []byte, e *merklelog.Entry, f *merklelog.Filing) error {
	r.open[e.Case] = &caseHistory{
		filing: tlog.RecordHash(leaf), filer: e.Actor, warrant: f.Warrant, subject: f.Subject,
		filed: e.Time, expires: f.Expires, approvalsNeeded: max(f.ApprovalsNeeded, 1),
	}
	switch {
	case f.Warrant == "":
		return errors.New("cites no warrant")
	case f.ApprovalsNeeded < 1:
		return errors.New("asks for no approval")
	}
	return nil
}

// decide lets anyone but the filer end a case until its release, even a person who approved it.
func (r *replay) decide(t *caseHistory, e *merklelog.Entry, d *merklelog.Decision) (Ending, error) {
	switch {
	case samePerson(e.Actor, t.filer):
		return "", errors.New("is the filer's own")
	case !d.Approved && t.approvedIn != nil:
		r.counter.stopped(e.Time)
		return Stopped, nil
	case !d.Approved:
		return Denied, nil
	case slices.ContainsFunc(t.approvals, func(a merklelog.Approval) bool { return samePerson(a.Approver, e.Actor) }):
		return "", errors.New("is that person's second")
	case t.approvedIn != nil:
		return "", errors.New("came after the case was approved")
	}
	if t.approvals = append(t.approvals, merklelog.Approval{Approver: e.Actor, Time: e.Time}); t.approved() == nil {
		t.approvedIn = new(r.log.tree.root())
		r.counter.approved(e.Time)
	}
	return "", nil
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
	for _, t := range r.open {
		switch {
		case !t.expires.After(at):
			r.counter.lapsed(t.expires)
		case restarted:
			r.counter.lapsed(at)
		}
	}
}
