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
	"github.com/aee-v2x/aee/internal/tracing/casework"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
	"github.com/aee-v2x/aee/services/trustee"
)

// patience is how long the trustees may take, on a machine that is busy.
const patience = 2 * time.Minute

// A caseWorker is a person who is connected to an opener.
type caseWorker struct {
	aeev1.CaseServiceClient
	identity *devpki.Identity
}

func (d *demo) caseWorker(opener string, authority *devpki.Authority, role, name string) (caseWorker, error) {
	identity, err := authority.Staff(role, name)
	if err != nil {
		return caseWorker{}, err
	}
	conn, err := d.dial(opener, identity)
	return caseWorker{aeev1.NewCaseServiceClient(conn), identity}, err
}

// file files a case on the suspect, and returns its ID.
func (d *demo) file(ctx context.Context, investigator caseWorker, warrant, reason string) (string, error) {
	subject, err := d.suspect.ForFiling()
	if err != nil {
		return "", err
	}
	filed, err := investigator.FileCase(ctx, &aeev1.FileCaseRequest{
		Warrant: warrant, Reason: reason, ExpireTime: timestamppb.New(d.clock.Now().Add(72 * time.Hour)), Subject: subject,
	})
	return filed.GetCase().GetId(), err
}

func (d *demo) approve(ctx context.Context, approver caseWorker, id string) error {
	_, err := casework.Approve(ctx, approver, d.pinned(), approver.identity.TLS(), id, "", d.clock.Now())
	return err
}

func (d *demo) pinned() *trust.Directory { return d.offender().unit.Trust().Directory() }

func refusedAs(what string, err error, reason aeev1.OpenerReason) error {
	if !fault.Is(err, reason) {
		return fmt.Errorf("%s should have given %v, but gave: %s", what, reason, fmt.Sprint(err))
	}
	return nil
}

func (d *demo) trace(ctx context.Context) (string, error) {
	approvers := d.authorityOf("approver")
	investigator, err1 := d.caseWorker(d.opener, d.kit.OpenerStaff, "investigator", "unit-7")
	samePerson, err2 := d.caseWorker(d.opener, approvers, "approver", "unit-7")
	approver, err3 := d.caseWorker(d.opener, approvers, "approver", "chambers-2")
	if err := errors.Join(err1, err2, err3); err != nil {
		return "", err
	}
	id, err := d.file(ctx, investigator, "DEMO-WARRANT-1", "A car ran the red light at the junction, and did not stop.")
	if err != nil {
		return "", err
	}
	selfApproval := d.approve(ctx, samePerson, id)
	_, earlyFetch := casework.Fetch(ctx, investigator, id, 0, nil)
	if err := errors.Join(d.approve(ctx, approver, id),
		refusedAs("the investigator's own approval", selfApproval, aeev1.OpenerReason_OPENER_REASON_OWN_CASE),
		refusedAs("fetching before approval", earlyFetch, aeev1.OpenerReason_OPENER_REASON_CASE_PENDING),
	); err != nil {
		return "", err
	}
	if d.evidence, err = casework.Fetch(ctx, investigator, id, patience, nil); err != nil {
		return "", err
	}
	file, err := evidence.Parse(d.evidence)
	if err != nil {
		return "", err
	}
	if file.Vehicle.String() != d.offender().id {
		return "", fmt.Errorf("the opener named %s, but the offender is %s", file.Vehicle, d.offender().id)
	}
	opened := "The opener logged the opening, and named"
	if d.Quorum {
		if err := errors.Join(d.awaitTrustees(ctx, id, trustee.Served), d.stopTrustees(len(d.trustees))); err != nil {
			return "", err
		}
		opened = "The two trustees online each checked the log and that signed approval,\nand gave a share. With those the opener named"
	}
	return fmt.Sprintf("An investigator filed a case on token %.8s… and could not approve it alone.\nA second person did. %s %s.",
		d.suspect.Token(), opened, file.Vehicle), nil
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
	if trustees := len(verdict.Finding.Trustees); d.Quorum && trustees != devpki.Threshold {
		return "", fmt.Errorf("the evidence shows the shares of %d trustees", trustees)
	}
	return fmt.Sprintf("Offline, all %d checks hold for %s and its %d signed messages.\nA copy that names %s fails the %s check.",
		len(verdict.Checks), verdict.Finding.Vehicle, len(verdict.Finding.EventMessages), innocent, refusal.Check), nil
}
