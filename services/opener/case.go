package opener

import (
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// A caseID is random, so that none is used twice even if the database is
// restored to an earlier point.
type caseID string

// A person is DOMAIN/NAME: the same for every certificate and role they hold.
type person string

// A caller is a person with the roles that they act in.
type caller struct {
	person                          person
	investigator, approver, auditor bool
}

// A state is where a case stands:
//
//	pending ──▶ approved ──▶ released
//	   ├──▶ denied  │
//	   └────────────┴──▶ withdrawn, lapsed
type state string

const (
	pending   state = "pending"
	approved  state = "approved"
	released  state = "released"
	denied    state = "denied"
	withdrawn state = "withdrawn"
	lapsed    state = "lapsed"
)

func (s state) unfinished() bool { return s == pending || s == approved }

// A failure is why an opening named nobody.
type failure string

const (
	noFailure           failure = ""
	registrationMissing failure = "registration_missing"
	registrationInvalid failure = "registration_invalid"
	replicaLagging      failure = "replica_lagging"
	epochDropped        failure = "epoch_dropped"
)

// alarming reports whether the failure means that the issuer has lost or
// falsified a row.
func (f failure) alarming() bool { return f == registrationMissing || f == registrationInvalid }

// A caseRecord is all that is known of a case but its subject
// and its result.
type caseRecord struct {
	number          int64
	id              caseID
	filer           person
	warrant, reason string
	filed, expires  time.Time
	approvalsNeeded int
	group           aee.GroupID
	epoch           aee.Epoch
	event, token    []byte
	eventMessages   int
	state           state
	failure         failure
	decisions       []decision
}

type decision struct {
	approver person
	approved bool
	reason   string
	time     time.Time
}

// decisionBy returns the decision that a person has made, if any.
func (d *caseRecord) decisionBy(p person) (decision, bool) {
	i := slices.IndexFunc(d.decisions, func(e decision) bool { return e.approver == p })
	if i < 0 {
		return decision{}, false
	}
	return d.decisions[i], true
}

func (d *caseRecord) approvals() (approvals []merklelog.Approval) {
	for _, e := range d.decisions {
		if e.approved {
			approvals = append(approvals, merklelog.Approval{Approver: string(e.approver), Time: e.time})
		}
	}
	return approvals
}

// handledBy reports whether the case is the caller's to follow or to decide.
func (d *caseRecord) handledBy(c caller) bool {
	if d.filer == c.person {
		return c.investigator
	}
	return c.approver
}

// visibleTo returns nil if the caller may see the case. An investigator cannot
// tell another's case from none.
func (d *caseRecord) visibleTo(c caller) error {
	switch {
	case c.auditor || d.handledBy(c):
		return nil
	case c.approver:
		return errOwnCase
	default:
		return errNoCase(d.id)
	}
}

// A subject is a group signature to open, and its signer's other messages.
type subject struct {
	group                     aee.GroupID
	epoch                     aee.Epoch
	event, message, signature []byte
	eventMessages             []evidence.EventMessage
}

// digest stands for the subject in the log.
func (s *subject) digest(salt merklelog.Salt) merklelog.Digest {
	return merklelog.Subject(salt, s.group, s.epoch, s.event, s.message, s.signature)
}
