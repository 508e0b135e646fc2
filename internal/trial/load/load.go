// Package load drives real enrolments at an issuer, each on a new mutual-TLS
// connection, and measures how it copes.
package load

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli/progress"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

// The bounds of a run. The vehicles wait in memory, at about 5 KB each.
const (
	maxVehicles    = 200_000
	maxConcurrency = 10_000
	maxEpochs      = 64
	maxDuration    = 24 * time.Hour
	callTimeout    = time.Minute
)

// Target is an issuer, and what it takes to enrol there.
type Target struct {
	Addr string
	// OpsAddr, if set, is where the issuer's CPU time and memory are read.
	OpsAddr     string
	Groups      *aee.Groups
	ServerRoots *x509.CertPool
	Registrar   tls.Certificate
	// Manufacturer certifies the made-up vehicles. The issuer must trust its root.
	Manufacturer *devpki.Authority
}

// Options size a run.
type Options struct {
	Vehicles    int           `default:"5000" help:"How many vehicles join, each once (${default})."`
	Epochs      int           `default:"4" help:"Epochs to ask for in each call (${default})."`
	Concurrency int           `default:"64" help:"Calls in flight (${default})."`
	Rate        int           `help:"Calls a second; by default, as many as are answered."`
	Duration    time.Duration `default:"5m" help:"Start no call after this long (${default})."`
}

// Validate refuses a run that is out of bounds.
func (o Options) Validate() error {
	within := func(flag string, n, least, most int) error {
		if n < least || n > most {
			return fmt.Errorf("--%s is %d; it must be %d to %d", flag, n, least, most)
		}
		return nil
	}
	if o.Duration <= 0 || o.Duration > maxDuration {
		return fmt.Errorf("--duration is %s; it must be above 0 and at most %s", o.Duration, maxDuration)
	}
	return cmp.Or(within("vehicles", o.Vehicles, 1, maxVehicles), within("epochs", o.Epochs, 1, maxEpochs),
		within("concurrency", o.Concurrency, 1, maxConcurrency), within("rate", o.Rate, 0, maxVehicles))
}

// Run makes and approves a fleet, and then times its enrolment. It draws its
// progress on terminal. If ctx ends during the enrolments, it reports on those so far.
func Run(ctx context.Context, target Target, options Options, terminal io.Writer) (*Report, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	before, err := sample(ctx, target.OpsAddr) // a wrong address should fail before the long part
	if err != nil {
		return nil, err
	}
	f, err := newFleet(ctx, target, options, terminal)
	if err != nil {
		return nil, err
	}
	if before != nil {
		if before, err = sample(ctx, target.OpsAddr); err != nil {
			return nil, err
		}
	}
	start := time.Now()
	f.drive(ctx, options, terminal)
	report := f.report(time.Since(start))
	if before == nil || report.Enrolments == 0 {
		return report, nil
	}
	after, err := sample(context.WithoutCancel(ctx), target.OpsAddr)
	if err != nil {
		return report, err
	}
	report.Issuer, err = usageBetween(before, after, report.Enrolments)
	return report, err
}

// drive enrols the vehicles until all have had their turn or the time is up.
func (f *fleet) drive(ctx context.Context, o Options, terminal io.Writer) {
	bar := progress.New(terminal, "enrolling", len(f.vehicles))
	defer bar.Close()
	ctx, cancel := context.WithTimeout(ctx, o.Duration)
	defer cancel()
	pace := rate.NewLimiter(rate.Inf, 1)
	if o.Rate > 0 {
		pace.SetLimit(rate.Limit(o.Rate))
	}
	forEach(ctx, f.vehicles, o.Concurrency, func(v *vehicle) {
		if pace.Wait(ctx) == nil {
			f.enrol(ctx, v)
			bar.Add(1)
		}
	})
}

// enrol calls until the issuer takes the call, waiting as long as it asks.
func (f *fleet) enrol(ctx context.Context, v *vehicle) {
	for {
		start := time.Now()
		// A call that has begun may finish, so that stopping causes no errors.
		resp, err := f.call(context.WithoutCancel(ctx), v)
		wait := time.Duration(0)
		if fault.Is(err, aeev1.ErrorReason_ERROR_REASON_OVERLOADED) {
			wait = fault.From(err).RetryAfter
		}
		if wait <= 0 { // an answer, or a failure; being shed without a hint is one
			v.credentials, v.latency, v.err = resp.GetCredentials(), time.Since(start), err
			return
		}
		v.shed++
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return
		}
	}
}

// oneSmallCall spares a connection gRPC's large buffers, and the pings by which it sizes its window.
var oneSmallCall = []grpc.DialOption{grpc.WithReadBufferSize(0), grpc.WithWriteBufferSize(4 << 10), grpc.WithStaticStreamWindowSize(64 << 10)}

func (f *fleet) call(ctx context.Context, v *vehicle) (*aeev1.EnrolResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	req, err := f.request(v)
	if err != nil {
		return nil, err
	}
	conn, err := mtls.Dial(f.target.Addr, mtls.Client{Certificate: v.device.TLS(), Roots: f.target.ServerRoots}, oneSmallCall...)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return aeev1.NewEnrolmentServiceClient(conn).Enrol(ctx, req)
}

// forEach shares vehicles out among workers, until none is left or ctx ends.
func forEach(ctx context.Context, vehicles []vehicle, workers int, do func(*vehicle)) {
	var (
		taken atomic.Int64
		wg    sync.WaitGroup
	)
	for range min(workers, len(vehicles)) {
		wg.Go(func() {
			for n := taken.Add(1); n <= int64(len(vehicles)) && ctx.Err() == nil; n = taken.Add(1) {
				do(&vehicles[n-1])
			}
		})
	}
	wg.Wait()
}
