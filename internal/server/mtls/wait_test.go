package mtls

import (
	"context"
	"testing"
	"time"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

func TestOnlyCallsThatNeverStartedAreRepeated(t *testing.T) {
	answers := []aeev1.ErrorReason{
		aeev1.ErrorReason_ERROR_REASON_OVERLOADED, aeev1.ErrorReason_ERROR_REASON_RATE_LIMITED, aeev1.ErrorReason_ERROR_REASON_DATABASE_UNAVAILABLE,
	}
	calls := 0
	err := WaitWhenAsked(time.Minute)(t.Context(), "", nil, nil, nil, func(context.Context, string, any, any, *grpc.ClientConn, ...grpc.CallOption) error {
		calls++
		return fault.New(fault.Unavailable, answers[calls-1], "no").RetryIn(time.Millisecond)
	})
	if calls != len(answers) || !fault.Is(err, answers[2]) {
		t.Errorf("%d calls gave %#v", calls, err)
	}
}
