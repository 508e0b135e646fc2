package casework

import (
	"context"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// Fetch returns a case's evidence, and waits up to patience for a quorum's trustees.
// Unless it is nil, tell gets the opener's account of their answers whenever that
// changes. If they are too slow, the error is that account, as [Awaiting] reports.
func Fetch(ctx context.Context, cases aeev1.CaseServiceClient, id string, patience time.Duration, tell func(answers string)) ([]byte, error) {
	const firstPause, longestPause = 200 * time.Millisecond, time.Second
	deadline, told := time.Now().Add(patience), ""
	for pause := firstPause; ; pause = min(pause+pause/4, longestPause) {
		resp, err := cases.FetchEvidence(ctx, &aeev1.FetchEvidenceRequest{CaseId: id})
		if !Awaiting(err) || !time.Now().Before(deadline) {
			return resp.GetEvidence(), err
		}
		if answers := fault.From(err).Message; tell != nil && answers != told {
			told = answers
			tell(answers)
		}
		select {
		case <-time.After(min(pause, time.Until(deadline))):
		case <-ctx.Done():
			return nil, err
		}
	}
}

// Awaiting reports whether a fetch failed only because too few trustees have given a share yet.
func Awaiting(err error) bool {
	return fault.Is(err, aeev1.OpenerReason_OPENER_REASON_AWAITING_TRUSTEES)
}
