package mtls

import (
	"context"
	"time"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// minWait is for a refusal that asks for no wait, so that it is not repeated at full speed.
const minWait = 50 * time.Millisecond

// WaitWhenAsked repeats a call that the service turned away before starting it.
// The timeout bounds each call with its waits.
func WaitWhenAsked(timeout time.Duration) grpc.UnaryClientInterceptor {
	return func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		for {
			err := invoke(ctx, method, request, reply, conn, options...)
			if !fault.Is(err, aeev1.ErrorReason_ERROR_REASON_RATE_LIMITED) && !fault.Is(err, aeev1.ErrorReason_ERROR_REASON_OVERLOADED) {
				return err
			}
			select {
			case <-time.After(max(fault.From(err).RetryAfter, minWait)):
			case <-ctx.Done():
				return err
			}
		}
	}
}
