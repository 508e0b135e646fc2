package bulk

import (
	"cmp"
	"context"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
)

// A VehiclePage is one answer to a search.
type VehiclePage interface {
	GetVehicles() []*aeev1.Vehicle
	GetNextPageToken() string
}

// Search uses ListVehicles where that can say it all, since every issuer has that call.
func Search(ctx context.Context, issuer grpc.ClientConnInterface, req *aeev1.SearchVehiclesRequest) (VehiclePage, error) {
	if max(len(req.GetStates()), len(req.GetIdPrefixes()), len(req.GetManufacturers())) > 1 || len(req.GetIdSuffixes()) > 0 ||
		cmp.Or(req.GetApproveStartTime(), req.GetApproveEndTime(), req.GetRevokeStartTime(), req.GetRevokeEndTime()) != nil {
		return aeev1.NewFleetServiceClient(issuer).SearchVehicles(ctx, req)
	}
	return aeev1.NewRegistrarServiceClient(issuer).ListVehicles(ctx, &aeev1.ListVehiclesRequest{
		State: cmp.Or(req.GetStates()...), IdPrefix: cmp.Or(req.GetIdPrefixes()...), Manufacturer: cmp.Or(req.GetManufacturers()...),
		PageSize: req.GetPageSize(), PageToken: req.GetPageToken(),
	})
}
