package serve

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// newOps returns the operations server. It is open to all, so it never says why
// the service is unready.
func (s *Server) newOps() *http.Server {
	errorLog := slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelWarn)
	mux := http.NewServeMux()
	// An outage of the database must not take the other metrics with it.
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{
		ErrorHandling: promhttp.ContinueOnError, ErrorLog: errorLog, MaxRequestsInFlight: 8,
	}))
	mux.Handle("GET /healthz", verdict(func() bool { return !s.health.dead.Load() }))
	mux.Handle("GET /readyz", verdict(s.health.isReady))
	return &http.Server{
		Handler: mux, ErrorLog: errorLog, MaxHeaderBytes: maxHeaders,
		ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute,
	}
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

// Probe is the command that asks a running service whether it is ready, for
// images that have no other HTTP client.
type Probe struct {
	OpsListen string `env:"AEE_OPS_LISTEN" default:"${ops_listen}" placeholder:"ADDR" help:"The service's operations address (${default})."`
}

// Run fails unless /readyz answers 200.
func (p *Probe) Run(ctx context.Context) error {
	host, port, err := net.SplitHostPort(p.OpsListen)
	if err != nil {
		return err
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+net.JoinHostPort(host, port)+"/readyz", nil)
	if err != nil {
		return err
	}
	client := http.Client{Transport: new(http.Transport), Timeout: 2 * readyTimeout} // never through a proxy
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("not ready (%s); the service's log has the cause", response.Status)
	}
	return nil
}
