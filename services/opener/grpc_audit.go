package opener

import (
	"context"
	"math"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/validate"
)

const (
	maxEntryPage = 1000
	maxOrigin    = 256 // bytes
)

// auditServer is the gRPC face of the log.
type auditServer struct {
	aeev1.UnimplementedAuditServiceServer

	rules *service
}

func (s auditServer) GetCheckpoint(ctx context.Context, _ *aeev1.GetCheckpointRequest) (*aeev1.GetCheckpointResponse, error) {
	head, err := s.rules.store.head(ctx)
	if err != nil {
		return nil, err
	}
	signed, err := s.rules.logKey.Sign(head)
	if err != nil {
		return nil, err
	}
	return &aeev1.GetCheckpointResponse{Checkpoint: signed}, nil
}

func (s auditServer) ListLogEntries(ctx context.Context, req *aeev1.ListLogEntriesRequest) (*aeev1.ListLogEntriesResponse, error) {
	if err := validate.Line("origin", req.GetOrigin(), maxOrigin); err != nil {
		return nil, err
	}
	start := int64(min(req.GetStartIndex(), math.MaxInt64))
	entries, err := leaves(ctx, s.rules.store.db, req.GetOrigin(), start, validate.PageSize(req.GetPageSize(), maxEntryPage, maxEntryPage))
	if err != nil {
		return nil, err
	}
	return &aeev1.ListLogEntriesResponse{Entries: entries}, nil
}
