package serve

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"
)

const watchInterval = 5 * time.Second

// health is gRPC's health service.
type health struct {
	healthv1.UnimplementedHealthServer
	*readiness

	services map[string]grpc.ServiceInfo
}

func (h *health) status(service string) healthv1.HealthCheckResponse_ServingStatus {
	switch _, known := h.services[service]; {
	case !known && service != "":
		return healthv1.HealthCheckResponse_SERVICE_UNKNOWN
	case h.isReady():
		return healthv1.HealthCheckResponse_SERVING
	default:
		return healthv1.HealthCheckResponse_NOT_SERVING
	}
}

func (h *health) Check(_ context.Context, request *healthv1.HealthCheckRequest) (*healthv1.HealthCheckResponse, error) {
	current := h.status(request.GetService())
	if current == healthv1.HealthCheckResponse_SERVICE_UNKNOWN {
		return nil, status.Error(codes.NotFound, "unknown service")
	}
	return &healthv1.HealthCheckResponse{Status: current}, nil
}

func (h *health) List(context.Context, *healthv1.HealthListRequest) (*healthv1.HealthListResponse, error) {
	current := &healthv1.HealthCheckResponse{Status: h.status("")}
	statuses := map[string]*healthv1.HealthCheckResponse{"": current}
	for service := range h.services {
		statuses[service] = current
	}
	return &healthv1.HealthListResponse{Statuses: statuses}, nil
}

// Watch ends when the server stops, so that it does not hold a shutdown up.
func (h *health) Watch(request *healthv1.HealthCheckRequest, stream healthv1.Health_WatchServer) error {
	sent := healthv1.HealthCheckResponse_UNKNOWN
	for stopped := false; ; {
		if current := h.status(request.GetService()); current != sent {
			if err := stream.Send(&healthv1.HealthCheckResponse{Status: current}); err != nil {
				return err
			}
			sent = current
		}
		if stopped {
			return nil
		}
		select {
		case <-time.After(watchInterval):
		case <-h.stopping:
			stopped = true
		case <-stream.Context().Done():
			return stream.Context().Err()
		}
	}
}
