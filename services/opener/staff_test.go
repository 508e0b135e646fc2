package opener_test

import (
	"context"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

const (
	term    = 3 * day
	approve = aeev1.CaseVerdict_CASE_VERDICT_APPROVE
	deny    = aeev1.CaseVerdict_CASE_VERDICT_DENY
)

// staff is one certificate's connection to an opener.
type staff struct {
	aeev1.CaseServiceClient
	aeev1.AuditServiceClient
	id  *devpki.Identity
	ctx context.Context
	now func() time.Time
}

func (w *world) connect(address string, id *devpki.Identity) staff {
	conn := w.dial(address, id)
	return staff{aeev1.NewCaseServiceClient(conn), aeev1.NewAuditServiceClient(conn), id, w.t.Context(), w.now}
}

// as connects with a newly made certificate.
func (w *world) as(role, name string) staff {
	return w.connect(w.opener.Addr(), must.Get(w.kit.OpenerStaff.Staff(role, name)))
}

func (w *world) filer() staff    { return w.as("investigator", "desk-1") }
func (w *world) approver() staff { return w.as("approver", "desk-2") }
func (w *world) auditor() staff  { return w.as("auditor", "desk-9") }

func (s staff) filing(warrant string, subject *aeev1.CaseSubject) *aeev1.FileCaseRequest {
	return &aeev1.FileCaseRequest{Warrant: warrant, Reason: "false warnings", ExpireTime: timestamppb.New(s.now().Add(term)), Subject: subject}
}

func (s staff) file(warrant string, subject *aeev1.CaseSubject) string {
	return must.Get(s.FileCase(s.ctx, s.filing(warrant, subject))).GetCase().GetId()
}

func (s staff) get(id string) (*aeev1.Case, error) {
	resp, err := s.GetCase(s.ctx, &aeev1.GetCaseRequest{CaseId: id})
	return resp.GetCase(), err
}

func (s staff) state(id string) aeev1.CaseState { return must.Get(s.get(id)).GetState() }

func (s staff) decide(id string, verdict aeev1.CaseVerdict) error {
	return errOf(s.DecideCase(s.ctx, &aeev1.DecideCaseRequest{CaseId: id, Verdict: verdict, Reason: "read the warrant"}))
}

func (s staff) stop(id string) error {
	return errOf(s.StopCase(s.ctx, &aeev1.StopCaseRequest{CaseId: id, Reason: "the warrant was quashed"}))
}

func (s staff) review(id string) (*aeev1.ReviewCaseResponse, error) {
	return s.ReviewCase(s.ctx, &aeev1.ReviewCaseRequest{CaseId: id})
}

func (s staff) withdraw(id string) error {
	return errOf(s.WithdrawCase(s.ctx, &aeev1.WithdrawCaseRequest{CaseId: id}))
}

func (s staff) fetch(id string) ([]byte, error) {
	resp, err := s.FetchEvidence(s.ctx, &aeev1.FetchEvidenceRequest{CaseId: id})
	return resp.GetEvidence(), err
}

// approved files a case and has it approved.
func (w *world) approved(warrant string, subject *aeev1.CaseSubject) string {
	id := w.filer().file(warrant, subject)
	must.Succeed(w.t, w.approver().decide(id, approve))
	return id
}

// judged returns what the offline judge finds in evidence that must hold.
func (w *world) judged(file []byte) *evidence.Finding {
	w.t.Helper()
	verdict := evidence.Judge(w.trust(), file)
	must.Succeed(w.t, verdict.Err())
	return verdict.Finding
}

// audit verifies the log against an earlier head.
func (w *world) audit(last merklelog.Checkpoint) (*audit.Report, error) {
	return audit.Run(w.t.Context(), audit.Remote{Client: w.auditor()}, audit.Config{Keys: w.trust().LogKeys(), Last: last, Now: w.now()})
}

// entries returns a log that must verify and keep to the rules.
func (w *world) entries() (leaves []string) {
	w.t.Helper()
	report, err := audit.Run(w.t.Context(), audit.Remote{Client: w.auditor()}, audit.Config{
		Keys: w.trust().LogKeys(), Leaf: func(leaf []byte) { leaves = append(leaves, string(leaf)) },
	})
	must.Succeed(w.t, err)
	if len(report.Findings) > 0 {
		w.t.Fatalf("the audit found %v", report.Findings)
	}
	return leaves
}

// wantLog compares the kinds of the log's entries.
func (w *world) wantLog(want string) {
	w.t.Helper()
	var kinds []string
	for _, leaf := range w.entries() {
		kinds = append(kinds, string(must.Get(merklelog.ParseEntry([]byte(leaf))).Body.Kind()))
	}
	wantEqual(w.t, "log", strings.Join(kinds, " "), want)
}

func (w *world) ops(path string) (status int, body string) {
	resp, err := http.Get("http://" + w.opener.OpsAddr() + path)
	must.Succeed(w.t, err)
	defer resp.Body.Close()
	return resp.StatusCode, string(must.Get(io.ReadAll(resp.Body)))
}

// wantMetric compares one of the series aee_opener_*.
func (w *world) wantMetric(series string, want float64) {
	w.t.Helper()
	var rest string
	must.Eventually(w.t, "a scrape has "+series, func() (found bool) { // one leaves out what a busy database is slow to give
		_, body := w.ops("/metrics")
		_, rest, found = strings.Cut(body, "\naee_opener_"+series+" ")
		return found
	})
	value, _, _ := strings.Cut(rest, "\n")
	wantEqual(w.t, series, must.Get(strconv.ParseFloat(value, 64)), want)
}
