package console

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

const (
	maxTimelines = 50
	maxSteps     = 100 // of one case
	maxBars      = 60
)

// An activity is what an auditor sees of the log's entries. However long the log,
// it holds a count for each day and the latest cases.
type activity struct {
	period audit.Period
	Find   string // part of a case's ID, warrant or filer

	days    map[time.Time]*bar
	latest  []*timeline // oldest first
	Matched int
}

// A timeline is one case's entries.
type timeline struct {
	Case, Warrant, Filer string
	Steps                []step
	More                 int // steps beyond maxSteps
}

type step struct {
	Time             time.Time
	Index            int64
	Actor, Did, Said string
}

// Last returns what was last done.
func (t *timeline) Last() step { return t.Steps[len(t.Steps)-1] }

// A bar is the counts of some days.
type bar struct {
	Start                   time.Time
	Filed, Released, Denied int
}

func newActivity(period audit.Period, find string) *activity {
	return &activity{period: period, Find: find, days: map[time.Time]*bar{}}
}

func (a *activity) add(index int64, e *merklelog.Entry) {
	s, counted := step{Time: e.Time, Index: index, Actor: e.Actor}, new(bar)
	within := a.period.Holds(e.Time)
	if within {
		counted = a.day(e.Time)
	}
	switch body := e.Body.(type) {
	case *merklelog.Filing:
		s.Did, s.Said = "filed", body.Reason
		counted.Filed++
		if within && strings.Contains(strings.ToLower(e.Case+"\n"+body.Warrant+"\n"+e.Actor), strings.ToLower(a.Find)) {
			a.Matched++
			a.latest = append(a.latest[max(0, len(a.latest)-maxTimelines+1):], &timeline{Case: e.Case, Warrant: body.Warrant, Filer: e.Actor})
		}
	case *merklelog.Decision:
		if s.Did, s.Said = "approved", body.Comment; !body.Approved {
			s.Did = "denied"
			counted.Denied++
		}
	case *merklelog.Withdrawal:
		s.Did, s.Said = "withdrawn", body.Reason
	case *merklelog.Opening:
		s.Did = "opened"
	case *merklelog.Failure:
		s.Did, s.Said = "failed", body.Cause
	case *merklelog.Release:
		s.Did = "released"
		counted.Released++
	}
	if at := slices.IndexFunc(a.latest, func(t *timeline) bool { return t.Case == e.Case }); at < 0 {
		return
	} else if t := a.latest[at]; len(t.Steps) < maxSteps {
		t.Steps = append(t.Steps, s)
	} else {
		t.Steps[maxSteps-1], t.More = s, t.More+1
	}
}

func (a *activity) day(t time.Time) *bar {
	y, m, d := t.Local().Date()
	start := time.Date(y, m, d, 0, 0, 0, 0, time.Local)
	if a.days[start] == nil {
		a.days[start] = &bar{Start: start}
	}
	return a.days[start]
}

// Timelines returns the latest cases, newest first.
func (a *activity) Timelines() []*timeline {
	all := slices.Clone(a.latest)
	slices.Reverse(all)
	return all
}

// A chart is counts over time, in bars of equal spans.
type chart struct {
	Days int // in a bar
	Bars []bar
	Top  int
}

// Chart reaches back at least two weeks, so that one busy day looks like one.
func (a *activity) Chart() *chart {
	if len(a.days) == 0 {
		return nil
	}
	starts := slices.SortedFunc(maps.Keys(a.days), time.Time.Compare)
	last := starts[len(starts)-1]
	before := func(t time.Time) int { return int((last.Unix() - t.Unix() + 43_200) / 86_400) } // whole days, also across summer time
	span := max(before(starts[0])+1, 14)
	c := &chart{Days: (span + maxBars - 1) / maxBars, Top: 1}
	c.Bars = make([]bar, (span+c.Days-1)/c.Days)
	for i := range c.Bars {
		c.Bars[i].Start = last.AddDate(0, 0, 1-c.Days*(len(c.Bars)-i))
	}
	for start, day := range a.days {
		b := &c.Bars[len(c.Bars)-1-before(start)/c.Days]
		b.Filed, b.Released, b.Denied = b.Filed+day.Filed, b.Released+day.Released, b.Denied+day.Denied
		c.Top = max(c.Top, b.Filed, b.Released, b.Denied)
	}
	return c
}

// Last returns the latest bar.
func (c *chart) Last() bar { return c.Bars[len(c.Bars)-1] }
