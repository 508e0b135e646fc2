package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

func (d *demo) findAndTrace(ctx context.Context) (string, error) {
	found, err := d.find(ctx)
	if err != nil {
		return "", err
	}
	traced, err := d.trace(ctx)
	return lines("%s\n", found) + traced, err
}

func (d *demo) caseWorker(role, name string) (aeev1.CaseServiceClient, error) {
	conn, err := d.staff(d.opener, d.kit.OpenerStaff, role, name)
	return aeev1.NewCaseServiceClient(conn), err
}

func refusedAs(what string, err error, reason aeev1.OpenerReason) error {
	if !fault.Is(err, reason) {
		return fmt.Errorf("%s should have given %v, but gave: %s", what, reason, fmt.Sprint(err))
	}
	return nil
}

func (d *demo) trace(ctx context.Context) (string, error) {
	subject, subjectErr := d.suspect.ForFiling()
	investigator, err1 := d.caseWorker("investigator", "unit-7")
	samePerson, err2 := d.caseWorker("approver", "unit-7")
	approver, err3 := d.caseWorker("approver", "chambers-2")
	if err := errors.Join(subjectErr, err1, err2, err3); err != nil {
		return "", err
	}
	filed, err := investigator.FileCase(ctx, &aeev1.FileCaseRequest{
		Warrant: "DEMO-WARRANT-1", Reason: "A car ran the red light at the junction, and did not stop.",
		ExpireTime: timestamppb.New(d.clock.Now().Add(72 * time.Hour)), Subject: subject,
	})
	if err != nil {
		return "", err
	}
	fetch := &aeev1.FetchEvidenceRequest{CaseId: filed.GetCase().GetId()}
	approve := &aeev1.DecideCaseRequest{CaseId: fetch.GetCaseId(), Verdict: aeev1.CaseVerdict_CASE_VERDICT_APPROVE}

	_, selfApproval := samePerson.DecideCase(ctx, approve)
	_, earlyFetch := investigator.FetchEvidence(ctx, fetch)
	_, err = approver.DecideCase(ctx, approve)
	if err := errors.Join(err,
		refusedAs("the investigator's own approval", selfApproval, aeev1.OpenerReason_OPENER_REASON_OWN_CASE),
		refusedAs("fetching before approval", earlyFetch, aeev1.OpenerReason_OPENER_REASON_CASE_PENDING),
	); err != nil {
		return "", err
	}
	fetched, err := investigator.FetchEvidence(ctx, fetch)
	if err != nil {
		return "", err
	}
	d.evidence = fetched.GetEvidence()
	file, err := evidence.Parse(d.evidence)
	if err != nil {
		return "", err
	}
	if file.Vehicle.String() != d.offender().id {
		return "", fmt.Errorf("the opener named %s, but the offender is %s", file.Vehicle, d.offender().id)
	}
	return lines("An investigator filed a case on token %.8s… and could not approve it alone.\nA second person did. The opener logged the opening, and named %s.",
		d.suspect.Token(), file.Vehicle), nil
}

func (d *demo) judge(context.Context) (string, error) {
	pinned, err := trust.Load(d.kit.Path("trust"))
	if err != nil {
		return "", err
	}
	verdict := evidence.Judge(pinned, d.evidence)
	if err := verdict.Err(); err != nil {
		return "", err
	}
	if err := d.writeReport(verdict); err != nil {
		return "", err
	}
	innocent := d.fleet[0].id
	altered := bytes.ReplaceAll(d.evidence, []byte(d.offender().id), []byte(innocent))
	refusal, refused := errors.AsType[*evidence.Refusal](evidence.Judge(pinned, altered).Err())
	if !refused || verdict.Finding.Opening == nil {
		return "", errors.New("the judge accepted altered evidence, or left the log unchecked")
	}
	return lines("Offline, all %d checks hold for %s and its %d signed messages.\nA copy that names %s fails the %s check.",
		len(verdict.Checks), verdict.Finding.Vehicle, len(verdict.Finding.EventMessages), innocent, refusal.Check), nil
}
