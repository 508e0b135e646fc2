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
	errAlreadyDecided = fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_ALREADY_DECIDED,
		"you have already given the opposite verdict on this case, and a verdict is final")
	errLogDamaged = fault.New(fault.Corrupt, aeev1.OpenerReason_OPENER_REASON_LOG_DAMAGED,
		"the audit log in the opener's database has been rolled back or altered; its operator must repair it or run `aee-opener restart-log`")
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
