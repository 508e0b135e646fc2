package opener

import (
	"context"
	"strconv"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

const (
	defaultCasePage = 100
	maxCasePage     = 500
)

// caseServer is the gRPC face of the rules for cases.
type caseServer struct {
	aeev1.UnimplementedCaseServiceServer

	rules *service
}

func callerOf(ctx context.Context) caller {
	c := authz.From(ctx)
	return caller{
		person: person(c.Person.String()), path: c.Path, trust: c.Trust,
		investigator: c.Has(authz.Investigator), approver: c.Has(authz.Approver), auditor: c.Has(authz.Auditor),
	}
}

func (s caseServer) FileCase(ctx context.Context, req *aeev1.FileCaseRequest) (*aeev1.FileCaseResponse, error) {
	in := req.GetSubject()
	if len(in.GetGroupId()) != len(aee.GroupID{}) {
		return nil, validate.Invalid("a case needs a subject, with a group ID of 32 bytes")
	}
	if !req.GetExpireTime().IsValid() {
		return nil, validate.Invalid("a case needs an expiry")
	}
	c := callerOf(ctx)
	f := &filing{
		filer: c, warrant: req.GetWarrant(), reason: req.GetReason(),
		expires: req.GetExpireTime().AsTime().Truncate(time.Second),
		subject: subject{
			group: aee.GroupID(in.GetGroupId()), epoch: aee.Epoch(in.GetEpoch()),
			event: in.GetEvent(), message: in.GetMessage(), signature: in.GetSignature(),
		},
	}
	for _, m := range in.GetEventMessages() {
		f.subject.eventMessages = append(f.subject.eventMessages, evidence.EventMessage{Message: m.GetMessage(), Signature: m.GetSignature()})
	}
	d, repeated, err := s.rules.file(ctx, f)
	if err != nil {
		return nil, err
	}
	copies := len(f.subject.eventMessages) - d.eventMessages
	return &aeev1.FileCaseResponse{Case: encodeCase(d, c), AlreadyFiled: repeated, RepeatedMessageCount: uint32(copies)}, nil
}

func (s caseServer) GetCase(ctx context.Context, req *aeev1.GetCaseRequest) (*aeev1.GetCaseResponse, error) {
	c := callerOf(ctx)
	view, err := s.rules.view(ctx, c, caseID(req.GetCaseId()))
	if err != nil {
		return nil, err
	}
	return &aeev1.GetCaseResponse{Case: encodeView(view, c)}, nil
}

func (s caseServer) ReviewCase(ctx context.Context, req *aeev1.ReviewCaseRequest) (*aeev1.ReviewCaseResponse, error) {
	c := callerOf(ctx)
	r, err := s.rules.review(ctx, c, caseID(req.GetCaseId()))
	if err != nil {
		return nil, err
	}
	return &aeev1.ReviewCaseResponse{Case: encodeView(r.caseView, c), Subject: encodeSubject(r.subject), Filing: encodeFiling(r.filing)}, nil
}

func (s caseServer) ListCases(ctx context.Context, req *aeev1.ListCasesRequest) (*aeev1.ListCasesResponse, error) {
	f, err := decodeFilter(req)
	if err != nil {
		return nil, err
	}
	c, size := callerOf(ctx), validate.PageSize(req.GetPageSize(), defaultCasePage, maxCasePage)
	found, err := casesFor(ctx, s.rules.store.db, s.rules.store.now(), c, f, size+1)
	if err != nil {
		return nil, err
	}
	resp := &aeev1.ListCasesResponse{}
	if len(found) > size {
		found = found[:size]
		resp.NextPageToken = strconv.FormatInt(found[size-1].number, 10)
	}
	for _, d := range found {
		resp.Cases = append(resp.Cases, encodeCase(d, c))
	}
	return resp, nil
}

func (s caseServer) DecideCase(ctx context.Context, req *aeev1.DecideCaseRequest) (*aeev1.DecideCaseResponse, error) {
	approve := req.GetVerdict() == aeev1.CaseVerdict_CASE_VERDICT_APPROVE
	if !approve && req.GetVerdict() != aeev1.CaseVerdict_CASE_VERDICT_DENY {
		return nil, validate.Invalid("the verdict must be to approve or to deny")
	}
	c := callerOf(ctx)
	d, repeated, err := s.rules.decide(ctx, c, caseID(req.GetCaseId()), verdict{approve, req.GetReason(), decodeApproval(req.GetApproval())})
	if err != nil {
		return nil, err
	}
	return &aeev1.DecideCaseResponse{Case: encodeCase(d, c), AlreadyDecided: repeated}, nil
}

func (s caseServer) StopCase(ctx context.Context, req *aeev1.StopCaseRequest) (*aeev1.StopCaseResponse, error) {
	c := callerOf(ctx)
	d, repeated, err := s.rules.stop(ctx, c, caseID(req.GetCaseId()), req.GetReason())
	if err != nil {
		return nil, err
	}
	return &aeev1.StopCaseResponse{Case: encodeCase(d, c), AlreadyStopped: repeated}, nil
}

func (s caseServer) WithdrawCase(ctx context.Context, req *aeev1.WithdrawCaseRequest) (*aeev1.WithdrawCaseResponse, error) {
	c := callerOf(ctx)
	d, repeated, err := s.rules.withdraw(ctx, c, caseID(req.GetCaseId()), req.GetReason())
	if err != nil {
		return nil, err
	}
	return &aeev1.WithdrawCaseResponse{Case: encodeCase(d, c), AlreadyWithdrawn: repeated}, nil
}

func (s caseServer) FetchEvidence(ctx context.Context, req *aeev1.FetchEvidenceRequest) (*aeev1.FetchEvidenceResponse, error) {
	file, err := s.rules.fetch(ctx, callerOf(ctx), caseID(req.GetCaseId()))
	if err != nil {
		return nil, err
	}
	return &aeev1.FetchEvidenceResponse{Evidence: file}, nil
}
