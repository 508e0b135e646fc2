package savedhistory

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
)

// record is an entry as the tool prints it. Its cursor bears the format's version.
type record struct {
	Action struct {
		VehicleID     string `json:"vehicle_id"`
		Kind          string `json:"kind"`
		Actor         string `json:"actor"`
		Time          string `json:"time"`
		Reason        string `json:"reason"`
		EffectiveTime string `json:"effective_time"`
		Manufacturer  string `json:"manufacturer"`
		Evidence      string `json:"evidence_sha256"`
		AppliedBy     string `json:"applied_by"`
	} `json:"action"`
	RequestID string `json:"request_id"`
	Cursor    string `json:"cursor"`
}

func (r *record) columns() map[string]*string {
	a := &r.Action
	return map[string]*string{
		"vehicle_id": &a.VehicleID, "kind": &a.Kind, "actor": &a.Actor, "time": &a.Time, "reason": &a.Reason,
		"effective_time": &a.EffectiveTime, "manufacturer": &a.Manufacturer, "evidence_sha256": &a.Evidence,
		"applied_by": &a.AppliedBy, "request_id": &r.RequestID, "cursor": &r.Cursor,
	}
}

func (r *record) entry() (*aeev1.HistoryEntry, error) {
	a := r.Action
	kind := aeev1.VehicleActionKind_value["VEHICLE_ACTION_KIND_"+strings.ToUpper(a.Kind)]
	at, timeErr := time.Parse(time.RFC3339, a.Time)
	effective, effectiveErr := time.Parse(time.RFC3339, a.EffectiveTime)
	evidence, evidenceErr := hex.DecodeString(a.Evidence)
	const untouched = "use the copy as it was written, not one that a spreadsheet has saved"
	switch vehicle, _ := parseCursor(r.Cursor); {
	case !strings.HasPrefix(r.Cursor, "v"):
		return nil, errNotACopy
	case kind == 0 || !strings.HasPrefix(r.Cursor, "v1:"):
		return nil, fmt.Errorf("this version does not know the kind %s with the cursor %s; use a newer aee", text.Quote(a.Kind), text.Quote(r.Cursor))
	case vehicle != a.VehicleID:
		return nil, fmt.Errorf("its vehicle is %s, but its cursor's is %s; %s", text.Quote(a.VehicleID), text.Quote(vehicle), untouched)
	case cmp.Or(timeErr, effectiveErr, evidenceErr) != nil:
		return nil, fmt.Errorf("a time or a hash cannot be read; %s", untouched)
	}
	return &aeev1.HistoryEntry{RequestId: r.RequestID, Cursor: r.Cursor, Action: &aeev1.VehicleAction{
		VehicleId: a.VehicleID, Kind: aeev1.VehicleActionKind(kind), Actor: a.Actor, Reason: a.Reason, Manufacturer: a.Manufacturer,
		Time: timestamppb.New(at), EffectiveTime: timestamppb.New(effective), EvidenceSha256: evidence, AppliedBy: a.AppliedBy,
	}}, nil
}

// parseCursor returns the vehicle of a cursor's entry, and how often it had changed by then.
func parseCursor(cursor string) (vehicle string, version int64) {
	if parts := strings.Split(cursor, ":"); len(parts) == 4 {
		version, _ = strconv.ParseInt(parts[2], 10, 64) // 0 only makes CheckOrder stricter
		return parts[1], version
	}
	return "", 0
}

// CheckOrder refuses entries, grouped by vehicle, that are not oldest first: an
// old reinstatement would undo a later revocation. Neither sign is enough alone,
// since clocks differ and a restore sets versions back. Repeats do no harm.
func CheckOrder(entries []*aeev1.HistoryEntry) error {
	var (
		last *aeev1.HistoryEntry
		seen = map[string]bool{}
	)
	for _, e := range entries {
		a := e.GetAction()
		if last.GetAction().GetVehicleId() != a.GetVehicleId() {
			last = e
			clear(seen)
		}
		if seen[e.GetRequestId()] {
			continue
		}
		_, version := parseCursor(e.GetCursor())
		_, lastVersion := parseCursor(last.GetCursor())
		if version < lastVersion && a.GetAppliedBy() == "" && !a.GetTime().AsTime().After(last.GetAction().GetTime().AsTime()) {
			return fmt.Errorf("the entries of %s are not in the order of the history; give the files oldest first, and do not sort them", text.Quote(a.GetVehicleId()))
		}
		last, seen[e.GetRequestId()] = e, true
	}
	return nil
}
