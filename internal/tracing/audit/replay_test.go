package audit

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

type entries = []merklelog.Entry

// lawful returns a filing, two approvals, an opening and a release, an hour apart.
func lawful() entries {
	at := func(hour int) time.Time { return noon.Add(time.Duration(hour) * time.Hour) }
	return entries{
		{Time: at(0), Case: "C", Actor: "filer", Body: &merklelog.Filing{Warrant: "W", Expires: at(9), ApprovalsNeeded: 2}},
		{Time: at(1), Case: "C", Actor: "one", Body: &merklelog.Decision{Approved: true}},
		{Time: at(2), Case: "C", Actor: "two", Body: &merklelog.Decision{Approved: true}},
		{Time: at(3), Case: "C", Actor: "filer", Body: &merklelog.Opening{
			Warrant: "W", Filer: "filer", Filed: at(0), Expires: at(9), ApprovalsNeeded: 2,
			Approvals: []merklelog.Approval{{Approver: "one", Time: at(1)}, {Approver: "two", Time: at(2)}},
		}},
		{Time: at(4), Case: "C", Actor: "filer", Body: &merklelog.Release{Opening: 3}},
	}
}

func TestEachBrokenRuleIsFound(t *testing.T) {
	opening := func(e entries) *merklelog.Opening { return e[3].Body.(*merklelog.Opening) }
	for _, test := range []struct {
		spoil func(entries)
		index int64
		want  string
	}{
		{func(e entries) { e[1] = e[0] }, 1, "second of that case"},
		{func(e entries) { e[0].Case = "D" }, 1, "follows no filing"},
		{func(e entries) { e[1].Actor = "filer" }, 1, "the filer's own"},
		{func(e entries) { e[1].Actor = "Filer" }, 1, "the filer's own"},
		{func(e entries) { e[2].Actor = "one" }, 2, "that person's second"},
		{func(e entries) { e[2].Actor = "ONE" }, 2, "that person's second"},
		{func(e entries) { e[0].Body.(*merklelog.Filing).Warrant = "" }, 0, "cites no warrant"},
		{func(e entries) { e[0].Body.(*merklelog.Filing).ApprovalsNeeded = 0 }, 0, "asks for no approval"},
		{func(e entries) { e[3].Body = &merklelog.Decision{} }, 3, "the filer's own"},
		{func(e entries) { e[3].Actor, e[3].Body = "one", &merklelog.Decision{} }, 4, "after the case was stopped"},
		{func(e entries) { e[3], e[3].Actor = e[2], "three" }, 3, "after the case was approved"},
		{func(e entries) { e[2].Body = &merklelog.Decision{} }, 3, "after the case was denied"},
		{func(e entries) { e[2].Actor, e[2].Body = "filer", &merklelog.Withdrawal{} }, 3, "after the case was withdrawn"},
		{func(e entries) { e[2] = e[3] }, 2, "1 of 2 approvals"},
		{func(e entries) { e[1].Actor, e[1].Body = "filer", &merklelog.Failure{} }, 1, "0 of 2 approvals"},
		{func(e entries) { e[3].Time = noon.Add(10 * time.Hour) }, 3, "had expired"},
		{func(e entries) { e[4].Actor = "one" }, 4, "not the filer's"},
		{func(e entries) { opening(e).Subject[0]++ }, 3, "another signature"},
		{func(e entries) { opening(e).Warrant = "X" }, 3, "another warrant"},
		{func(e entries) { opening(e).Expires = noon }, 3, "or term"},
		{func(e entries) { opening(e).Approvals[1].Approver = "three" }, 3, "other approvals"},
		{func(e entries) { e[4].Body = &merklelog.Release{Opening: 2} }, 4, "follows no opening"},
		{func(e entries) { e[4].Body = &merklelog.Restart{} }, 4, "no place in a case"},
	} {
		log := lawful()
		test.spoil(log)
		found := must.Get(Run(t.Context(), serving(encode(log...)), Config{Keys: keys})).Findings
		if len(found) == 0 || found[0].Index != test.index || !strings.Contains(found[0].Text, test.want) {
			t.Errorf("found %v, want %q at %d", found, test.want, test.index)
		}
	}
}

func TestAnyApproverCanStopACaseUntilItsRelease(t *testing.T) {
	for _, approver := range []string{"one", "three"} {
		stop := merklelog.Entry{Time: noon.Add(5 * time.Hour), Case: "C", Actor: approver, Body: &merklelog.Decision{Comment: "quashed"}}
		for before, want := range map[int]struct{ findings, stopped int }{2: {0, 0}, 3: {0, 1}, 4: {0, 1}, 5: {1, 0}} {
			log := serving(encode(append(lawful()[:before], stop)...))
			report := must.Get(Run(t.Context(), log, Config{Keys: keys, Now: noon.Add(24 * time.Hour)}))
			if n := report.Counts; len(report.Findings) != want.findings || n.CasesStopped != want.stopped || n.CasesDenied != 1 || n.CasesLapsed != 0 {
				t.Errorf("%s after %d entries: found %v and counted %+v", approver, before, report.Findings, n)
			}
		}
	}
}

func TestAFindingIsNewUntilAnAuditHasCoveredIt(t *testing.T) {
	leaves := append(encode(lawful()...), []byte("not an entry"))
	for seen, want := range map[int]bool{5: true, 6: false} {
		found := must.Get(Run(t.Context(), serving(leaves), Config{Keys: keys, Last: head(first, leaves[:seen])})).Findings
		if len(found) != 1 || found[0].New != want {
			t.Errorf("after %d entries: found %v", seen, found)
		}
	}
}

func TestCountsKeepToThePeriod(t *testing.T) {
	log := serving(slices.Concat(encode(lawful()...), filings("unanswered", 2)))
	for _, test := range []struct {
		config Config
		want   Counts
	}{
		{Config{Now: noon.Add(8 * time.Hour)}, Counts{CasesFiled: 3, Warrants: 1, Investigators: 1, Approvals: 2, Openings: 1, NamesReleased: 1, CasesApproved: 1}},
		{Config{Now: noon.Add(9 * time.Hour), Period: Period{Since: noon.Add(4 * time.Hour)}}, Counts{CasesLapsed: 2, NamesReleased: 1}},
		{Config{Now: noon.Add(9 * time.Hour), Period: Period{noon.Add(time.Hour), noon.Add(3 * time.Hour)}}, Counts{Approvals: 2, CasesApproved: 1}},
	} {
		test.config.Keys = keys
		if report := must.Get(Run(t.Context(), log, test.config)); report.Counts != test.want || len(report.Findings) > 0 {
			t.Errorf("counted %+v and found %v, want %+v", report.Counts, report.Findings, test.want)
		}
	}
}
