package opener

import (
	"context"

	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// amend runs step in a transaction, on the case as it then stands, if the caller may
// see it. It returns the case as step left it.
func (s *service) amend(ctx context.Context, c caller, id caseID, step func(*logTx, *caseRecord) error) (d *caseRecord, err error) {
	_, err = s.store.withLog(ctx, func(t *logTx) error {
		if d, err = caseFor(ctx, t, t.now, c, id); err != nil {
			return err
		}
		return step(t, d)
	})
	return d, err
}

// decide records an approver's verdict on another person's case.
func (s *service) decide(ctx context.Context, approver person, id caseID, approve bool, reason string) (*caseRecord, error) {
	if !approve && validate.Blank(reason) {
		return nil, validate.Invalid("a denial needs a reason")
	}
	if err := checkReason(reason); err != nil {
		return nil, err
	}
	return s.amend(ctx, caller{person: approver, approver: true}, id, func(t *logTx, d *caseRecord) error {
		if earlier, ok := d.decisionBy(approver); ok {
			if earlier.approved != approve {
				return errAlreadyDecided
			}
			return nil
		}
		if d.state != pending {
			return errState(d)
		}
		position, err := t.append(ctx, id, approver, &merklelog.Decision{Approved: approve, Comment: reason})
		if err != nil {
			return err
		}
		made := decision{approver: approver, approved: approve, reason: reason, time: t.now}
		if err := t.insertDecision(ctx, d, made, position); err != nil {
			return err
		}
		switch d.decisions = append(d.decisions, made); {
		case !approve:
			d.state = denied
		case len(d.approvals()) >= d.approvalsNeeded:
			d.state = approved
		}
		return t.updateCase(ctx, d)
	})
}

// withdraw ends a case at its filer's wish.
func (s *service) withdraw(ctx context.Context, filer person, id caseID, reason string) (*caseRecord, error) {
	if err := checkReason(reason); err != nil {
		return nil, err
	}
	return s.amend(ctx, caller{person: filer, investigator: true}, id, func(t *logTx, d *caseRecord) error {
		if d.state == withdrawn {
			return nil
		}
		if !d.state.unfinished() {
			return errState(d)
		}
		if _, err := t.append(ctx, id, filer, &merklelog.Withdrawal{Reason: reason}); err != nil {
			return err
		}
		d.state = withdrawn
		return t.updateCase(ctx, d)
	})
}
