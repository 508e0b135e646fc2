package opener

import (
	"context"

	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/tracing/order"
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

// A verdict is an approver's answer to a case.
type verdict struct {
	approve bool
	reason  string
	signed  *order.Approval // to approve a case that has an order
}

func (v verdict) check() error {
	if !v.approve && validate.Blank(v.reason) {
		return validate.Invalid("a denial needs a reason")
	}
	return checkReason(v.reason)
}

// decide records an approver's verdict on another person's case, and reports
// whether they had given it before.
func (s *service) decide(ctx context.Context, c caller, id caseID, v verdict) (d *caseRecord, repeated bool, err error) {
	if err := v.check(); err != nil {
		return nil, false, err
	}
	d, err = s.amend(ctx, c.asApprover(), id, func(t *logTx, d *caseRecord) error {
		earlier := d.decisionBy(c.person)
		switch repeated = earlier != nil; {
		case repeated && earlier.approved != v.approve:
			return errAlreadyDecided(d)
		case repeated && !d.state.unfinished():
			return nil
		case !repeated && d.state == approved && !v.approve:
			return errApproved(d)
		case !repeated && d.state != pending:
			return errState(d)
		}
		if err := s.checkVerdict(ctx, t, c, d, v); err != nil {
			return err
		}
		if !repeated {
			if err := t.decide(ctx, d, c.person, v); err != nil || !v.approve {
				return err
			}
		}
		approval := d.decisionBy(c.person)
		approval.path, approval.signed = c.path, v.signed
		return t.saveCertificate(ctx, d, approval)
	})
	return d, repeated, err
}

// decide logs a person's first verdict on a pending case.
func (t *logTx) decide(ctx context.Context, d *caseRecord, approver person, v verdict) error {
	position, err := t.append(ctx, d.id, approver, &merklelog.Decision{Approved: v.approve, Comment: v.reason})
	if err != nil {
		return err
	}
	made := decision{approver: approver, approved: v.approve, reason: v.reason, time: t.now}
	if err := t.insertDecision(ctx, d, made, position); err != nil {
		return err
	}
	switch d.decisions = append(d.decisions, made); {
	case !v.approve:
		d.state = denied
	case len(d.approvals()) >= d.approvalsNeeded:
		d.state = approved
	}
	return t.updateCase(ctx, d)
}

// stop denies a case at any time before its release. It is a call of its own
// because an auditor's program that knows no stops takes the entry for a breach.
func (s *service) stop(ctx context.Context, c caller, id caseID, reason string) (d *caseRecord, repeated bool, err error) {
	if err := (verdict{reason: reason}).check(); err != nil {
		return nil, false, err
	}
	d, err = s.amend(ctx, c.asApprover(), id, func(t *logTx, d *caseRecord) error {
		earlier := d.decisionBy(c.person)
		if repeated = earlier != nil && !earlier.approved; repeated {
			return nil
		}
		if !d.state.unfinished() {
			return errState(d)
		}
		position, err := t.append(ctx, id, c.person, &merklelog.Decision{Comment: reason})
		if err != nil {
			return err
		}
		made := decision{approver: c.person, reason: reason, time: t.now}
		if err := t.insertStop(ctx, d, made, position); err != nil {
			return err
		}
		d.state, d.decisions = denied, append(d.decisions, made)
		return t.updateCase(ctx, d)
	})
	return d, repeated, err
}

// withdraw ends a case at its filer's wish.
func (s *service) withdraw(ctx context.Context, c caller, id caseID, reason string) (d *caseRecord, repeated bool, err error) {
	if err := checkReason(reason); err != nil {
		return nil, false, err
	}
	d, err = s.amend(ctx, c.asInvestigator(), id, func(t *logTx, d *caseRecord) error {
		if repeated = d.state == withdrawn; repeated {
			return nil
		}
		if !d.state.unfinished() {
			return errState(d)
		}
		if _, err := t.append(ctx, id, c.person, &merklelog.Withdrawal{Reason: reason}); err != nil {
			return err
		}
		d.state = withdrawn
		return t.updateCase(ctx, d)
	})
	return d, repeated, err
}
