package issuer

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strconv"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

type registrarServer struct {
	aeev1.UnimplementedRegistrarServiceServer

	rules *service
}

func (s registrarServer) ApproveVehicles(ctx context.Context, req *aeev1.ApproveVehiclesRequest) (*aeev1.ApproveVehiclesResponse, error) {
	o, err := decodeAttribution(ctx, req.GetRequestId(), req.GetReason())
	if err != nil {
		return nil, err
	}
	ids, err := decodeList("vehicle_ids", req.GetVehicleIds(), aee.ParseVehicleID)
	if err != nil {
		return nil, err
	}
	result, err := s.rules.approve(ctx, ids, manufacturer(req.GetManufacturer()), o)
	if err != nil {
		return nil, err
	}
	return &aeev1.ApproveVehiclesResponse{
		ApprovedCount: uint32(result.approved), UnchangedCount: uint32(result.unchanged),
		RevokedVehicleIds:           encodeAll(result.revoked, (*aee.VehicleID).String),
		OtherManufacturerVehicleIds: encodeAll(result.otherManufacturer, (*aee.VehicleID).String),
	}, nil
}

func (s registrarServer) GetVehicle(ctx context.Context, req *aeev1.GetVehicleRequest) (*aeev1.GetVehicleResponse, error) {
	id, err := decodeVehicleID(req.GetVehicleId())
	if err != nil {
		return nil, err
	}
	v, err := s.rules.show(ctx, id)
	if err != nil {
		return nil, err
	}
	return &aeev1.GetVehicleResponse{
		Vehicle: encodeVehicle(v),
		Keys:    encodeAll(v.keys, func(k *memberKey) *aeev1.VehicleKey { return encodeKey(v, k, s.rules.calendar.byNumber(k.group)) }),
		History: encodeAll(v.history[max(len(v.history)-maxHistory, 0):], encodeAction),
	}, nil
}

func (s registrarServer) ListVehicles(ctx context.Context, req *aeev1.ListVehiclesRequest) (*aeev1.ListVehiclesResponse, error) {
	resp, err := fleetServer{rules: s.rules}.SearchVehicles(ctx, &aeev1.SearchVehiclesRequest{
		States: ifSet(req.GetState()), IdPrefixes: ifSet(req.GetIdPrefix()), Manufacturers: ifSet(req.GetManufacturer()),
		PageSize: req.GetPageSize(), PageToken: req.GetPageToken(),
	})
	return &aeev1.ListVehiclesResponse{Vehicles: resp.GetVehicles(), NextPageToken: resp.GetNextPageToken()}, err
}

func ifSet[T comparable](value T) []T {
	if value == *new(T) {
		return nil
	}
	return []T{value}
}

// actionRequest is what the requests that change one vehicle have in common.
type actionRequest interface {
	GetRequestId() string
	GetVehicleId() string
	GetReason() string
}

func perform(ctx context.Context, req actionRequest, rule func(context.Context, aee.VehicleID, attribution) (*action, error)) (*aeev1.VehicleAction, error) {
	id, err := decodeVehicleID(req.GetVehicleId())
	if err != nil {
		return nil, err
	}
	o, err := decodeReasonedAttribution(ctx, req.GetRequestId(), req.GetReason())
	if err != nil {
		return nil, err
	}
	a, err := rule(ctx, id, o)
	if err != nil {
		return nil, err
	}
	return encodeAction(a), nil
}

func (s registrarServer) ReplaceKey(ctx context.Context, req *aeev1.ReplaceKeyRequest) (*aeev1.ReplaceKeyResponse, error) {
	a, err := perform(ctx, req, s.rules.replaceKey)
	return &aeev1.ReplaceKeyResponse{Action: a}, err
}

func (s registrarServer) ReplaceUnit(ctx context.Context, req *aeev1.ReplaceUnitRequest) (*aeev1.ReplaceUnitResponse, error) {
	a, err := perform(ctx, req, func(ctx context.Context, id aee.VehicleID, o attribution) (*action, error) {
		return s.rules.replaceUnit(ctx, id, (*manufacturer)(req.Manufacturer), o)
	})
	return &aeev1.ReplaceUnitResponse{Action: a}, err
}

func (s registrarServer) RevokeVehicle(ctx context.Context, req *aeev1.RevokeVehicleRequest) (*aeev1.RevokeVehicleResponse, error) {
	a, err := perform(ctx, req, s.rules.revoke)
	return &aeev1.RevokeVehicleResponse{Action: a}, err
}

func (s registrarServer) ReinstateVehicle(ctx context.Context, req *aeev1.ReinstateVehicleRequest) (*aeev1.ReinstateVehicleResponse, error) {
	a, err := perform(ctx, req, s.rules.reinstate)
	return &aeev1.ReinstateVehicleResponse{Action: a}, err
}

func (s registrarServer) RevokeByEvidence(stream aeev1.RegistrarService_RevokeByEvidenceServer) error {
	var (
		first *aeev1.RevokeByEvidenceRequest
		file  []byte
	)
	for {
		piece, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if first == nil {
			first = piece
		}
		if cmp.Or(piece.GetRequestId(), first.GetRequestId()) != first.GetRequestId() || cmp.Or(piece.GetReason(), first.GetReason()) != first.GetReason() {
			return validate.Invalid("a later message has another request_id or reason than the first")
		}
		if len(file)+len(piece.GetEvidence()) > evidence.MaxSize {
			return validate.Invalid("the evidence is larger than %d bytes", evidence.MaxSize)
		}
		file = append(file, piece.GetEvidence()...)
	}
	o, err := decodeAttribution(stream.Context(), first.GetRequestId(), first.GetReason())
	if err != nil {
		return err
	}
	a, err := s.rules.revokeByEvidence(stream.Context(), file, o)
	if err != nil {
		return err
	}
	return stream.SendAndClose(&aeev1.RevokeByEvidenceResponse{Action: encodeAction(a)})
}

// holdRequest is what placing and lifting a hold have in common.
type holdRequest interface {
	GetGroupId() []byte
	GetEpoch() uint32
	GetReference() string
	GetReason() string
}

func performOnHold(ctx context.Context, req holdRequest, rule func(context.Context, holdKey, attribution) (*hold, error)) (*aeev1.Hold, error) {
	id, err := decodeGroupID(req.GetGroupId())
	if err != nil {
		return nil, err
	}
	if err := validate.Line("reference", req.GetReference(), maxName); err != nil {
		return nil, err
	}
	o, err := decodeReasonedAttribution(ctx, "", req.GetReason())
	if err != nil {
		return nil, err
	}
	h, err := rule(ctx, holdKey{id, aee.Epoch(req.GetEpoch()), req.GetReference()}, o)
	if err != nil {
		return nil, err
	}
	return encodeHold(h), nil
}

func (s registrarServer) PlaceHold(ctx context.Context, req *aeev1.PlaceHoldRequest) (*aeev1.PlaceHoldResponse, error) {
	h, err := performOnHold(ctx, req, s.rules.placeHold)
	return &aeev1.PlaceHoldResponse{Hold: h}, err
}

func (s registrarServer) LiftHold(ctx context.Context, req *aeev1.LiftHoldRequest) (*aeev1.LiftHoldResponse, error) {
	h, err := performOnHold(ctx, req, s.rules.liftHold)
	return &aeev1.LiftHoldResponse{Hold: h}, err
}

func (s registrarServer) ListHolds(ctx context.Context, req *aeev1.ListHoldsRequest) (*aeev1.ListHoldsResponse, error) {
	after, err := strconv.ParseInt(req.GetPageToken(), 10, 64)
	if err != nil && req.GetPageToken() != "" {
		return nil, validate.ErrPageToken
	}
	size := validate.PageSize(req.GetPageSize(), defaultPage, maxHoldsPage)
	holds, err := s.rules.store.holds(ctx, req.GetIncludeLifted(), after, size+1)
	if err != nil {
		return nil, err
	}
	var next string
	if len(holds) > size {
		holds, next = holds[:size], strconv.FormatInt(holds[size-1].id, 10)
	}
	return &aeev1.ListHoldsResponse{Holds: encodeAll(holds, encodeHold), NextPageToken: next}, nil
}
