package serve

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/reflection/grpc_reflection_v1alpha"
	"google.golang.org/grpc/tap"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/pkg/aee"
)

// withStandardMethods opens health and reflection to every accepted caller.
func withStandardMethods(policy authz.Policy) authz.Policy {
	anyone := append(authz.Staff(), authz.Vehicle)
	all := authz.Policy{
		grpc_health_v1.Health_Check_FullMethodName:                                   anyone,
		grpc_health_v1.Health_List_FullMethodName:                                    anyone,
		grpc_health_v1.Health_Watch_FullMethodName:                                   anyone,
		grpc_reflection_v1.ServerReflection_ServerReflectionInfo_FullMethodName:      anyone,
		grpc_reflection_v1alpha.ServerReflection_ServerReflectionInfo_FullMethodName: anyone,
	}
	maps.Copy(all, policy)
	return all
}

// admit decides on a call from its headers, so that a refused one costs no
// goroutine and its request is never read. It must not block.
func (s *Server) admit(ctx context.Context, call *tap.Info) (context.Context, error) {
	method := call.FullMethodName
	caller, err := s.authenticate(ctx)
	if err == nil {
		err = s.rates.take(caller)
	}
	if err == nil {
		caller, err = s.policy.Allow(caller, method)
	}
	if err == nil && method != grpc_health_v1.Health_Watch_FullMethodName { // a watch lasts, and does no work
		ctx, err = s.occupy(ctx, method)
	}
	if err != nil {
		return ctx, s.refuseCall(ctx, method, fault.From(err))
	}
	return authz.With(ctx, caller), nil
}

// refuseCall counts and logs a refusal, and returns it.
func (s *Server) refuseCall(ctx context.Context, method string, e *fault.Error) error {
	s.metrics.count(method, e)
	s.logRefusal(ctx, "call refused", "method", clip(method), "peer", peerAddress(ctx), "reason", e.Reason, "error", e.Message)
	return e
}

func (s *Server) authenticate(ctx context.Context) (authz.Caller, error) {
	caller, err := authz.Caller{}, authz.ErrNoIdentity
	if p, ok := peer.FromContext(ctx); ok {
		if session, ok := p.AuthInfo.(*session); ok {
			caller, err = session.identify(s.store.Current(), s.config.Now())
		}
	}
	reason := aeev1.ErrorReason_ERROR_REASON_CERTIFICATE_UNTRUSTED
	switch {
	case err == nil:
		return caller, nil
	case errors.Is(err, mtls.ErrExpired):
		reason = aeev1.ErrorReason_ERROR_REASON_CERTIFICATE_EXPIRED
	case errors.Is(err, mtls.ErrRevoked):
		reason = aeev1.ErrorReason_ERROR_REASON_CERTIFICATE_REVOKED
	}
	return caller, fault.New(fault.Unauthenticated, reason, "your certificate is no longer accepted: %v", err)
}

// admitted is a call that has a place.
type admitted struct {
	method  string
	working sync.Mutex  // locked while its handler runs
	handled atomic.Bool // its request was read, and passed on
}

type admittedKey struct{}

// admittedIn returns the call of a context, or nil if it takes no place.
func admittedIn(ctx context.Context) *admitted {
	call, _ := ctx.Value(admittedKey{}).(*admitted)
	return call
}

// occupy takes one of the places for calls, until the call has ended or run out
// of time, and its handler has returned.
func (s *Server) occupy(ctx context.Context, method string) (context.Context, error) {
	select {
	case s.slots <- struct{}{}:
	default:
		// The hint varies, so that those who were shed together do not return together.
		return ctx, fault.New(fault.Unavailable, aeev1.ErrorReason_ERROR_REASON_OVERLOADED,
			"the service is at capacity; try again shortly").RetryIn(time.Second/2 + rand.N(time.Second))
	}
	ctx, cancel := context.WithTimeout(ctx, s.config.CallTimeout)
	call := &admitted{method: method}
	context.AfterFunc(ctx, func() {
		cancel()
		call.working.Lock()
		defer call.working.Unlock()
		<-s.slots
	})
	return context.WithValue(ctx, admittedKey{}, call), nil
}

func peerAddress(ctx context.Context) string {
	if p, ok := peer.FromContext(ctx); ok {
		return p.Addr.String()
	}
	return ""
}

// rateGeneration bounds the memory of rates. To be forgotten, a caller must be
// silent while this many others call, by when its bucket would have refilled.
const rateGeneration = 1 << 14

// rates is a token bucket for each recent caller. It runs on real time, since
// it guards the real machine.
type rates struct {
	perSecond     int
	mu            sync.Mutex
	recent, older map[callerID]*rate.Limiter
}

type callerID struct {
	person  authz.Person
	vehicle aee.VehicleID
}

func newRates(perSecond int) *rates {
	return &rates{perSecond: perSecond, recent: make(map[callerID]*rate.Limiter)}
}

func (r *rates) take(caller authz.Caller) error {
	if r.bucket(callerID{caller.Person, caller.Vehicle}).Allow() {
		return nil
	}
	return fault.New(fault.Exhausted, aeev1.ErrorReason_ERROR_REASON_RATE_LIMITED,
		"you are over the limit of %d calls a second", r.perSecond).RetryIn(max(time.Second/time.Duration(r.perSecond), 100*time.Millisecond))
}

func (r *rates) bucket(id callerID) *rate.Limiter {
	r.mu.Lock()
	defer r.mu.Unlock()
	if bucket := r.recent[id]; bucket != nil {
		return bucket
	}
	bucket := r.older[id]
	if bucket == nil {
		bucket = rate.NewLimiter(rate.Limit(r.perSecond), max(r.perSecond, 2*r.perSecond)) // max: the product may overflow
	}
	if len(r.recent) >= rateGeneration {
		r.recent, r.older = make(map[callerID]*rate.Limiter), r.recent
	}
	r.recent[id] = bucket
	return bucket
}
