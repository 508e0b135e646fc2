//go:build linux && faults

package faults_test

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// history returns n entries of cases, of which nine in ten are released and the tenth lapses.
func history(n int) (leaves [][]byte) {
	const filer, approver = "police.example/desk-1", "court.example/judge-1"
	for c, at := 0, time.Now().Add(-400*24*time.Hour).Truncate(time.Second); len(leaves) < n; c++ {
		log := func(actor string, body merklelog.Body) {
			leaves = append(leaves, must.Get((&merklelog.Entry{Time: at, Case: fmt.Sprintf("%012d", c), Actor: actor, Body: body}).Marshal()))
		}
		warrant, expires := fmt.Sprint("2026/CR/", c), at.Add(30*24*time.Hour)
		log(filer, &merklelog.Filing{Warrant: warrant, Reason: "False hazard warnings on the ring road", Expires: expires, ApprovalsNeeded: 1})
		if log(approver, &merklelog.Decision{Approved: true}); c%10 == 0 {
			continue
		}
		log(filer, &merklelog.Opening{
			Warrant: warrant, Filer: filer, Filed: at, Expires: expires, ApprovalsNeeded: 1, Approvals: []merklelog.Approval{{Approver: approver, Time: at}},
		})
		log(filer, &merklelog.Release{Opening: int64(len(leaves) - 1)})
	}
	return leaves[:n]
}

// usage returns a process's CPU time, and the most memory that it has held.
func (p *process) usage() (cpu time.Duration, peak string) {
	stat := strings.Fields(string(must.Get(os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.pid)))))
	const user, system, tick = 13, 14, 10 * time.Millisecond
	cpu = time.Duration(must.Get(strconv.Atoi(stat[user]))+must.Get(strconv.Atoi(stat[system]))) * tick
	return cpu, string(regexp.MustCompile(`VmHWM:\s*(.*)`).FindSubmatch(must.Get(os.ReadFile(fmt.Sprintf("/proc/%d/status", p.pid))))[1])
}

// AEE_LOG_ENTRIES sets the length, for the figures in the trustee's guide.
func TestATrusteeReadsALongLogOnce(t *testing.T) {
	n := must.Get(strconv.Atoi(cmp.Or(os.Getenv("AEE_LOG_ENTRIES"), "3500")))
	q := splitSite(t, 2, "a", "b")
	q.tamper(func(x *tampering) { x.leaves = history(n) })
	calls := func(method string) int {
		return int(q.openerMetric(`aee_rpc_requests_total\S*code="OK"\S*/` + method))
	}
	q.runOnly("a")
	for pages := 0; pages*1000 < n; pages += 10 { // so that patience bounds a step, and not the whole
		eventually(t, "the replay", func() bool { time.Sleep(100 * time.Millisecond); return calls("ListLogEntries") >= pages })
	}
	eventually(t, "a cosignature", func() bool { return calls("SubmitCosignature") > 0 })
	replay, peak := q.trustees["a"].usage()

	const idle = 10
	pages, polls := calls("ListLogEntries"), calls("GetCheckpoint")
	eventually(t, "more polls", func() bool { time.Sleep(100 * time.Millisecond); return calls("GetCheckpoint") >= polls+idle })
	total, _ := q.trustees["a"].usage()
	t.Logf("%d entries took %v of CPU and at most %s of memory; a poll then takes %v", n, replay, peak, (total-replay)/idle)

	id := q.approved(q.sign())
	q.awaitAnswers(id, "/a has given its share")
	if more := calls("ListLogEntries") - pages; pages != (n+999)/1000 || more > 2 {
		t.Errorf("it read %d pages at first, and %d for two more entries", pages, more)
	}
	q.collude("b")
	q.opens(id, "a", "b")
}
