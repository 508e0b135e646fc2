package cli

import (
	"context"
	"errors"
	"strings"
	"testing"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

func TestAFullServiceIsMentionedOnce(t *testing.T) {
	var said strings.Builder
	call, full := sayWhenFull(&said), fault.New(fault.Unavailable, aeev1.ErrorReason_ERROR_REASON_OVERLOADED, "full")
	for i, answer := range []error{nil, full, full} {
		err := call(t.Context(), "", nil, nil, nil, func(context.Context, string, any, any, *grpc.ClientConn, ...grpc.CallOption) error { return answer })
		if !errors.Is(err, answer) || strings.Count(said.String(), "at capacity") != min(i, 1) {
			t.Errorf("call %d: %v, having said %q", i, err, &said)
		}
	}
}
