package bulk

import (
	"context"
	"errors"
	"fmt"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
)

// HoldRange is a legal hold on every epoch from Start until just before End.
type HoldRange struct {
	Start, End        time.Time
	Reference, Reason string
}

// Send returns the epochs that are held, oldest first. Beside them it returns an
// error if there are none, or if the range has epochs that could not be held.
func (r HoldRange) Send(ctx context.Context, issuer aeev1.FleetServiceClient) ([]*aeev1.Hold, error) {
	resp, err := issuer.PlaceHolds(ctx, &aeev1.PlaceHoldsRequest{
		StartTime: timestamppb.New(r.Start), EndTime: timestamppb.New(r.End), Reference: r.Reference, Reason: r.Reason,
	})
	for _, h := range resp.GetDropped() {
		err = errors.Join(err, fmt.Errorf("retention has already dropped %s; only a backup still has it", DescribeEpoch(h)))
	}
	holds := resp.GetHolds()
	switch {
	case len(holds) == 0 && err == nil:
		err = fmt.Errorf("the issuer has no epoch from %s to %s, so nothing is held; check the dates", text.Time(r.Start), text.Time(r.End))
	case len(holds) > 0:
		if last := holds[len(holds)-1].GetEndTime().AsTime(); last.Before(r.End) {
			err = errors.Join(err, fmt.Errorf("the epochs from %s on do not exist yet, and are not held; place the same hold again once they have begun", text.Time(last)))
		}
	}
	return holds, err
}

// DescribeEpoch names the epoch of a hold, with its times.
func DescribeEpoch(h *aeev1.Hold) string {
	return fmt.Sprintf("epoch %d of group %.8x (%s to %s)", h.GetEpoch(), h.GetGroupId(), text.Time(h.GetStartTime().AsTime()), text.Time(h.GetEndTime().AsTime()))
}
