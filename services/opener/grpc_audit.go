package opener

import (
	"cmp"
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

// admit refuses a trustee's certificate that no quorum names.
func (s auditServer) admit(ctx context.Context) error {
	if c := callerOf(ctx); !c.auditor {
		return s.rules.checkTrustee(c.person)
	}
	return nil
}

func (s auditServer) GetCheckpoint(ctx context.Context, _ *aeev1.GetCheckpointRequest) (*aeev1.GetCheckpointResponse, error) {
	if err := s.admit(ctx); err != nil {
		return nil, err
	}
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
	if err := cmp.Or(s.admit(ctx), validate.Line("origin", req.GetOrigin(), maxOrigin)); err != nil {
		return nil, err
	}
	start := int64(min(req.GetStartIndex(), math.MaxInt64))
	entries, err := leaves(ctx, s.rules.store.db, req.GetOrigin(), start, validate.PageSize(req.GetPageSize(), maxEntryPage, maxEntryPage))
	if err != nil {
		return nil, err
	}
	return &aeev1.ListLogEntriesResponse{Entries: entries}, nil
}

func (s auditServer) ListCosignatures(ctx context.Context, req *aeev1.ListCosignaturesRequest) (*aeev1.ListCosignaturesResponse, error) {
	if err := validate.Line("origin", req.GetOrigin(), maxOrigin); err != nil {
		return nil, err
	}
	found, err := s.rules.store.cosignatures(ctx, req.GetOrigin())
	if err != nil {
		return nil, err
	}
	resp := &aeev1.ListCosignaturesResponse{}
	for _, c := range found {
		resp.Checkpoints = append(resp.Checkpoints, c.checkpoint)
	}
	return resp, nil
}
