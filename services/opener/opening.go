package opener

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/aee-v2x/aee/internal/tracing/attached"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// errReleased ends a fetch early because the evidence is already there.
var errReleased = errors.New("the case has been released")

// fetch returns a case's evidence file to its filer, making it first if need be.
func (s *service) fetch(ctx context.Context, c caller, id caseID) ([]byte, error) {
	c = c.asInvestigator()
	if err := s.open(ctx, c, id); err != nil && !errors.Is(err, errReleased) {
		return nil, err
	}
	// A name leaves only from here, where its release is known to be committed.
	d, err := s.amend(ctx, c, id, func(t *logTx, d *caseRecord) error {
		if !t.now.Before(d.expires) {
			return errExpired(d)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return s.store.releasedEvidence(ctx, d)
}

// open takes an approved case to its release. That needs two transactions, since the
// evidence holds a signed head, and only a committed head may be signed. A call
// that is cut off between them leaves the case approved, and the next one logs
// an opening of its own.
func (s *service) open(ctx context.Context, c caller, id caseID) error {
	// Each step asks again, since the case may be stopped, be withdrawn or lapse meanwhile.
	whileApproved := func(step func(*logTx, *caseRecord) error) (merklelog.Checkpoint, error) {
		return s.store.withLog(ctx, func(t *logTx) error {
			d, err := caseFor(ctx, t, t.now, c, id)
			switch {
			case err != nil:
				return err
			case d.state == released:
				return errReleased
			case d.state != approved:
				return errState(d)
			case len(d.approvals()) < d.approvalsNeeded: // only if the state was edited
				return errPending(d)
			}
			if err := d.checkApprovers(c); err != nil {
				return err
			}
			return step(t, d)
		})
	}

	var d *caseRecord
	head, err := whileApproved(func(_ *logTx, current *caseRecord) error { d = current; return nil })
	if err != nil {
		return err
	}
	if slices.ContainsFunc(d.decisions, func(e decision) bool { return len(e.path) == 0 }) {
		s.logger.WarnContext(ctx, "an approval was taken without its certificate, so no revocation list can name it", "case", id)
	}
	// Before anything is decrypted: this is no fault of the issuer's, and raises no alarm.
	dir := s.trust()
	if err := evidence.PrecheckTrust(dir); err != nil {
		return errOwnTrust.Because(err)
	}
	var opened *decryption
	if d.order != nil {
		opened, err = s.decryptByQuorum(ctx, dir, d, head)
	} else {
		opened, err = s.decryptByKey(ctx, dir, d)
	}
	if err != nil {
		return err
	}
	file, cause, err := s.trace(ctx, dir, d, opened)
	if err != nil {
		return err
	}

	var proof *evidence.LogProof
	head, err = whileApproved(func(t *logTx, d *caseRecord) (err error) {
		if d.failure = cause; cause != noFailure {
			_, err = t.append(ctx, id, c.person, &merklelog.Failure{Cause: string(cause)})
		} else {
			proof, err = t.appendProved(ctx, id, c.person, d.opening(opened, file.Vehicle))
		}
		if err != nil {
			return err
		}
		return t.updateCase(ctx, d)
	})
	if err != nil {
		return err
	}
	s.metrics.opened(cause)
	if cause != noFailure {
		return failureErrors[cause]
	}

	signed, err := s.logKey.Sign(head)
	if err != nil {
		return err
	}
	proof.Checkpoint, proof.Salt, file.Log = string(signed), opened.salts.vehicle, proof
	data, err := file.Marshal()
	if err != nil {
		return err
	}
	if err := evidence.Judge(dir, data).Err(); err != nil {
		return fmt.Errorf("the finished evidence of case %s fails the %s check", id, failedCheck(err))
	}

	_, err = whileApproved(func(t *logTx, d *caseRecord) error {
		if _, err := t.append(ctx, id, c.person, &merklelog.Release{Opening: proof.Index}); err != nil {
			return err
		}
		d.state, d.failure = released, noFailure
		return errors.Join(t.insertRelease(ctx, d, data), t.updateCase(ctx, d))
	})
	return err
}

// trace looks the signer up. It returns evidence that lacks only the log's proof,
// or else the reason why there is none.
func (s *service) trace(ctx context.Context, dir *trust.Directory, d *caseRecord, opened *decryption) (*evidence.File, failure, error) {
	group, sub := opened.sender.Event().Group(), opened.subject
	found, err := s.registry.lookUp(ctx, sub.group, sub.epoch, opened.locator)
	switch {
	case err != nil:
		return nil, noFailure, err
	case found.row != nil:
	case found.dropped:
		return nil, epochDropped, nil
	// The credential was committed before it signed, which was before the
	// filing, and none is issued for an epoch that has ended.
	case found.heartbeat.After(d.filed), found.heartbeat.After(group.EpochEnd(sub.epoch)):
		s.logger.ErrorContext(ctx, "a valid signature has no registration", "case", d.id)
		return nil, registrationMissing, nil
	default:
		return nil, replicaLagging, nil
	}

	file := &evidence.File{
		Group: group, Epoch: sub.epoch, Event: sub.event, Message: sub.message,
		Signature: sub.signature, EventMessages: attached.Distinct(sub.eventMessages),
	}
	request, x, err := found.row.fill(file)
	if err == nil {
		err = opened.prove(file, request, x)
	}
	if err == nil {
		err = file.Precheck(dir)
	}
	if err != nil {
		s.logger.ErrorContext(ctx, "a registration does not pass the judge", "case", d.id, "check", failedCheck(err))
		return nil, registrationInvalid, nil
	}
	return file, noFailure, nil
}

// failedCheck names the check behind a refusal. The refusal's own words may
// name a vehicle, so they go nowhere.
func failedCheck(err error) evidence.Check {
	if refusal, ok := errors.AsType[*evidence.Refusal](err); ok {
		return refusal.Check
	}
	return evidence.CheckTrace
}

// opening returns the entry that records this case's opening.
func (d *caseRecord) opening(opened *decryption, vehicle aee.VehicleID) *merklelog.Opening {
	return &merklelog.Opening{
		Subject: opened.subject.digest(opened.salts.subject), Vehicle: merklelog.Commit(opened.salts.vehicle, vehicle),
		Warrant: d.warrant, Filer: string(d.filer),
		Filed: d.filed, Expires: d.expires, ApprovalsNeeded: d.approvalsNeeded, Approvals: d.approvals(),
	}
}
