package bulk

import (
	"cmp"
	"fmt"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
)

// Describe says what a revocation, a reinstatement or a replacement did, and when that takes effect.
func Describe(a *aeev1.VehicleAction) string {
	id, effective := a.GetVehicleId(), text.Time(a.GetEffectiveTime().AsTime())
	holdsCredentials := a.GetEffectiveTime().AsTime().After(a.GetTime().AsTime())
	replaced := func(what string) string {
		if holdsCredentials {
			return fmt.Sprintf("Retired the %s of %s, which gets no further credential. Those that it holds last until %s, and a new %[1]s takes over then.", what, id, effective)
		}
		return fmt.Sprintf("Retired the %s of %s, which holds no credential. A new %[1]s can join now.", what, id)
	}
	switch kind := a.GetKind(); {
	case kind == aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_KEY:
		return replaced("key")
	case kind == aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_UNIT:
		return replaced("unit")
	case kind == aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REINSTATE:
		return fmt.Sprintf("Reinstated %s. It gets credentials again from now, when it next renews.", id)
	case holdsCredentials:
		return fmt.Sprintf("Revoked %s. It gets no further credential, and falls silent at %s.", id, effective)
	default:
		return fmt.Sprintf("Revoked %s. It holds no credential, so it is silent from now.", id)
	}
}

// Explain says what is the matter with a vehicle that was refused, and what to do.
func Explain(refusal aeev1.IssuerReason) string { return cmp.Or(refusals[refusal], refusal.String()) }

var refusals = map[aeev1.IssuerReason]string{
	aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_VEHICLE:  "no vehicle with this ID has been approved; check its spelling",
	aeev1.IssuerReason_ISSUER_REASON_APPROVAL_USED:    "the vehicle has joined, so only `aee vehicle revoke` stops it",
	aeev1.IssuerReason_ISSUER_REASON_ALREADY_APPROVED: "the ID is approved, and so was not barred; `aee vehicle revoke` stops it",
	aeev1.IssuerReason_ISSUER_REASON_BARRED:           "the ID was barred and never approved; to approve it, reinstate it by itself",
	aeev1.IssuerReason_ISSUER_REASON_UNIT_EXCLUDED:    "another manufacturer vouched for its unit, which these terms would shut out; `aee vehicle show` names it",
	aeev1.IssuerReason_ISSUER_REASON_SUPERSEDED:       "something later has happened to the vehicle; compare with `aee vehicle show`, and decide",
}
