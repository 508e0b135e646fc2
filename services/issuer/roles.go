package issuer

import (
	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/authz"
)

// policy says who may call what. A method that is missing here is refused.
var policy = authz.Policy{
	aeev1.EnrolmentService_Enrol_FullMethodName:            {authz.Vehicle},
	aeev1.RegistrarService_ApproveVehicles_FullMethodName:  {authz.Registrar},
	aeev1.RegistrarService_GetVehicle_FullMethodName:       {authz.Registrar, authz.Clerk},
	aeev1.RegistrarService_ListVehicles_FullMethodName:     {authz.Registrar, authz.Clerk},
	aeev1.RegistrarService_RelayEnrolment_FullMethodName:   {authz.Registrar},
	aeev1.RegistrarService_ReplaceKey_FullMethodName:       {authz.Registrar},
	aeev1.RegistrarService_ReplaceUnit_FullMethodName:      {authz.Registrar},
	aeev1.RegistrarService_RevokeVehicle_FullMethodName:    {authz.Registrar},
	aeev1.RegistrarService_RevokeByEvidence_FullMethodName: {authz.Registrar},
	aeev1.RegistrarService_ReinstateVehicle_FullMethodName: {authz.Registrar},
	aeev1.RegistrarService_PlaceHold_FullMethodName:        {authz.Registrar},
	aeev1.RegistrarService_LiftHold_FullMethodName:         {authz.Registrar},
	aeev1.RegistrarService_ListHolds_FullMethodName:        {authz.Registrar, authz.Clerk},

	aeev1.FleetService_SearchVehicles_FullMethodName: {authz.Registrar, authz.Clerk},
	aeev1.FleetService_ChangeVehicles_FullMethodName: {authz.Registrar},
	aeev1.FleetService_ListHistory_FullMethodName:    {authz.Registrar, authz.Clerk},
	aeev1.FleetService_ApplyHistory_FullMethodName:   {authz.Registrar},
	aeev1.FleetService_PlaceHolds_FullMethodName:     {authz.Registrar},
	aeev1.FleetService_LiftHolds_FullMethodName:      {authz.Registrar},
}

// registerServers offers the issuer's gRPC services.
func (s *service) registerServers(r grpc.ServiceRegistrar) {
	aeev1.RegisterEnrolmentServiceServer(r, enrolmentServer{rules: s})
	aeev1.RegisterRegistrarServiceServer(r, registrarServer{rules: s})
	aeev1.RegisterFleetServiceServer(r, fleetServer{rules: s})
}
