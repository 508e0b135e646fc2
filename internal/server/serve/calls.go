package serve

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/fault"
)

func (s *Server) unary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (reply any, err error) {
	err = s.call(ctx, info.FullMethod, func() (err error) {
		reply, err = handler(ctx, request)
		return err
	})
	return reply, err
}

func (s *Server) stream(service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	return s.call(stream.Context(), info.FullMethod, func() error { return handler(service, unreadMessages{stream}) })
}

// call runs a handler, records how it ended, and returns what the caller may know of that.
func (s *Server) call(ctx context.Context, method string, handler func() error) error {
	start := time.Now()
	failure := public(ctx, guarded(ctx, handler))
	elapsed := time.Since(start)
	s.metrics.count(method, failure)
	s.metrics.observe(method, elapsed)
	s.logCall(ctx, method, elapsed, failure)
	if failure != nil {
		return failure
	}
	return nil
}

// guarded runs only a handler whose call was admitted, and survives its panic.
func guarded(ctx context.Context, handler func() error) (err error) {
	if authz.From(ctx).Role == "" {
		return errors.New("the call was never admitted")
	}
	if call := admittedIn(ctx); call != nil {
		call.handled.Store(true)
		call.working.Lock()
		defer call.working.Unlock()
	}
	if ctx.Err() != nil {
		return ctx.Err() // its place may have gone to another
	}
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("panic: %v\n%s", r, debug.Stack())
		}
	}()
	return handler()
}

// public classifies an error that the service's rules did not.
func public(ctx context.Context, err error) *fault.Error {
	e := fault.From(err)
	switch {
	case e == nil || e.Kind != fault.Internal:
		return e
	case ctx.Err() != nil:
		return fault.From(ctx.Err()).Because(err)
	case database.IsUnavailable(err):
		return fault.New(fault.Unavailable, aeev1.ErrorReason_ERROR_REASON_DATABASE_UNAVAILABLE,
			"the service cannot reach its database; repeat the call until it succeeds, which is safe").RetryIn(time.Second).Because(err)
	default:
		return e
	}
}

// logCall logs staff's calls, and the service's own failures. A fleet's calls
// and a trustee's polls are too many for any level but debug. Messages are left
// out, since they can name a vehicle.
func (s *Server) logCall(ctx context.Context, method string, elapsed time.Duration, failure *fault.Error) {
	caller := authz.From(ctx)
	level := slog.LevelInfo
	switch {
	case failure != nil && (failure.Kind == fault.Internal || failure.Kind == fault.Corrupt):
		level = slog.LevelError
	case failure != nil && (failure.Kind == fault.Unavailable || failure.Kind == fault.Timeout):
		level = slog.LevelWarn
	case caller.Role == authz.Vehicle, caller.Role == authz.Trustee && failure == nil:
		level = slog.LevelDebug
	}
	if !s.config.Logger.Enabled(ctx, level) {
		return
	}
	attrs := []slog.Attr{
		slog.String("method", method), slog.String("code", codeOf(failure).String()),
		slog.Duration("duration", elapsed), slog.String("role", string(caller.Role)),
	}
	if caller.Role != authz.Vehicle {
		attrs = append(attrs, slog.String("person", caller.Person.String()))
	}
	if failure != nil {
		attrs = append(attrs, slog.String("reason", failure.Reason))
		if cause := failure.Unwrap(); cause != nil {
			attrs = append(attrs, slog.String("error", cause.Error()))
		}
	}
	s.config.Logger.LogAttrs(ctx, level, "call", attrs...)
}
