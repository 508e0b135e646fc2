package issuer

import (
	"context"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/pkg/aee"
)

// outcome is whether a call changed a vehicle, and if it was refused, why.
type outcome struct {
	kind    aeev1.VehicleOutcome
	refusal aeev1.IssuerReason
}

var (
	changed    = outcome{kind: aeev1.VehicleOutcome_VEHICLE_OUTCOME_CHANGED}
	unchanged  = outcome{kind: aeev1.VehicleOutcome_VEHICLE_OUTCOME_UNCHANGED}
	doneBefore = outcome{kind: aeev1.VehicleOutcome_VEHICLE_OUTCOME_DONE_BEFORE}
)

func refusedAs(reason aeev1.IssuerReason) outcome {
	return outcome{aeev1.VehicleOutcome_VEHICLE_OUTCOME_REFUSED, reason}
}

// result is what a call did about one vehicle or one saved entry.
type result struct {
	outcome

	vehicle     aee.VehicleID
	effectiveAt time.Time // zero if there is no entry for it
}

// listChange is one thing to do to each vehicle of a list.
type listChange struct {
	attribution

	kind   actionKind
	terms  *maker // nil leaves them
	dryRun bool
}

// changeAll returns a result for each distinct ID, in their order.
func (s *service) changeAll(ctx context.Context, ids []aee.VehicleID, c listChange) (results []result, err error) {
	ids = inOrder(ids)
	err = s.store.changeList(ctx, ids, c.dryRun, func(list *vehicleList) {
		results = make([]result, len(ids))
		for i, id := range ids {
			v := list.vehicle(id)
			if earlier := v.actionByRequest(c.requestID); earlier != nil && earlier.kind == c.kind {
				results[i] = result{doneBefore, id, earlier.effectiveAt}
				continue
			}
			if results[i] = (result{outcome: c.admit(v), vehicle: id}); results[i].outcome != changed {
				continue
			}
			a := s.newAction(v, c.kind, c.attribution)
			if c.terms != nil {
				a.manufacturer = c.terms.name
			}
			s.apply(v, a)
			list.record(v, *a)
			results[i].effectiveAt = a.effectiveAt
		}
	})
	return results, err
}

// admit decides what becomes of one vehicle. What is so already is left without
// a new entry, so that a list can be run again.
func (c listChange) admit(v *vehicle) outcome {
	revoked := v.state == stateRevoked
	switch {
	case v.actionByRequest(c.requestID) != nil:
		return refusedAs(aeev1.IssuerReason_ISSUER_REASON_REQUEST_ID_REUSED)
	case !v.known() && c.kind != actionBar:
		return refusedAs(aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_VEHICLE)
	case c.kind.revokes() && revoked, c.kind == actionReinstate && !revoked,
		c.kind == actionSetManufacturer && c.terms.name == v.manufacturer:
		return unchanged
	case c.kind == actionBar && v.known():
		return refusedAs(aeev1.IssuerReason_ISSUER_REASON_ALREADY_APPROVED)
	case c.kind == actionWithdraw && len(v.keys) > 0:
		return refusedAs(aeev1.IssuerReason_ISSUER_REASON_APPROVAL_USED)
	case c.kind == actionReinstate && v.approvedAt.IsZero(): // the end of a recall must approve nobody
		return refusedAs(aeev1.IssuerReason_ISSUER_REASON_BARRED)
	case c.kind == actionSetManufacturer && c.terms.name != "" && v.unitKey() != nil && !c.terms.vouchedFor(v.unitKey()):
		return refusedAs(aeev1.IssuerReason_ISSUER_REASON_UNIT_EXCLUDED)
	}
	return changed
}

// known is false for the blank record of an ID that the issuer has never stored.
func (v *vehicle) known() bool { return v.state != "" }
