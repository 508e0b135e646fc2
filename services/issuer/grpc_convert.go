package issuer

import (
	"context"
	"crypto/rand"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Limits on requests. With them, no answer passes 1 MiB.
const (
	maxApprovals = 10_000 // and entries of any other list
	maxReason    = 1000   // bytes
	maxName      = 200
	maxRequestID = 64
	defaultPage  = 100
	maxPage      = 2000
	maxHoldsPage = 200
	maxHistory   = 500 // of a vehicle's latest entries, when it is shown
	maxChoices   = 100 // values of one filter
	maxPageBytes = 900 << 10
)

var states = map[state]aeev1.VehicleState{
	stateApproved: aeev1.VehicleState_VEHICLE_STATE_APPROVED,
	stateEnrolled: aeev1.VehicleState_VEHICLE_STATE_ENROLLED,
	stateRevoked:  aeev1.VehicleState_VEHICLE_STATE_REVOKED,
}

var actionKinds = map[actionKind]aeev1.VehicleActionKind{
	actionApprove:     aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_APPROVE,
	actionRelay:       aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_RELAY,
	actionReplaceKey:  aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_KEY,
	actionReplaceUnit: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_UNIT,
	actionRevoke:      aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REVOKE,
	actionReinstate:   aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REINSTATE,

	actionWithdraw:        aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_WITHDRAW,
	actionBar:             aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_BAR,
	actionSetManufacturer: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_SET_MANUFACTURER,
}

func decodeGroupID(b []byte) (id aee.GroupID, err error) {
	if len(b) != len(id) {
		return id, validate.Invalid("group_id has %d bytes, not %d", len(b), len(id))
	}
	return aee.GroupID(b), nil
}

func decodeVehicleID(s string) (aee.VehicleID, error) {
	id, err := aee.ParseVehicleID(s)
	if err != nil {
		return id, validate.Invalid("vehicle_id: %v", err)
	}
	return id, nil
}

func decodeAttribution(ctx context.Context, requestID, reason string) (attribution, error) {
	if err := validate.Line("request_id", requestID, maxRequestID); err != nil {
		return attribution{}, err
	}
	if requestID == "" { // the caller will not retry, or does not mind a second entry
		requestID = rand.Text()
	}
	return attribution{requestID: requestID, actor: authz.From(ctx).Person.String(), reason: reason}, validate.Text("reason", reason, maxReason)
}

func decodeReasonedAttribution(ctx context.Context, requestID, reason string) (attribution, error) {
	if validate.Blank(reason) {
		return attribution{}, validate.Invalid("a reason is required, for the history")
	}
	return decodeAttribution(ctx, requestID, reason)
}

// decodeList decodes the vehicles or entries that a call acts on.
func decodeList[W, T any](name string, wire []W, decode func(W) (T, error)) ([]T, error) {
	if n := len(wire); n == 0 || n > maxApprovals {
		return nil, validate.Invalid("%s has %d entries; a call takes 1 to %d", name, n, maxApprovals)
	}
	return decodeAll(name, wire, decode)
}

// decodeChoices decodes the values of a filter.
func decodeChoices[W, T any](name string, wire []W, decode func(W) (T, error)) ([]T, error) {
	if len(wire) > maxChoices {
		return nil, validate.Invalid("%s has %d values; a filter takes up to %d", name, len(wire), maxChoices)
	}
	return decodeAll(name, wire, decode)
}

func decodeAll[W, T any](name string, wire []W, decode func(W) (T, error)) (all []T, err error) {
	all = make([]T, len(wire))
	for i := range wire {
		if all[i], err = decode(wire[i]); err != nil {
			return nil, validate.Invalid("%s[%d]: %v", name, i, err)
		}
	}
	return all, nil
}

// decodeEnum returns the inverse of an enumeration's table.
func decodeEnum[T, W comparable](table map[T]W) func(W) (T, error) {
	return func(wire W) (none T, _ error) {
		for value, w := range table {
			if w == wire {
				return value, nil
			}
		}
		return none, validate.Invalid("%v is not a value that this issuer knows", wire)
	}
}

func decodeTimeRange(start, end *timestamppb.Timestamp) (r timeRange, err error) {
	for into, t := range map[*time.Time]*timestamppb.Timestamp{&r.start: start, &r.end: end} {
		if t == nil {
			continue
		}
		if *into = t.AsTime(); !t.IsValid() || t.GetSeconds() < 0 {
			return r, validate.Invalid("a time is before 1970 or after 9999")
		}
	}
	if end != nil && !r.start.Before(r.end) {
		return r, validate.Invalid("a range of time must end after it starts; it leaves its end out, so a single day ends at the next")
	}
	return r, nil
}

// fitting returns how many of a page's messages one answer has room for.
func fitting[M proto.Message](page []M) int {
	size := 0
	for i, m := range page {
		if size += proto.Size(m); size > maxPageBytes {
			return max(i, 1)
		}
	}
	return len(page)
}

func encodeAll[T, W any](all []T, encode func(*T) W) []W {
	wire := make([]W, len(all))
	for i := range all {
		wire[i] = encode(&all[i])
	}
	return wire
}

func encodeTime(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}

func encodeVehicle(v *vehicle) *aeev1.Vehicle {
	wire := &aeev1.Vehicle{
		Id: v.id.String(), State: states[v.state], Manufacturer: string(v.manufacturer),
		ApproveTime: encodeTime(v.approvedAt), CredentialsEndTime: encodeTime(v.coveredUntil),
	}
	if a := v.revocation(); a != nil {
		wire.Revocation = encodeAction(a)
	}
	if k := v.unitKey(); k != nil {
		wire.VouchedBy = string(k.manufacturer)
	}
	return wire
}

// encodeKey leaves out the group if g is nil.
func encodeKey(v *vehicle, k *memberKey, g *group) *aeev1.VehicleKey {
	key := &aeev1.VehicleKey{
		PublicKey: k.public[:], DeviceKeySha256: k.device[:], Manufacturer: string(k.manufacturer),
		FirstEpoch: uint32(k.issued.first), LastEpoch: uint32(k.issued.last), JoinTime: encodeTime(k.joinedAt), Retired: v.retired(*k),
	}
	if g != nil {
		id := g.ID()
		key.GroupId = id[:]
	}
	return key
}

func encodeAction(a *action) *aeev1.VehicleAction {
	return &aeev1.VehicleAction{
		VehicleId: a.vehicle.String(), Kind: actionKinds[a.kind], Actor: a.actor, Reason: a.reason,
		Time: encodeTime(a.at), EffectiveTime: encodeTime(a.effectiveAt), Manufacturer: string(a.manufacturer), EvidenceSha256: a.evidence,
		AppliedBy: a.appliedBy,
	}
}

func encodeHold(h *hold) *aeev1.Hold {
	wire := encodeHeldEpoch(h)
	wire.Placed, wire.Lifted = encodeHoldAction(&h.placed), encodeHoldAction(h.lifted)
	return wire
}

func encodeHeldEpoch(h *hold) *aeev1.Hold {
	return &aeev1.Hold{GroupId: h.group[:], Epoch: uint32(h.epoch), Reference: h.reference, StartTime: encodeTime(h.start), EndTime: encodeTime(h.end)}
}

func encodeHoldAction(a *holdAction) *aeev1.HoldAction {
	if a == nil {
		return nil
	}
	return &aeev1.HoldAction{Actor: a.actor, Time: encodeTime(a.at), Reason: a.reason}
}
