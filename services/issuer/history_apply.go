package issuer

import (
	"context"
	"slices"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/pkg/aee"
)

// entryID identifies an entry of the history, also in a restored database.
type entryID struct {
	vehicle   aee.VehicleID
	requestID string
}

func (a *action) id() entryID { return entryID{a.vehicle, a.requestID} }

// savedHistory is a copy of entries that a restore may have lost.
type savedHistory struct {
	entries []action
	places  map[entryID]int
}

// applyHistory does again what the saved entries record and the database lacks.
// They keep their authors and times, and name the registrar who vouches for them.
func (s *service) applyHistory(ctx context.Context, entries []action, by string, dryRun bool) (results []result, err error) {
	saved := savedHistory{entries, make(map[entryID]int, len(entries))}
	ids := make([]aee.VehicleID, len(entries))
	for i, a := range slices.Backward(entries) { // so that a repeated entry has its first place
		ids[i], saved.places[a.id()] = a.vehicle, i
	}
	err = s.store.changeList(ctx, inOrder(ids), dryRun, func(list *vehicleList) {
		results = make([]result, len(entries))
		for i, a := range entries {
			v := list.vehicle(a.vehicle)
			if results[i] = (result{outcome: saved.admit(v, &a), vehicle: v.id}); results[i].outcome != changed {
				continue
			}
			if a.appliedBy = by; a.kind.setsTerms() && saved.followed(v, &a, actionKind.setsTerms) {
				a.manufacturer = v.manufacturer
			}
			s.apply(v, &a) // the vehicle may have renewed meanwhile, and so fall silent later
			list.record(v, a)
			results[i].effectiveAt = a.effectiveAt
		}
	})
	return results, err
}

// admit decides whether a saved entry is applied. A revocation always is, even to
// an unknown or newly approved vehicle, unless a reinstatement came after it.
func (h savedHistory) admit(v *vehicle, a *action) outcome {
	is := func(kinds ...actionKind) func(actionKind) bool {
		return func(k actionKind) bool { return slices.Contains(kinds, k) }
	}
	var superseded bool
	switch present := v.actionByRequest(a.requestID); {
	case present != nil && present.appliedBy == "" && present.at.Equal(a.at): // else its request was sent again after the restore
		return unchanged
	case present != nil:
		return doneBefore
	case a.kind.revokes():
		superseded = h.followed(v, a, is(actionReinstate))
	case a.kind == actionApprove:
		if v.known() && !v.approvedAt.IsZero() && v.manufacturer == a.manufacturer {
			return doneBefore
		}
		superseded = v.known()
	case !v.known():
		return refusedAs(aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_VEHICLE)
	case a.kind == actionReinstate:
		superseded = h.followed(v, a, actionKind.revokes)
	case a.kind == actionSetManufacturer:
		superseded = h.followed(v, a, is(actionSetManufacturer, actionReplaceUnit))
	case a.kind.retires(): // only a person can tell whether a key that joined since is the old one or the new
		superseded = h.followed(v, a, is(a.kind, actionReplaceUnit)) ||
			v.unitKey() != nil && !slices.ContainsFunc(v.keys, func(k memberKey) bool { return k.unit == v.unit && !k.joinedAt.After(a.at) })
	}
	if superseded {
		return refusedAs(aeev1.IssuerReason_ISSUER_REASON_SUPERSEDED)
	}
	return changed
}

// followed reports whether the vehicle has an entry of some kinds that came
// after a. The copy's order decides where it has both, since replicas' clocks
// differ. Otherwise the time does, and within one second a revocation wins.
func (h savedHistory) followed(v *vehicle, a *action, kinds func(actionKind) bool) bool {
	return slices.ContainsFunc(v.history, func(other action) bool {
		if place, saved := h.places[other.id()]; saved {
			return kinds(other.kind) && place > h.places[a.id()]
		}
		return kinds(other.kind) && (other.at.After(a.at) || other.at.Equal(a.at) && other.kind.revokes())
	})
}
