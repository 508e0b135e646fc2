package opener

import (
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/fault"
)

var (
	errOwnCase = fault.New(fault.Denied, aeev1.OpenerReason_OPENER_REASON_OWN_CASE,
		"you filed this case, so another person must decide it; follow it with your investigator's certificate")
	errLogDamaged = fault.New(fault.Corrupt, aeev1.OpenerReason_OPENER_REASON_LOG_DAMAGED,
		"the audit log in the opener's database has been rolled back or altered; its operator must check that this is the right database, "+
			"and recover its newest copy. `aee-opener restart-log` is the last resort, since it ends every unfinished case")
	errOwnTrust = fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_TRUST_INCOMPLETE,
		"the opener's trust directory has no manufacturer's root, so no evidence could pass the judge; fetch again once its operator has added device-roots.pem")
	errNoOrder = fault.New(fault.NotFound, aeev1.OpenerReason_OPENER_REASON_UNKNOWN_ORDER,
		"no such order is being served; its case may have ended")
)

// failureErrors tell the filer why an opening named nobody. None says anything
// about the signer or its row.
var failureErrors = map[failure]*fault.Error{
	registrationMissing: fault.New(fault.Corrupt, aeev1.OpenerReason_OPENER_REASON_REGISTRATION_MISSING,
		"the signature is valid, but the issuer's table has no row for its signer; an alarm is raised, and you can fetch again once the row is restored"),
	registrationInvalid: fault.New(fault.Corrupt, aeev1.OpenerReason_OPENER_REASON_REGISTRATION_INVALID,
		"the signer's row in the issuer's table does not pass the judge; an alarm is raised, and you can fetch again once the cause is repaired"),
	replicaLagging: fault.New(fault.Unavailable, aeev1.OpenerReason_OPENER_REASON_REPLICA_LAGGING,
		"the signer has no row yet, and the opener's copy of the issuer's table is older than this case; fetch again later").RetryIn(30 * time.Second),
	epochDropped: fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_EPOCH_DROPPED,
		"the signature's epoch is past retention: the issuer has dropped its rows, so the signer cannot be named"),
}

func errSubject(format string, args ...any) error {
	return fault.New(fault.Invalid, aeev1.OpenerReason_OPENER_REASON_BAD_SUBJECT, format, args...)
}

func errGroup(format string, args ...any) error {
	return fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_UNKNOWN_GROUP, format, args...)
}

func errAlreadyDecided(d *caseRecord) error {
	message := "you have already given the opposite verdict on this case, and a verdict is final"
	if d.state.unfinished() {
		message = "you have already approved this case; to end it, use `aee case stop`"
	}
	return fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_ALREADY_DECIDED, "%s", message)
}

func errApproved(d *caseRecord) error {
	return fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_CASE_CLOSED,
		"case %s is already approved; to end it, use `aee case stop`", d.id).With("state", string(d.state))
}

func errSameKey(other person, act string) error {
	return fault.New(fault.Denied, aeev1.OpenerReason_OPENER_REASON_SAME_KEY,
		"your certificate has the key with which %s %s this case; one key is one person, and it takes another", other, act)
}

func errRevoked(d *caseRecord, approver person) error {
	return fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_APPROVAL_REVOKED,
		"case %s cannot be opened: the certificate with which %s approved it has been revoked. "+
			"That person can approve it again with a valid certificate; otherwise withdraw it, and file a new case", d.id, approver)
}

func errApproval(format string, args ...any) error {
	return fault.New(fault.Invalid, aeev1.OpenerReason_OPENER_REASON_BAD_APPROVAL, format, args...)
}

func errStale(d *caseRecord, approver person, cause error) error {
	return fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_APPROVAL_STALE,
		"%s must approve case %s again, since the trustees would not count the present approval: %v", approver, d.id, cause)
}

func errNoTrustee(p person, quorum string) error {
	return fault.New(fault.Denied, aeev1.OpenerReason_OPENER_REASON_UNKNOWN_TRUSTEE,
		"%s is not a trustee of %s; compare your certificate's name with the opener's quorums.pem", p, quorum)
}

func errShare(format string, args ...any) error {
	return fault.New(fault.Invalid, aeev1.OpenerReason_OPENER_REASON_BAD_SHARE, format, args...)
}

func errCosignature(format string, args ...any) error {
	return fault.New(fault.Invalid, aeev1.OpenerReason_OPENER_REASON_BAD_COSIGNATURE, format, args...)
}

func errNoCase(id caseID) error {
	return fault.New(fault.NotFound, aeev1.OpenerReason_OPENER_REASON_UNKNOWN_CASE,
		"there is no case %s that you may see", text.Quote(string(id)))
}

func errNoLog(origin string) error {
	return fault.New(fault.NotFound, aeev1.OpenerReason_OPENER_REASON_UNKNOWN_LOG, "there is no log %s", text.Quote(origin))
}

// errState explains why a case's state forbids a step.
func errState(d *caseRecord) error {
	switch d.state {
	case pending:
		return errPending(d)
	case lapsed:
		return fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_CASE_EXPIRED,
			"case %s has lapsed; a new one must be filed", d.id)
	default:
		return fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_CASE_CLOSED,
			"case %s is already %s", d.id, d.state).With("state", string(d.state))
	}
}

func errPending(d *caseRecord) error {
	return fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_CASE_PENDING,
		"case %s is waiting for approval: it has %d of %d", d.id, len(d.approvals()), d.approvalsNeeded)
}

func errExpired(d *caseRecord) error {
	return fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_CASE_EXPIRED,
		"case %s expired at %s, so its evidence is no longer given out", d.id, text.Time(d.expires))
}
