package fault

import (
	"context"
	"errors"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/protoadapt"
	"google.golang.org/protobuf/types/known/durationpb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
)

// domain is the ErrorInfo domain of every reason.
const domain = "aee.v1"

var kindCodes = [...]codes.Code{
	Internal:        codes.Internal,
	Invalid:         codes.InvalidArgument,
	NotFound:        codes.NotFound,
	Exists:          codes.AlreadyExists,
	Denied:          codes.PermissionDenied,
	Unauthenticated: codes.Unauthenticated,
	Precondition:    codes.FailedPrecondition,
	Conflict:        codes.Aborted,
	Exhausted:       codes.ResourceExhausted,
	Unavailable:     codes.Unavailable,
	Corrupt:         codes.DataLoss,
	Timeout:         codes.DeadlineExceeded,
	Cancelled:       codes.Canceled,
	Unimplemented:   codes.Unimplemented,
}

// Code returns the gRPC code for k.
func (k Kind) Code() codes.Code { return kindCodes[k] }

// GRPCStatus returns what goes on the wire: everything but the cause.
func (e *Error) GRPCStatus() *status.Status {
	bare := status.New(e.Kind.Code(), strings.ToValidUTF8(e.Message, "\uFFFD"))
	var details []protoadapt.MessageV1
	if e.Reason != "" {
		details = append(details, &errdetails.ErrorInfo{Domain: domain, Reason: e.Reason, Metadata: e.Metadata})
	}
	if e.RetryAfter > 0 {
		details = append(details, &errdetails.RetryInfo{RetryDelay: durationpb.New(e.RetryAfter)})
	}
	if detailed, err := bare.WithDetails(details...); err == nil {
		return detailed
	}
	return bare
}

// From returns the Error in err's chain, or the one that a gRPC status stands
// for. Anything else becomes the cause of an error that reveals nothing.
// From(nil) is nil.
func From(err error) *Error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	if s, ok := errors.AsType[statusError](err); ok {
		return fromStatus(s.GRPCStatus())
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return New(Timeout, aeev1.ErrorReason_ERROR_REASON_DEADLINE_EXCEEDED, "the call ran out of time; repeat it until it succeeds, which is safe").Because(err)
	case errors.Is(err, context.Canceled):
		return &Error{Kind: Cancelled, Message: "the call was cancelled", cause: err}
	default:
		return New(Internal, aeev1.ErrorReason_ERROR_REASON_INTERNAL, "internal error; the service's log has the cause").Because(err)
	}
}

type statusError interface {
	error
	GRPCStatus() *status.Status
}

func fromStatus(s *status.Status) *Error {
	e := &Error{Message: s.Message()}
	for kind, code := range kindCodes {
		if code == s.Code() {
			e.Kind = Kind(kind)
		}
	}
	for _, detail := range s.Details() {
		switch d := detail.(type) {
		case *errdetails.ErrorInfo:
			if d.GetDomain() == domain {
				e.Reason, e.Metadata = d.GetReason(), d.GetMetadata()
			}
		case *errdetails.RetryInfo:
			e.RetryAfter = d.GetRetryDelay().AsDuration()
		}
	}
	// The primary may show a commit that still waits for its standby.
	if e.Reason == "" && (e.Kind == Cancelled || e.Kind == Timeout) {
		e.Message = "the call was interrupted (" + e.Message + "); repeat it until it succeeds, even if it shows as done"
	}
	return e
}
