package fault_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/grpc/status"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

const reason = aeev1.ErrorReason_ERROR_REASON_INVALID_REQUEST

func TestEverythingButTheCauseCrossesTheWire(t *testing.T) {
	for kind := fault.Internal; kind <= fault.Unimplemented; kind++ {
		sent := fault.New(kind, reason, "row %d \xff", 7).With("row", "7").RetryIn(time.Second).Because(io.EOF)
		got := fault.From(status.FromProto(sent.GRPCStatus().Proto()).Err())
		want := fault.Error{Kind: kind, Reason: reason.String(), Message: "row 7 \uFFFD", Metadata: map[string]string{"row": "7"}, RetryAfter: time.Second}
		if diff := cmp.Diff(want, *got, cmp.AllowUnexported(want)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestCopiesMatchTheirSentinelAndLeaveItAlone(t *testing.T) {
	sentinel := fault.New(fault.Invalid, reason, "no")
	err := fmt.Errorf("wrapped: %w", sentinel.With("a", "b").Because(io.EOF))
	if !errors.Is(err, sentinel) || !errors.Is(err, io.EOF) || !fault.Is(err, reason) {
		t.Error("the copy does not match")
	}
	if fault.Is(err, aeev1.ErrorReason_ERROR_REASON_INTERNAL) || fault.Is(nil, reason) {
		t.Error("another reason matches")
	}
	if sentinel.Metadata != nil || sentinel.Unwrap() != nil {
		t.Error("the sentinel changed")
	}
}

func TestOtherErrorsGetAKind(t *testing.T) {
	for err, want := range map[error]fault.Kind{io.EOF: fault.Internal, context.Canceled: fault.Cancelled, context.DeadlineExceeded: fault.Timeout} {
		if got := fault.From(err); got.Kind != want || !errors.Is(got, err) {
			t.Errorf("From(%v) = %#v", err, got)
		}
	}
}

func TestAnInterruptedCallSaysToRepeatIt(t *testing.T) {
	for _, cause := range []error{context.Canceled, context.DeadlineExceeded} {
		e := fault.From(status.FromContextError(cause).Err())
		if !strings.Contains(e.Message, cause.Error()) || !strings.Contains(e.Message, "repeat it until it succeeds") {
			t.Errorf("%v: %q", cause, e.Message)
		}
	}
}
