package issuer

import (
	"context"
	"crypto/rand"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Limits on requests. With them, no answer passes 1 MiB.
const (
	maxApprovals = 10_000
	maxReason    = 1000 // bytes
	maxName      = 200
	maxRequestID = 64
	defaultPage  = 100
	maxPage      = 2000
	maxHoldsPage = 200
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

func decodeFilter(req *aeev1.ListVehiclesRequest) (vehicleFilter, error) {
	f := vehicleFilter{prefix: req.GetIdPrefix(), manufacturer: manufacturer(req.GetManufacturer())}
	for state, wire := range states {
		if wire == req.GetState() {
			f.state = state
		}
	}
	if f.state == "" && req.GetState() != aeev1.VehicleState_VEHICLE_STATE_UNSPECIFIED {
		return f, validate.Invalid("state %d is not one that a vehicle can be in", req.GetState())
	}
	if _, err := aee.ParseVehicleID(f.prefix); err != nil && f.prefix != "" {
		return f, validate.Invalid("id_prefix: %v", err)
	}
	return f, validate.Line("manufacturer", req.GetManufacturer(), maxName)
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
	return &aeev1.Vehicle{
		Id: v.id.String(), State: states[v.state], Manufacturer: string(v.manufacturer),
		ApproveTime: encodeTime(v.approvedAt), CredentialsEndTime: encodeTime(v.coveredUntil),
	}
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
	}
}

func encodeHold(h *hold) *aeev1.Hold {
	return &aeev1.Hold{
		GroupId: h.group[:], Epoch: uint32(h.epoch), Reference: h.reference, StartTime: encodeTime(h.start), EndTime: encodeTime(h.end),
		Placed: encodeHoldAction(&h.placed), Lifted: encodeHoldAction(h.lifted),
	}
}

func encodeHoldAction(a *holdAction) *aeev1.HoldAction {
	if a == nil {
		return nil
	}
	return &aeev1.HoldAction{Actor: a.actor, Time: encodeTime(a.at), Reason: a.reason}
}
