package audit

import (
	"time"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// A Period runs from Since up to but not including Until. A zero end is open.
type Period struct{ Since, Until time.Time }

// Holds reports whether t lies in the period.
func (p Period) Holds(t time.Time) bool {
	return !t.Before(p.Since) && (p.Until.IsZero() || t.Before(p.Until))
}

// Counts is what happened in a period, for a transparency report.
type Counts struct {
	CasesFiled     int `json:"cases_filed"`
	Warrants       int `json:"warrants"`      // distinct ones, among the filings
	Investigators  int `json:"investigators"` // distinct filers
	Approvals      int `json:"approvals"`
	CasesDenied    int `json:"cases_denied"`
	CasesWithdrawn int `json:"cases_withdrawn"`
	CasesLapsed    int `json:"cases_lapsed"`
	Openings       int `json:"openings"`
	FailedOpenings int `json:"failed_openings"`
	NamesReleased  int `json:"names_released"`
	// CasesApproved bounds what a quorum has opened: an opener can take the
	// trustees' shares and log no opening.
	CasesApproved int `json:"cases_approved"`
	CasesStopped  int `json:"cases_stopped"` // of the denied ones, those that had been approved
}

// A counter that is nil counts nothing.
type counter struct {
	period           Period
	counts           Counts
	warrants, filers map[string]bool
}

func newCounter(period Period) *counter {
	return &counter{period: period, warrants: map[string]bool{}, filers: map[string]bool{}}
}

func (c *counter) covers(t time.Time) bool { return c != nil && c.period.Holds(t) }

func (c *counter) count(e *merklelog.Entry) {
	if !c.covers(e.Time) {
		return
	}
	switch body := e.Body.(type) {
	case *merklelog.Filing:
		c.counts.CasesFiled++
		c.warrants[body.Warrant], c.filers[e.Actor] = true, true
	case *merklelog.Decision:
		if body.Approved {
			c.counts.Approvals++
		} else {
			c.counts.CasesDenied++
		}
	case *merklelog.Withdrawal:
		c.counts.CasesWithdrawn++
	case *merklelog.Opening:
		c.counts.Openings++
	case *merklelog.Failure:
		c.counts.FailedOpenings++
	case *merklelog.Release:
		c.counts.NamesReleased++
	}
}

func (c *counter) approved(at time.Time) {
	if c.covers(at) {
		c.counts.CasesApproved++
	}
}

func (c *counter) stopped(at time.Time) {
	if c.covers(at) {
		c.counts.CasesStopped++
	}
}

// lapsed counts a lapse, which has no entry of its own.
func (c *counter) lapsed(at time.Time) {
	if c.covers(at) {
		c.counts.CasesLapsed++
	}
}

func (c *counter) total() Counts {
	c.counts.Warrants, c.counts.Investigators = len(c.warrants), len(c.filers)
	return c.counts
}
