package serve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"github.com/aee-v2x/aee/internal/version"
)

const (
	maxOpsConnections = 128
	// QueryTimeout is how long a probe or a collector may wait for a database.
	// Prometheus gives a scrape five seconds, and an outage is when it matters most.
	QueryTimeout = 1500 * time.Millisecond
)

// Monitored is what a program shows on its operations port.
type Monitored struct {
	// Name is the authority label of the shared metrics.
	Name string
	// Ready reports whether the program can do its work at present.
	Ready      func(context.Context) error
	Collectors []prometheus.Collector
}

// Ops is an operations port: /metrics, /healthz and /readyz in plain HTTP. It is
// open to all, so it never says why a program is unready.
type Ops struct {
	readiness *readiness
	shared    prometheus.Registerer // adds the authority label
	http      *http.Server
	addr      string
	serving   sync.WaitGroup
}

// StartOps serves an operations port by itself, until Close. An empty address
// means a free port on loopback, and a nil logger is silent.
func StartOps(address string, logger *slog.Logger, program Monitored) (*Ops, error) {
	ops, err := newOps(cmp.Or(logger, slog.New(slog.DiscardHandler)), program)
	if err != nil {
		return nil, err
	}
	if err := ops.listen(cmp.Or(address, anyLoopbackPort)); err != nil {
		return nil, err
	}
	return ops, nil
}

func newOps(logger *slog.Logger, program Monitored) (*Ops, error) {
	registry := prometheus.NewRegistry()
	o := &Ops{
		readiness: &readiness{ask: program.Ready, log: logger, stopping: make(chan struct{})},
		shared:    prometheus.WrapRegistererWith(prometheus.Labels{"authority": program.Name}, registry),
	}
	auto := promauto.With(o.shared)
	auto.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "aee_ready", Help: "1 if the replica answers /readyz with 200, else 0.",
	}, o.readiness.gauge)
	auto.NewGauge(prometheus.GaugeOpts{
		Name: "aee_build_info", Help: "Always 1, with the program's version.", ConstLabels: prometheus.Labels{"version": version.String()},
	}).Set(1)
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	for _, collector := range program.Collectors {
		if err := registry.Register(collector); err != nil {
			return nil, err
		}
	}

	errorLog := slog.NewLogLogger(logger.Handler(), slog.LevelWarn)
	mux := http.NewServeMux()
	// An outage of the database must not take the other metrics with it.
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		ErrorHandling: promhttp.ContinueOnError, ErrorLog: errorLog, MaxRequestsInFlight: 8,
	}))
	mux.Handle("GET /healthz", verdict(func() bool { return !o.readiness.dead.Load() }))
	mux.Handle("GET /readyz", verdict(o.readiness.isReady))
	o.http = &http.Server{
		Handler: mux, ErrorLog: errorLog, MaxHeaderBytes: maxHeaders,
		ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute,
	}
	return o, nil
}

func (o *Ops) listen(address string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("--ops-listen: %w", err)
	}
	o.addr = listener.Addr().String()
	o.serving.Go(func() {
		if err := o.http.Serve(netutil.LimitListener(listener, maxOpsConnections)); !errors.Is(err, http.ErrServerClosed) {
			o.readiness.log.Error("the operations port failed", "error", err)
		}
	})
	return nil
}

// Addr returns the host and port of the listener.
func (o *Ops) Addr() string { return o.addr }

// Close stops serving.
func (o *Ops) Close() error {
	defer o.serving.Wait()
	return o.http.Close()
}

func verdict(ok func() bool) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if !ok() {
			http.Error(w, "unavailable", http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n") // a prober that left needs no answer
	}
}
