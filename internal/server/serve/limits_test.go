package serve

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/alecthomas/kong"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/resolver/manual"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/wrapperspb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

// gate is a handler that waits to be let through.
type gate struct{ entered, open chan struct{} }

func newGate() gate { return gate{make(chan struct{}, 16), make(chan struct{})} }

func (g gate) install(r *rig) {
	r.handler = func(ctx context.Context) (string, error) {
		g.entered <- struct{}{}
		select {
		case <-g.open:
			return "through", nil
		case <-ctx.Done():
			return "", errors.New("a driver's own word for it")
		}
	}
}

// hold starts a call and returns once it is in the gate.
func (g gate) hold(r *rig, conn *grpc.ClientConn) <-chan error {
	done := make(chan error, 1)
	go func() {
		_, err := r.call(conn, forStaff)
		done <- err
	}()
	<-g.entered
	return done
}

func TestErrorsLeakNothing(t *testing.T) {
	outcomes := make(chan func() error, 1)
	r := newRig(t, func(r *rig) { r.handler = func(context.Context) (string, error) { return "", (<-outcomes)() } })
	conn := r.dial(r.registrar())
	const invalid = aeev1.ErrorReason_ERROR_REASON_INVALID_REQUEST
	for secret, c := range map[string]struct {
		outcome func() error
		reason  fault.Reason
	}{
		"secret-1": {func() error { return errors.New("secret-1") }, aeev1.ErrorReason_ERROR_REASON_INTERNAL},
		"secret-2": {func() error { panic("secret-2") }, aeev1.ErrorReason_ERROR_REASON_INTERNAL},
		"secret-3": {func() error { return fmt.Errorf("secret-3: %w", driver.ErrBadConn) }, aeev1.ErrorReason_ERROR_REASON_DATABASE_UNAVAILABLE},
		"secret-4": {func() error { return fault.New(fault.Invalid, invalid, "no").Because(errors.New("secret-4")) }, invalid},
	} {
		outcomes <- c.outcome
		if e := r.wantRefusal(conn, forStaff, c.reason); strings.Contains(fmt.Sprintf("%#v", e), "secret") {
			t.Errorf("the caller saw %#v", e)
		}
		r.awaitLog(secret)
	}
}

func TestLoadIsShedWithAHint(t *testing.T) {
	g := newGate()
	r := newRig(t, g.install, func(r *rig) { r.config.MaxCalls = 2 })
	conn := r.dial(r.registrar())
	first, second := g.hold(r, conn), g.hold(r, conn)
	if e := r.wantRefusal(conn, forStaff, aeev1.ErrorReason_ERROR_REASON_OVERLOADED); e.Kind != fault.Unavailable || e.RetryAfter <= 0 {
		t.Errorf("got %#v", e)
	}
	close(g.open)
	must.Succeed(r.t, errors.Join(<-first, <-second))
	r.awaitMetric(`aee_rpc_in_flight_requests{authority="test"} 0`)
	r.wantAnswer(conn, forStaff, "through")
}

func TestACallerWhoGivesUpKeepsItsPlaceUntilTheWorkEnds(t *testing.T) {
	ctx, giveUp := context.WithCancel(t.Context())
	abandoned, finish := make(chan struct{}), make(chan struct{})
	r := newRig(t, func(r *rig) {
		r.config.MaxCalls = 1
		r.handler = func(ctx context.Context) (string, error) {
			giveUp()
			<-ctx.Done()
			close(abandoned)
			<-finish
			return "", nil
		}
	})
	defer close(finish)
	conn := r.dial(r.registrar())
	if err := conn.Invoke(ctx, forStaff, new(wrapperspb.StringValue), new(wrapperspb.StringValue)); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	<-abandoned
	r.wantRefusal(conn, forStaff, aeev1.ErrorReason_ERROR_REASON_OVERLOADED)
}

func TestEachCallerHasItsOwnRate(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.RateLimit = 1 })
	// A new certificate and a new connection do not make a new caller.
	r.eventually("the limit", func() bool {
		_, err := r.call(r.dial(r.registrar()), forStaff)
		return fault.Is(err, aeev1.ErrorReason_ERROR_REASON_RATE_LIMITED) && fault.From(err).RetryAfter == time.Second
	})
	r.wantAnswer(r.dial(must.Get(r.staff.Staff("registrar", "desk-2"))), forStaff, "registrar aee.test/desk-2")
}

func TestRatesForgetOnlyTheSilent(t *testing.T) {
	rates := newRates(1)
	busy := callerID{person: authz.Person{Name: "busy"}}
	bucket := rates.bucket(busy)
	for i := range 5 * rateGeneration {
		rates.bucket(callerID{person: authz.Person{Name: fmt.Sprint(i)}})
		if i%1000 == 0 && rates.bucket(busy) != bucket {
			t.Fatal("a busy caller got a new bucket")
		}
	}
	if kept := len(rates.recent) + len(rates.older); kept > 2*rateGeneration {
		t.Errorf("%d buckets are kept", kept)
	}
}

func TestCallsHaveADeadlineAndASize(t *testing.T) {
	r := newRig(t, newGate().install, func(r *rig) { r.config.CallTimeout = 200 * time.Millisecond })
	conn := r.dial(r.registrar())
	if _, err := r.call(conn, forStaff); status.Code(err) != codes.DeadlineExceeded {
		t.Errorf("a slow handler: %v", err)
	}
	silent := must.Get(conn.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true}, forStaff))
	if err := silent.RecvMsg(new(wrapperspb.StringValue)); status.Code(err) != codes.DeadlineExceeded {
		t.Errorf("a request that never comes: %v", err)
	}
	large := wrapperspb.String(strings.Repeat("x", defaultMaxMessage))
	if err := conn.Invoke(t.Context(), forStaff, large, large); status.Code(err) != codes.ResourceExhausted {
		t.Errorf("a large request: %v", err)
	}
	r.awaitMetric(`aee_rpc_in_flight_requests{authority="test"} 0`)
}

func TestUnreadRequestsAreCounted(t *testing.T) {
	r := newRig(t)
	conn := r.dial(r.registrar())
	large, undecodable := wrapperspb.Bytes(make([]byte, defaultMaxMessage)), wrapperspb.Bytes([]byte("not UTF-8: \xff"))
	for _, c := range []struct {
		method            string
		request           *wrapperspb.BytesValue
		answered, counted codes.Code
	}{
		{forStaff, large, codes.ResourceExhausted, codes.ResourceExhausted},
		{forStaff, undecodable, codes.Internal, codes.InvalidArgument},
		{healthv1.Health_Watch_FullMethodName, undecodable, codes.Internal, codes.InvalidArgument}, // a stream
	} {
		if err := conn.Invoke(t.Context(), c.method, c.request, c.request); status.Code(err) != c.answered {
			t.Errorf("got %v, want %s", err, c.answered)
		}
		r.awaitMetric(fmt.Sprintf("aee_rpc_requests_total{authority=\"test\",code=%q,method=%q} 1\n", c.counted, c.method[1:]))
	}
	r.awaitMetric(`aee_rpc_errors_total{authority="test",reason="ERROR_REASON_INVALID_REQUEST"} 2`)
	r.awaitLog("request not read")
}

func TestAConnectionPastTheLimitIsRefusedWithAHint(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.MaxConnections = 1 })
	first, second := r.dial(r.registrar()), r.dial(r.registrar())
	r.wantAnswer(first, forStaff, "registrar aee.test/desk-1")
	if e := r.wantRefusal(second, forStaff, aeev1.ErrorReason_ERROR_REASON_OVERLOADED); e.Kind != fault.Unavailable || e.RetryAfter < time.Second {
		t.Errorf("got %#v", e)
	}
	r.wantAnswer(first, forStaff, "registrar aee.test/desk-1")
	r.awaitMetric(`aee_open_connections{authority="test"} 1`)
	r.awaitLog("raise --max-connections")

	first.Close()
	r.eventually("the refused client to get the free place", func() bool {
		_, err := r.call(second, forStaff)
		return err == nil
	})
}

func TestConnectionsPastTheOverflowAreClosed(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.MaxConnections = 1 })
	var last net.Conn
	for range 1 + maxOverflow + 1 {
		last = must.Get(net.Dial("tcp", r.Addr()))
		defer last.Close()
	}
	if _, err := last.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("got %v, want a closed connection", err)
	}
	r.awaitMetric(fmt.Sprintf(`aee_connections_refused_total{authority="test"} %d`, maxOverflow+1))
	if timeouts := testutil.ToFloat64(r.metrics.handshakeFailures.WithLabelValues(causeTimeout)); timeouts > 0 {
		t.Error("the connection was closed only by the limit on a handshake")
	}
}

func TestTheOperationsPortServesAlone(t *testing.T) {
	t.Parallel()
	var frozen atomic.Bool
	ops := must.Get(StartOps("", nil, Monitored{Name: "alone", Ready: func(ctx context.Context) error {
		if frozen.Load() {
			<-ctx.Done()
		}
		return ctx.Err()
	}}))
	defer ops.Close()
	r := &rig{t: t, Server: &Server{ops: ops}}
	r.awaitMetric(`aee_ready{authority="alone"} 1`)
	must.Succeed(t, (&Probe{OpsListen: ops.Addr()}).Run(t.Context()))
	frozen.Store(true)
	r.awaitMetric(`aee_ready{authority="alone"} 0`)
}

func TestClientsBalanceAndReconnect(t *testing.T) {
	r := newRig(t, func(r *rig) { r.config.MaxConnectionAge = 100 * time.Millisecond })
	replica := must.Get(Start(r.config, r.service()))
	defer replica.Close()
	dns := manual.NewBuilderWithScheme("dns")
	dns.InitialState(resolver.State{Addresses: []resolver.Address{{Addr: r.Addr()}}})
	// The new replica is in the answer only once the client has cause to ask again.
	dns.ResolveNowCallback = func(resolver.ResolveNowOptions) {
		go dns.UpdateState(resolver.State{Addresses: []resolver.Address{{Addr: r.Addr()}, {Addr: replica.Addr()}}})
	}
	conn := must.Get(mtls.Dial("localhost:1", mtls.Client{Certificate: r.registrar().TLS(), Roots: r.servers.Pool()}, grpc.WithResolvers(dns)))
	defer conn.Close()
	r.eventually("a call on the new replica", func() bool {
		r.wantAnswer(conn, forStaff, "registrar aee.test/desk-1")
		return testutil.ToFloat64(replica.metrics.requests.WithLabelValues(forStaff[1:], "OK")) > 0
	})
}

func TestShutdownLetsCallsFinish(t *testing.T) {
	g := newGate()
	r := newRig(t, g.install)
	conn := r.dial(r.registrar())
	watch := must.Get(healthv1.NewHealthClient(conn).Watch(t.Context(), new(healthv1.HealthCheckRequest)))
	if got := must.Get(watch.Recv()).GetStatus(); got != healthv1.HealthCheckResponse_SERVING {
		t.Fatal(got)
	}
	held := g.hold(r, conn)
	closed := make(chan error)
	go func() { closed <- r.Close() }()
	if got := must.Get(watch.Recv()).GetStatus(); got != healthv1.HealthCheckResponse_NOT_SERVING {
		t.Error(got)
	}
	if code, _ := r.get("/readyz"); code != http.StatusServiceUnavailable {
		t.Errorf("/readyz gave %d while stopping", code)
	}
	close(g.open)
	must.Succeed(r.t, errors.Join(<-held, <-closed))
	if _, err := r.call(conn, forStaff); fault.From(err).Kind != fault.Unavailable || !strings.Contains(err.Error(), "cannot reach") {
		t.Errorf("after the shutdown: %v", err)
	}
}

func TestReadinessAsksTheService(t *testing.T) {
	r := newRig(t)
	health := healthv1.NewHealthClient(r.dial(must.Get(r.devices.Device("UNIT-7"))))
	_, port, _ := net.SplitHostPort(r.OpsAddr())
	probe := &Probe{OpsListen: ":" + port}
	must.Succeed(r.t, probe.Run(t.Context()))
	if got := must.Get(health.Check(t.Context(), &healthv1.HealthCheckRequest{Service: "test.Service"})).GetStatus(); got != healthv1.HealthCheckResponse_SERVING {
		t.Error(got)
	}
	if _, err := health.Check(t.Context(), &healthv1.HealthCheckRequest{Service: "other"}); status.Code(err) != codes.NotFound {
		t.Error(err)
	}

	r.unready.Store(new(errors.New("db.internal is away")))
	if code, body := r.get("/readyz"); code != http.StatusServiceUnavailable || strings.Contains(body, "db.internal") {
		t.Errorf("/readyz: %d %q", code, body)
	}
	if code, _ := r.get("/healthz"); code != http.StatusOK {
		t.Errorf("/healthz: %d", code)
	}
	if probe.Run(t.Context()) == nil {
		t.Error("the probe passed")
	}
	if got := must.Get(health.List(t.Context(), nil)).GetStatuses()[""].GetStatus(); got != healthv1.HealthCheckResponse_NOT_SERVING {
		t.Error(got)
	}
	r.awaitMetric(`aee_ready{authority="test"} 0`)
	r.awaitLog("db.internal is away")
}

func TestFlagsAndGoHaveTheSameDefaults(t *testing.T) {
	var flags Config
	must.Get(kong.Must(&flags, Ports(7410)).Parse([]string{"--cert=c", "--key=k", "--staff-roots=r"}))
	inGo := must.Get(Config{Cert: "c", Key: "k", StaffRoots: "r", Logging: Logging{LogFormat: "text"}, Listen: "127.0.0.1:7410", OpsListen: "127.0.0.1:7411"}.Complete())
	if diff := cmp.Diff(flags, inGo, cmpopts.IgnoreFields(Config{}, "Now", "Logger")); diff != "" {
		t.Error(diff)
	}
}
