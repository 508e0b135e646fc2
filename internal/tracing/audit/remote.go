package audit

import (
	"context"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// Remote is the [Source] behind an opener's API.
type Remote struct{ Client aeev1.AuditServiceClient }

// Checkpoint implements [Source].
func (r Remote) Checkpoint(ctx context.Context) ([]byte, error) {
	resp, err := r.Client.GetCheckpoint(ctx, &aeev1.GetCheckpointRequest{})
	return resp.GetCheckpoint(), err
}

// Entries implements [Source].
func (r Remote) Entries(ctx context.Context, origin string, start int64) ([][]byte, error) {
	resp, err := r.Client.ListLogEntries(ctx, &aeev1.ListLogEntriesRequest{Origin: origin, StartIndex: uint64(start)})
	if fault.Is(err, aeev1.OpenerReason_OPENER_REASON_UNKNOWN_LOG) {
		return nil, nil // the opener has signed for this log, so its entries count as dropped
	}
	return resp.GetEntries(), err
}
