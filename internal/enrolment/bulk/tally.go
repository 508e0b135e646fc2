package bulk

import (
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
)

// Tally sums results.
type Tally struct {
	Changed, Unchanged int
	DoneBefore         []string // the vehicles' IDs
	Refused            map[aeev1.IssuerReason][]string
	// Effective is when the last of the changes shows on the road.
	Effective time.Time
}

// Add counts one result.
func (t *Tally) Add(r *aeev1.VehicleResult) {
	switch r.GetOutcome() {
	case aeev1.VehicleOutcome_VEHICLE_OUTCOME_CHANGED:
		t.Changed++
	case aeev1.VehicleOutcome_VEHICLE_OUTCOME_UNCHANGED:
		t.Unchanged++
	case aeev1.VehicleOutcome_VEHICLE_OUTCOME_DONE_BEFORE:
		t.DoneBefore = append(t.DoneBefore, r.GetVehicleId())
	default: // an outcome from a newer issuer must not pass for success
		if t.Refused == nil {
			t.Refused = map[aeev1.IssuerReason][]string{}
		}
		t.Refused[r.GetRefusal()] = append(t.Refused[r.GetRefusal()], r.GetVehicleId())
	}
	if at := r.GetEffectiveTime(); at != nil && at.AsTime().After(t.Effective) {
		t.Effective = at.AsTime()
	}
}
