package audit

import (
	"os"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// savedSample is what an auditor saved of a log with a restart, a stopped case
// and a quorum's opening. Never write it again.
const savedSample = "testdata/v2/saved/"

var sampleTime = time.Date(2026, 1, 6, 1, 0, 0, 0, time.UTC)

func TestStoredEntriesOpen(t *testing.T) {
	job := Job{
		Trust: must.Get(trust.Load(savedSample + "trust")), Now: sampleTime,
		Compare: []string{savedSample + "evidence.json", savedSample + "cosigned.checkpoint", savedSample + "log.jsonl.log-0.checkpoint"},
	}
	result := must.Get(job.RunSaved(t.Context(), savedSample+"log.jsonl"))
	want := Counts{
		CasesFiled: 7, Warrants: 7, Investigators: 1, Approvals: 4, CasesDenied: 2, CasesWithdrawn: 1, CasesLapsed: 1,
		Openings: 2, NamesReleased: 2, CasesApproved: 4, CasesStopped: 1,
	}
	if result.Counts != want || len(result.Findings) != 1 || len(result.Compared) != len(job.Compare) {
		t.Errorf("counted %+v, found %v, and holds %d of the compared files", result.Counts, result.Findings, len(result.Compared))
	}
}

func TestAStoredCosignatureVerifies(t *testing.T) {
	dir := must.Get(trust.Load(savedSample + "trust"))
	trustee := must.Get(dir.Quorums(dir.Groups().All()[0]))[0].Trustees()[0]
	at, err := merklelog.CosignedAt(must.Get(os.ReadFile(savedSample+"cosigned.checkpoint")), trustee.Name, trustee.Key[:])
	if err != nil || !at.Equal(sampleTime) {
		t.Errorf("%s cosigned at %v: %v", trustee.Name, at, err)
	}
}
