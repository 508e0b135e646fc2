package opener

import (
	"crypto/x509"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// A caseID is random, so that none is used twice even if the database is
// restored to an earlier point.
type caseID string

// A state is where a case stands:
//
//	pending ──▶ approved ──▶ released
//	   └────────────┴──▶ denied, withdrawn, lapsed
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
	filerKey        keyDigest    // zero if it was not recorded
	related         int          // how many other cases are on the same token
	order           *orderRecord // nil if a single key opens it
}

// An orderRecord is what a case has besides, if a quorum opens it.
type orderRecord struct {
	id     aee.OrderID
	served time.Time // from the filer's first fetch; zero before it
}

type decision struct {
	approver person
	approved bool
	reason   string
	time     time.Time

	// What stands behind an approval. Either may not have been recorded.
	path   []*x509.Certificate
	signed *order.Approval // if the case has an order
}

// decisionBy returns a person's latest decision, or nil.
func (d *caseRecord) decisionBy(p person) *decision {
	for i, e := range slices.Backward(d.decisions) {
		if e.approver == p {
			return &d.decisions[i]
		}
	}
	return nil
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

// decidedBy reports whether the case is the caller's to decide.
func (d *caseRecord) decidedBy(c caller) bool { return c.approver && d.filer != c.person }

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

// salts hide what a case's entries commit to. Approvers and trustees are given
// the subject's if a quorum opens the case, so the two then differ.
type salts struct{ subject, vehicle merklelog.Salt }

func newSalts(byQuorum bool) salts {
	salt := merklelog.NewSalt()
	if byQuorum {
		return salts{salt, merklelog.NewSalt()}
	}
	return salts{salt, salt}
}

// digest stands for the subject in the log.
func (s *subject) digest(salt merklelog.Salt) merklelog.Digest {
	return merklelog.Subject(salt, s.group, s.epoch, s.event, s.message, s.signature)
}
