package issuer

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// actionKind is what a registrar did to a vehicle. The values are stored.
type actionKind string

const (
	actionApprove     actionKind = "approve"
	actionRelay       actionKind = "relay"
	actionReplaceKey  actionKind = "replace-key"
	actionReplaceUnit actionKind = "replace-unit"
	actionRevoke      actionKind = "revoke"
	actionReinstate   actionKind = "reinstate"

	// The first two leave the state revoked: an issuer of the first release
	// would enrol a vehicle in any state that it does not know.
	actionWithdraw        actionKind = "withdraw"
	actionBar             actionKind = "bar"
	actionSetManufacturer actionKind = "set-manufacturer"
)

func (k actionKind) revokes() bool { return k == actionRevoke || k == actionWithdraw || k == actionBar }

func (k actionKind) retires() bool { return k == actionReplaceKey || k == actionReplaceUnit }

func (k actionKind) setsTerms() bool {
	return k == actionApprove || k == actionReplaceUnit || k == actionSetManufacturer
}

// attribution says who asks for an action, and why.
type attribution struct {
	requestID string // the same on every retry
	actor     string
	reason    string
	evidence  []byte // the SHA-256 of the file that it rests on, if any
}

// action is an entry in a vehicle's history.
type action struct {
	attribution

	vehicle      aee.VehicleID
	kind         actionKind
	at           time.Time
	effectiveAt  time.Time
	manufacturer manufacturer // the vehicle's terms afterwards
	appliedBy    string       // who put it back from a saved copy, if a restore lost it

	// These two are set once it is stored.
	version int64 // of the vehicle
	number  int64 // in the history of all vehicles
}

// approval is the outcome of approving a list.
type approval struct {
	approved, unchanged        int
	revoked, otherManufacturer []aee.VehicleID
}

// approve admits the vehicles that are new, and reports on the rest. A list
// that is fed in again must not undo a revocation or change anyone's terms.
func (s *service) approve(ctx context.Context, ids []aee.VehicleID, m manufacturer, o attribution) (approval, error) {
	roots, err := s.deviceRootsFor(m)
	if err != nil {
		return approval{}, err
	}
	terms, err := roots.trusted(m)
	if err != nil {
		return approval{}, err
	}
	ids = inOrder(ids)
	now := s.now()
	known, err := s.store.addVehicles(ctx, ids, action{attribution: o, kind: actionApprove, at: now, effectiveAt: now, manufacturer: terms.name})
	if err != nil {
		return approval{}, err
	}
	result := approval{approved: len(ids) - len(known)}
	for _, v := range known {
		switch {
		case v.state == stateRevoked:
			result.revoked = append(result.revoked, v.id)
		case m != "" && !terms.same(roots.named(v.manufacturer)):
			result.otherManufacturer = append(result.otherManufacturer, v.id)
		default:
			result.unchanged++
		}
	}
	return result, nil
}

// inOrder sorts IDs and drops repeats. Lists that overlap then wait for each
// other, and do not deadlock.
func inOrder(ids []aee.VehicleID) []aee.VehicleID {
	slices.SortFunc(ids, func(a, b aee.VehicleID) int { return strings.Compare(a.String(), b.String()) })
	return slices.Compact(ids)
}

func (s *service) replaceKey(ctx context.Context, id aee.VehicleID, o attribution) (*action, error) {
	return s.act(ctx, id, actionReplaceKey, o, nil)
}

// replaceUnit keeps the vehicle's manufacturer terms if m is nil.
func (s *service) replaceUnit(ctx context.Context, id aee.VehicleID, m *manufacturer, o attribution) (*action, error) {
	return s.act(ctx, id, actionReplaceUnit, o, func(_ *vehicle, a *action) error {
		if m == nil {
			return nil
		}
		terms, err := s.resolve(*m)
		a.manufacturer = terms.name
		return err
	})
}

func (s *service) revoke(ctx context.Context, id aee.VehicleID, o attribution) (*action, error) {
	return s.act(ctx, id, actionRevoke, o, nil)
}

// revokeByEvidence takes nobody's word for what a file shows.
func (s *service) revokeByEvidence(ctx context.Context, file []byte, o attribution) (*action, error) {
	var verdict *evidence.Verdict
	dir, err := trust.Load(s.trustDir) // as it is now: roots and log keys change without a restart
	if err == nil {
		verdict = evidence.Judge(dir, file)
		err = verdict.Err()
	}
	switch {
	case errors.Is(err, trust.ErrIncomplete):
		return nil, fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_CANNOT_JUDGE,
			"the issuer cannot judge this evidence until its operator mends its own set-up: %v", err)
	case err != nil && verdict == nil:
		return nil, err
	case err != nil:
		return nil, fault.New(fault.Invalid, aeev1.IssuerReason_ISSUER_REASON_EVIDENCE_REFUSED,
			"the evidence does not hold under the issuer's trust directory: %v", err)
	}
	o.evidence = verdict.Digest[:]
	return s.revoke(ctx, verdict.Finding.Vehicle, o)
}

func (s *service) reinstate(ctx context.Context, id aee.VehicleID, o attribution) (*action, error) {
	return s.act(ctx, id, actionReinstate, o, func(v *vehicle, _ *action) error {
		if v.state != stateRevoked {
			return errNotRevoked
		}
		return nil
	})
}

// act changes a vehicle and adds to its history in one transaction, once per
// request. If there is a prepare, it may refuse the action or complete it.
func (s *service) act(ctx context.Context, id aee.VehicleID, kind actionKind, o attribution, prepare func(*vehicle, *action) error) (*action, error) {
	var done *action
	err := s.update(ctx, id, func(v *vehicle) (c change, err error) {
		if done, c.action, err = s.record(ctx, v, kind, o); err != nil || done != nil {
			return c, err
		}
		if done = c.action; prepare != nil {
			if err := prepare(v, done); err != nil {
				return c, err
			}
		}
		s.apply(v, done)
		return c, nil
	})
	if err != nil {
		return nil, err
	}
	return done, nil
}

// apply does to a vehicle what an action says, and notes when that shows on the road.
func (s *service) apply(v *vehicle, a *action) {
	v.undergo(a)
	if a.kind.revokes() || a.kind.retires() { // what was issued stays good
		a.effectiveAt = later(a.effectiveAt, s.calendar.coveredUntil(v.keys))
	}
}

// record returns either the entry that an earlier try of this request made, or one to make.
func (s *service) record(ctx context.Context, v *vehicle, kind actionKind, o attribution) (earlier, fresh *action, err error) {
	switch earlier, err = s.store.actionByRequest(ctx, v.id, o.requestID); {
	case err != nil:
		return nil, nil, err
	case earlier == nil:
		return nil, s.newAction(v, kind, o), nil
	case earlier.kind != kind:
		return nil, nil, errRequestIDReused
	default:
		return earlier, nil, nil
	}
}

func (s *service) newAction(v *vehicle, kind actionKind, o attribution) *action {
	now := s.now().Truncate(time.Second) // as it is stored, so that a repeat gets the same answer
	return &action{attribution: o, vehicle: v.id, kind: kind, at: now, effectiveAt: now, manufacturer: v.manufacturer}
}

// show returns a vehicle with its history.
func (s *service) show(ctx context.Context, id aee.VehicleID) (*vehicle, error) {
	v, err := s.store.vehicle(ctx, id)
	if err != nil {
		return nil, err
	}
	v.coveredUntil = s.calendar.coveredUntil(v.keys) // a successor may have cut it short
	return v, addHistories(ctx, s.store.db, []*vehicle{v})
}
