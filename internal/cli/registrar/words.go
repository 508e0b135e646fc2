package registrar

import aeev1 "github.com/aee-v2x/aee/api/aee/v1"

// verb is a kind of change with the words for it. Each format takes a count of vehicles.
type verb struct {
	kind           aeev1.VehicleActionKind
	do, did, doing string
	warning        string // what to know before saying yes
	onTheRoad      string // a format for when the last change shows there, if that can be later
}

var (
	revoking = verb{
		kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REVOKE,
		do:   "revoke %s", did: "Revoked %s", doing: "revoking",
		onTheRoad: "The last falls silent at %s.",
	}
	reinstating = verb{
		kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REINSTATE,
		do:   "reinstate %s, whatever each was revoked for", did: "Reinstated %s", doing: "reinstating",
	}
	withdrawing = verb{
		kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_WITHDRAW,
		do:   "withdraw the approval of %s", did: "Withdrew the approval of %s", doing: "withdrawing",
	}
	barring = verb{
		kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_BAR,
		do:   "bar %s", did: "Barred %s", doing: "barring",
		warning: "A barred ID stays on record for good. ",
	}
	settingTerms = verb{
		kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_SET_MANUFACTURER,
		do:   "change the terms of %s", did: "Changed the terms of %s", doing: "changing",
	}
	replacingKeys = verb{
		kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_KEY,
		do:   "retire the member key of %s", did: "Retired the member key of %s", doing: "replacing",
		warning: "That cannot be undone. ", onTheRoad: "The last new key takes over at %s.",
	}
	replacingUnits = verb{
		kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_UNIT,
		do:   "retire the unit of %s", did: "Retired the unit of %s", doing: "replacing",
		warning: "A retired unit can never serve its vehicle again. ", onTheRoad: "The last new unit takes over at %s.",
	}
)
