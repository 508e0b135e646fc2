package serve

import (
	"cmp"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/grpc/codes"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// metrics are those that both services have. No label takes a caller's text.
type metrics struct {
	methods map[string]string // labels, by full name

	requests           *prometheus.CounterVec
	errors             *prometheus.CounterVec
	durations          *prometheus.HistogramVec
	handshakes         prometheus.Counter
	handshakeFailures  *prometheus.CounterVec
	refusedConnections prometheus.Counter
	reloaded           prometheus.Gauge
}

func newMetrics(s *Server, service Service) *metrics {
	auto := promauto.With(s.ops.shared)
	m := &metrics{
		methods: make(map[string]string),
		requests: auto.NewCounterVec(prometheus.CounterOpts{
			Name: "aee_rpc_requests_total", Help: "Calls that have ended, by method and gRPC code.",
		}, []string{"method", "code"}),
		errors: auto.NewCounterVec(prometheus.CounterOpts{
			Name: "aee_rpc_errors_total", Help: "Calls that were refused or failed, by the reason that the caller was given.",
		}, []string{"reason"}),
		durations: auto.NewHistogramVec(prometheus.HistogramOpts{
			Name: "aee_rpc_duration_seconds", Help: "Time in a call's handler, by method.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30},
		}, []string{"method"}),
		handshakes: auto.NewCounter(prometheus.CounterOpts{
			Name: "aee_tls_handshakes_total", Help: "TLS handshakes that succeeded.",
		}),
		handshakeFailures: auto.NewCounterVec(prometheus.CounterOpts{
			Name: "aee_tls_handshake_failures_total", Help: "TLS handshakes that failed, by cause.",
		}, []string{"cause"}),
		refusedConnections: auto.NewCounter(prometheus.CounterOpts{
			Name: "aee_connections_refused_total", Help: "Connections that came when --max-connections were open.",
		}),
		reloaded: auto.NewGauge(prometheus.GaugeOpts{
			Name: "aee_tls_last_reload_successful", Help: "1 if the TLS files on disk are in use; 0 if they are broken and the last good set is.",
		}),
	}
	auto.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "aee_rpc_in_flight_requests", Help: "Calls in progress.",
	}, func() float64 { return float64(len(s.slots)) })
	auto.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "aee_open_connections", Help: "Open connections, of the --max-connections that are allowed.",
	}, func() float64 { return float64(len(s.connections)) })
	s.ops.shared.MustRegister(expiries(s))
	m.initialise(s, service)
	return m
}

// initialise starts series at zero, since rate() misses a series's first increase.
func (m *metrics) initialise(s *Server, service Service) {
	m.reloaded.Set(1)
	for _, cause := range handshakeCauses {
		m.handshakeFailures.WithLabelValues(cause)
	}
	for _, reason := range sharedReasons() {
		m.errors.WithLabelValues(reason)
	}
	for method := range s.policy {
		m.methods[method] = strings.TrimPrefix(method, "/")
	}
	for method := range service.Policy {
		for _, code := range []codes.Code{codes.OK, codes.Internal, codes.Unavailable} {
			m.requests.WithLabelValues(m.methods[method], code.String())
		}
		m.durations.WithLabelValues(m.methods[method])
	}
}

func sharedReasons() []string {
	var reasons []string
	for number, name := range aeev1.ErrorReason_name {
		if number != 0 {
			reasons = append(reasons, name)
		}
	}
	return reasons
}

func expiries(s *Server) prometheus.Collector {
	desc := prometheus.NewDesc("aee_certificate_expiry_timestamp_seconds",
		"When the first certificate of a kind expires, or the first revocation list is due.", []string{"kind"}, nil)
	return prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		for kind, end := range s.store.Current().Expiries(s.config.Now()) {
			out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(end.Unix()), kind)
		}
	})
}

func (m *metrics) count(method string, failure *fault.Error) {
	m.requests.WithLabelValues(cmp.Or(m.methods[method], "unknown"), codeOf(failure).String()).Inc()
	if failure != nil && failure.Reason != "" {
		m.errors.WithLabelValues(failure.Reason).Inc()
	}
}

func (m *metrics) observe(method string, elapsed time.Duration) {
	m.durations.WithLabelValues(m.methods[method]).Observe(elapsed.Seconds())
}

func codeOf(failure *fault.Error) codes.Code {
	if failure == nil {
		return codes.OK
	}
	return failure.Kind.Code()
}
