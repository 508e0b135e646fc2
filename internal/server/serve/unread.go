package serve

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/stats"
	"google.golang.org/grpc/status"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// unreadCalls counts the calls that were admitted but ended before their handler:
// the request was too large, could not be decoded, or never came. gRPC answers
// those by itself, and no interceptor sees them.
type unreadCalls struct{ *Server }

func (u unreadCalls) HandleRPC(ctx context.Context, event stats.RPCStats) {
	end, ended := event.(*stats.End)
	if !ended || end.Error == nil {
		return
	}
	if call := admittedIn(ctx); call != nil && !call.handled.Load() {
		e := fault.From(asInvalid(end.Error))
		u.metrics.count(call.method, e)
		u.logRefusal(ctx, "request not read", "method", call.method, "peer", peerAddress(ctx), "code", codeOf(e).String(), "error", clip(e.Message))
	}
}

func (unreadCalls) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context   { return ctx }
func (unreadCalls) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }
func (unreadCalls) HandleConn(context.Context, stats.ConnStats)                       {}

// unreadMessages is a stream, whose handler reads the requests itself.
type unreadMessages struct{ grpc.ServerStream }

func (u unreadMessages) RecvMsg(m any) error { return asInvalid(u.ServerStream.RecvMsg(m)) }

// asInvalid puts a request that cannot be decoded down to its caller. gRPC has
// answered INTERNAL, but counting it so would let any caller raise an alert.
func asInvalid(err error) error {
	if s := status.Convert(err); s.Code() == codes.Internal {
		return fault.New(fault.Invalid, aeev1.ErrorReason_ERROR_REASON_INVALID_REQUEST, "%s", s.Message())
	}
	return err
}
