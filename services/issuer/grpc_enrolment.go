package issuer

import (
	"context"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/pkg/aee"
)

type enrolmentServer struct {
	aeev1.UnimplementedEnrolmentServiceServer

	rules *service
}

func (s enrolmentServer) Enrol(ctx context.Context, req *aeev1.EnrolRequest) (*aeev1.EnrolResponse, error) {
	var r *registration
	app, err := decodeApplication(req)
	if err == nil {
		r, err = s.rules.enrol(ctx, authz.From(ctx), app)
	}
	s.rules.metrics.count(r, false, err)
	if err != nil {
		return nil, err
	}
	return encodeRegistration(r), nil
}

func (s registrarServer) RelayEnrolment(ctx context.Context, req *aeev1.RelayEnrolmentRequest) (*aeev1.RelayEnrolmentResponse, error) {
	if err := validate.Text("reason", req.GetReason(), maxReason); err != nil {
		return nil, err
	}
	var r *registration
	app, err := decodeApplication(req.GetEnrolment())
	if err == nil {
		r, err = s.rules.relay(ctx, authz.From(ctx), app, req.GetReason())
	}
	s.rules.metrics.count(r, true, err)
	if err != nil {
		return nil, err
	}
	return &aeev1.RelayEnrolmentResponse{Enrolment: encodeRegistration(r)}, nil
}

func decodeApplication(req *aeev1.EnrolRequest) (app enrolRequest, err error) {
	if app.group, err = decodeGroupID(req.GetGroupId()); err != nil {
		return app, err
	}
	if app.vehicle, err = decodeVehicleID(req.GetVehicleId()); err != nil {
		return app, err
	}
	sig := req.GetDeviceSignature()
	if !sig.GetTime().IsValid() || sig.GetTime().GetNanos() != 0 {
		return app, validate.Invalid("device_signature needs a time in whole seconds")
	}
	if sig.GetFirstEpoch() > sig.GetLastEpoch() {
		return app, validate.Invalid("first_epoch %d is after last_epoch %d", sig.GetFirstEpoch(), sig.GetLastEpoch())
	}
	chain, err := device.ParseChain(sig.GetChain())
	if err != nil {
		return app, badDeviceSignature(err)
	}
	app.joinRequest = req.GetJoinRequest()
	app.signature = &device.Signature{
		Chain: chain, Time: sig.GetTime().AsTime(), Value: sig.GetSignature(),
		First: aee.Epoch(sig.GetFirstEpoch()), Last: aee.Epoch(sig.GetLastEpoch()),
	}
	return app, nil
}

func encodeRegistration(r *registration) *aeev1.EnrolResponse {
	id := r.group.ID()
	resp := &aeev1.EnrolResponse{GroupId: id[:], VehicleId: r.request.Vehicle().String(), RenewTime: encodeTime(r.renewAt)}
	for _, c := range r.credentials {
		resp.Credentials = append(resp.Credentials, c.Bytes())
	}
	return resp
}
