package issuer

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/pkg/aee"
)

type fleetServer struct {
	aeev1.UnimplementedFleetServiceServer

	rules *service
}

func (s fleetServer) SearchVehicles(ctx context.Context, req *aeev1.SearchVehiclesRequest) (*aeev1.SearchVehiclesResponse, error) {
	var (
		f     vehicleFilter
		names []manufacturer
		errs  [6]error
	)
	f.states, errs[0] = decodeChoices("states", req.GetStates(), decodeEnum(states))
	f.prefixes, errs[1] = decodeChoices("id_prefixes", req.GetIdPrefixes(), decodeIDPart)
	f.suffixes, errs[2] = decodeChoices("id_suffixes", req.GetIdSuffixes(), decodeIDPart)
	names, errs[3] = decodeChoices("manufacturers", req.GetManufacturers(), decodeName[manufacturer])
	f.approved, errs[4] = decodeTimeRange(req.GetApproveStartTime(), req.GetApproveEndTime())
	f.revoked, errs[5] = decodeTimeRange(req.GetRevokeStartTime(), req.GetRevokeEndTime())
	err := cmp.Or(errs[:]...)
	if err != nil {
		return nil, err
	}
	if f.makers, err = s.rules.resolveAll(ctx, names); err != nil {
		return nil, err
	}
	page, next, err := s.rules.store.search(ctx, f, req.GetPageToken(), validate.PageSize(req.GetPageSize(), defaultPage, maxPage))
	if err != nil {
		return nil, err
	}
	vehicles := encodeAll(page, func(v *foundVehicle) *aeev1.Vehicle { return encodeVehicle(v.vehicle) })
	if n := fitting(vehicles); n < len(vehicles) {
		vehicles, next = vehicles[:n], page[n-1].token
	}
	slices.SortFunc(vehicles, func(a, b *aeev1.Vehicle) int { return strings.Compare(a.GetId(), b.GetId()) })
	return &aeev1.SearchVehiclesResponse{Vehicles: vehicles, NextPageToken: next}, nil
}

func decodeIDPart(s string) (string, error) {
	if !idPart.MatchString(s) {
		return "", errors.New(`a part of an ID has 1 to 64 of A-Z, 0-9, ".", "_" and "-"`)
	}
	return s, nil
}

func decodeName[T ~string](s string) (T, error) {
	if s == "" {
		return "", errors.New("the name is empty")
	}
	return T(s), validate.Line("name", s, maxName)
}

func (s fleetServer) ChangeVehicles(ctx context.Context, req *aeev1.ChangeVehiclesRequest) (*aeev1.ChangeVehiclesResponse, error) {
	decode := decodeReasonedAttribution
	if req.GetDryRun() {
		decode = decodeAttribution
	}
	var (
		c    = listChange{dryRun: req.GetDryRun()}
		ids  []aee.VehicleID
		errs [3]error
	)
	c.attribution, errs[0] = decode(ctx, req.GetRequestId(), req.GetReason())
	c.kind, errs[1] = decodeEnum(actionKinds)(req.GetKind())
	ids, errs[2] = decodeList("vehicle_ids", req.GetVehicleIds(), aee.ParseVehicleID)
	switch err := cmp.Or(errs[:]...); {
	case err != nil:
		return nil, err
	case c.kind == actionApprove || c.kind == actionRelay:
		return nil, validate.Invalid("%s has a call of its own", req.GetKind())
	case req.Manufacturer == nil && c.kind == actionSetManufacturer:
		return nil, validate.Invalid("%s needs a manufacturer, which may be empty for any", req.GetKind())
	case req.Manufacturer != nil && !c.kind.setsTerms():
		return nil, validate.Invalid("%s takes no manufacturer", req.GetKind())
	case req.Manufacturer != nil:
		terms, err := s.rules.resolve(manufacturer(req.GetManufacturer()))
		if err != nil {
			return nil, err
		}
		c.terms = &terms
	}
	results, err := s.rules.changeAll(ctx, ids, c)
	if err != nil {
		return nil, err
	}
	return &aeev1.ChangeVehiclesResponse{Results: encodeAll(results, encodeResult)}, nil
}

func encodeResult(r *result) *aeev1.VehicleResult {
	return &aeev1.VehicleResult{VehicleId: r.vehicle.String(), Outcome: r.kind, Refusal: r.refusal, EffectiveTime: encodeTime(r.effectiveAt)}
}

func (s fleetServer) PlaceHolds(ctx context.Context, req *aeev1.PlaceHoldsRequest) (*aeev1.PlaceHoldsResponse, error) {
	if req.GetStartTime() == nil || req.GetEndTime() == nil {
		return nil, validate.Invalid("start_time and end_time are required")
	}
	r, rangeErr := decodeTimeRange(req.GetStartTime(), req.GetEndTime())
	o, err := decodeReasonedAttribution(ctx, "", req.GetReason())
	if err := cmp.Or(rangeErr, err, validate.Line("reference", req.GetReference(), maxName)); err != nil {
		return nil, err
	}
	held, dropped, err := s.rules.placeHolds(ctx, r, req.GetReference(), o)
	if err != nil {
		return nil, err
	}
	return &aeev1.PlaceHoldsResponse{Holds: encodeAll(held, encodeHeldEpoch), Dropped: encodeAll(dropped, encodeHeldEpoch)}, nil
}

func (s fleetServer) LiftHolds(ctx context.Context, req *aeev1.LiftHoldsRequest) (*aeev1.LiftHoldsResponse, error) {
	if req.GetReference() == "" {
		return nil, validate.Invalid("a reference is required; a hold that has none is lifted by its epoch")
	}
	o, err := decodeReasonedAttribution(ctx, "", req.GetReason())
	if err := cmp.Or(err, validate.Line("reference", req.GetReference(), maxName)); err != nil {
		return nil, err
	}
	lifted, err := s.rules.liftHolds(ctx, req.GetReference(), o)
	if err != nil {
		return nil, err
	}
	return &aeev1.LiftHoldsResponse{Holds: encodeAll(lifted, encodeHeldEpoch)}, nil
}
