package audit

import (
	"context"
	"fmt"

	"golang.org/x/mod/sumdb/note"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// A Source serves a log. Nothing that it says is believed.
type Source interface {
	// Checkpoint returns the signed head of the current log.
	Checkpoint(ctx context.Context) ([]byte, error)
	// Entries returns some consecutive leaves from start on, or none at the end.
	Entries(ctx context.Context, origin string, start int64) ([][]byte, error)
	// Cosignatures returns cosigned heads of a log: the current one if origin is empty.
	Cosignatures(ctx context.Context, origin string) ([][]byte, error)
}

func fetchHead(ctx context.Context, source Source, keys []note.Verifier) (head merklelog.Checkpoint, signed []byte, err error) {
	if signed, err = source.Checkpoint(ctx); err != nil {
		return head, nil, err
	}
	if head, err = merklelog.OpenCheckpoint(signed, keys); err != nil {
		return head, nil, fmt.Errorf("the opener's %w", err)
	}
	return head, signed, nil
}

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

// Cosignatures implements [Source]. An opener that does not know the call, or the
// log, has none to show, and the report then vouches for no time. A caller in the
// wrong role is refused by the next call.
func (r Remote) Cosignatures(ctx context.Context, origin string) ([][]byte, error) {
	resp, err := r.Client.ListCosignatures(ctx, &aeev1.ListCosignaturesRequest{Origin: origin})
	if fault.Is(err, aeev1.ErrorReason_ERROR_REASON_ROLE_NOT_ALLOWED) || fault.Is(err, aeev1.OpenerReason_OPENER_REASON_UNKNOWN_LOG) {
		return nil, nil
	}
	return resp.GetCheckpoints(), err
}
