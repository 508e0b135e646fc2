package issuer

import (
	"context"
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
)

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
	manufacturer manufacturer
}

// approval is the outcome of approving a list.
type approval struct {
	approved, unchanged        int
	revoked, otherManufacturer []aee.VehicleID
}

// approve admits the vehicles that are new, and reports on the rest. A list
// that is fed in again must not undo a revocation or change anyone's terms.
func (s *service) approve(ctx context.Context, ids []aee.VehicleID, m manufacturer, o attribution) (approval, error) {
	m, err := s.resolve(m)
	if err != nil {
		return approval{}, err
	}
	// In one order, lists that overlap wait for each other and do not deadlock.
	slices.SortFunc(ids, func(a, b aee.VehicleID) int { return strings.Compare(a.String(), b.String()) })
	ids = slices.Compact(ids)
	now := s.now()
	known, err := s.store.addVehicles(ctx, ids, action{attribution: o, kind: actionApprove, at: now, effectiveAt: now, manufacturer: m})
	if err != nil {
		return approval{}, err
	}
	result := approval{approved: len(ids) - len(known)}
	for _, v := range known {
		switch {
		case v.state == stateRevoked:
			result.revoked = append(result.revoked, v.id)
		case m != "" && !m.is(string(v.manufacturer)):
			result.otherManufacturer = append(result.otherManufacturer, v.id)
		default:
			result.unchanged++
		}
	}
	return result, nil
}

func (s *service) replaceKey(ctx context.Context, id aee.VehicleID, o attribution) (*action, error) {
	return s.act(ctx, id, actionReplaceKey, o, func(v *vehicle) error {
		v.retireKeys()
		return nil
	})
}

// replaceUnit keeps the vehicle's manufacturer terms if m is nil.
func (s *service) replaceUnit(ctx context.Context, id aee.VehicleID, m *manufacturer, o attribution) (*action, error) {
	return s.act(ctx, id, actionReplaceUnit, o, func(v *vehicle) (err error) {
		v.retireKeys() // the old unit knows them
		v.unit++
		if m != nil {
			v.manufacturer, err = s.resolve(*m)
		}
		return err
	})
}

func (s *service) revoke(ctx context.Context, id aee.VehicleID, o attribution) (*action, error) {
	return s.act(ctx, id, actionRevoke, o, func(v *vehicle) error {
		v.state = stateRevoked
		return nil
	})
}

// revokeByEvidence takes nobody's word for what a file shows.
func (s *service) revokeByEvidence(ctx context.Context, file []byte, o attribution) (*action, error) {
	dir, err := trust.Load(s.trustDir) // as it is now: roots and log keys change without a restart
	if err != nil {
		return nil, err
	}
	verdict := evidence.Judge(dir, file)
	if err := verdict.Err(); err != nil {
		return nil, fault.New(fault.Invalid, aeev1.IssuerReason_ISSUER_REASON_EVIDENCE_REFUSED,
			"the evidence does not hold under the issuer's trust directory: %v", err)
	}
	o.evidence = verdict.Digest[:]
	return s.revoke(ctx, verdict.Finding.Vehicle, o)
}

func (s *service) reinstate(ctx context.Context, id aee.VehicleID, o attribution) (*action, error) {
	return s.act(ctx, id, actionReinstate, o, (*vehicle).reinstate)
}

// act changes a vehicle and adds to its history in one transaction, once per request.
func (s *service) act(ctx context.Context, id aee.VehicleID, kind actionKind, o attribution, apply func(*vehicle) error) (*action, error) {
	var done *action
	err := s.update(ctx, id, func(v *vehicle) (c change, err error) {
		if done, c.action, err = s.record(ctx, v, kind, o); err != nil || done != nil {
			return c, err
		}
		done = c.action
		if err := apply(v); err != nil {
			return c, err
		}
		done.manufacturer = v.manufacturer
		if kind != actionReinstate { // what was issued stays good
			done.effectiveAt = later(done.at, s.calendar.coveredUntil(v.keys))
		}
		return c, nil
	})
	if err != nil {
		return nil, err
	}
	return done, nil
}

// record returns either the entry that an earlier try of this request made, or one to make.
func (s *service) record(ctx context.Context, v *vehicle, kind actionKind, o attribution) (earlier, fresh *action, err error) {
	switch earlier, err = s.store.actionByRequest(ctx, v.id, o.requestID); {
	case err != nil:
		return nil, nil, err
	case earlier == nil:
		now := s.now().Truncate(time.Second) // as it is stored, so that a repeat gets the same answer
		return nil, &action{attribution: o, vehicle: v.id, kind: kind, at: now, effectiveAt: now, manufacturer: v.manufacturer}, nil
	case earlier.kind != kind:
		return nil, nil, errRequestIDReused
	default:
		return earlier, nil, nil
	}
}

// show returns a vehicle and its history.
func (s *service) show(ctx context.Context, id aee.VehicleID) (*vehicle, []action, error) {
	v, err := s.store.vehicle(ctx, id)
	if err != nil {
		return nil, nil, err
	}
	v.coveredUntil = s.calendar.coveredUntil(v.keys) // a successor may have cut it short
	history, err := s.store.history(ctx, v)
	return v, history, err
}
