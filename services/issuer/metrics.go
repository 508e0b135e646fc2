package issuer

import (
	"context"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/serve"
)

// enrolmentRefusals are the reasons for which an enrolment is turned down.
// Failures of the service itself show in the RPC metrics.
var enrolmentRefusals = []fault.Reason{
	aeev1.ErrorReason_ERROR_REASON_INVALID_REQUEST,
	aeev1.IssuerReason_ISSUER_REASON_NOT_APPROVED,
	aeev1.IssuerReason_ISSUER_REASON_REVOKED,
	aeev1.IssuerReason_ISSUER_REASON_WRONG_CLOCK,
	aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_GROUP,
	aeev1.IssuerReason_ISSUER_REASON_BAD_JOIN_REQUEST,
	aeev1.IssuerReason_ISSUER_REASON_BAD_DEVICE_SIGNATURE,
	aeev1.IssuerReason_ISSUER_REASON_WRONG_CALLER,
	aeev1.IssuerReason_ISSUER_REASON_WRONG_MANUFACTURER,
	aeev1.IssuerReason_ISSUER_REASON_DEVICE_NOT_BOUND,
	aeev1.IssuerReason_ISSUER_REASON_DEVICE_RETIRED,
	aeev1.IssuerReason_ISSUER_REASON_KEY_NOT_BOUND,
	aeev1.IssuerReason_ISSUER_REASON_KEY_RETIRED,
	aeev1.IssuerReason_ISSUER_REASON_KEY_TAKEN,
	aeev1.IssuerReason_ISSUER_REASON_NO_EPOCHS,
	aeev1.IssuerReason_ISSUER_REASON_DEVICE_EXPIRES,
	aeev1.IssuerReason_ISSUER_REASON_CONTENDED,
}

// metrics counts what this replica has done.
type metrics struct {
	enrolments, refusals *prometheus.CounterVec
	credentials          prometheus.Counter

	joins, renewals, relays prometheus.Counter
	byReason                map[string]prometheus.Counter
}

func newMetrics() *metrics {
	m := &metrics{
		enrolments: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "aee_issuer_enrolments_total", Help: "Enrolments answered with credentials, by kind: join, renewal or relay.",
		}, []string{"kind"}),
		refusals: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "aee_issuer_refusals_total", Help: "Enrolments refused, by reason.",
		}, []string{"reason"}),
		credentials: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "aee_issuer_credentials_issued_total", Help: "Credentials handed out, repeats included.",
		}),
		byReason: make(map[string]prometheus.Counter),
	}
	m.joins, m.renewals, m.relays = m.enrolments.WithLabelValues("join"), m.enrolments.WithLabelValues("renewal"), m.enrolments.WithLabelValues("relay")
	for _, reason := range enrolmentRefusals {
		_, label, _ := strings.Cut(reason.String(), "_REASON_")
		m.byReason[reason.String()] = m.refusals.WithLabelValues(strings.ToLower(label))
	}
	return m
}

// count notes how an enrolment ended.
func (m *metrics) count(r *registration, relayed bool, err error) {
	switch {
	case err != nil:
		if refusals, ok := m.byReason[fault.From(err).Reason]; ok {
			refusals.Inc()
		}
		return
	case relayed:
		m.relays.Inc()
	case r.joins:
		m.joins.Inc()
	default:
		m.renewals.Inc()
	}
	m.credentials.Add(float64(len(r.credentials)))
}

var (
	vehiclesDesc = prometheus.NewDesc("aee_issuer_vehicles",
		"Vehicles by state, estimated from a sample in a large fleet.", []string{"state"}, nil)
	coverageDesc = prometheus.NewDesc("aee_issuer_next_epoch_coverage_ratio",
		"Share of the enrolled vehicles whose credentials reach through the next epoch; 1 if none is enrolled.", nil, nil)
	epochEndDesc = prometheus.NewDesc("aee_issuer_epoch_end_timestamp_seconds",
		"When the current epoch ends.", nil, nil)
	epochDurationDesc = prometheus.NewDesc("aee_issuer_epoch_duration_seconds",
		"Length of the current epoch.", nil, nil)
)

// fleetCollector reports on the whole fleet, so every replica gives the same figures.
type fleetCollector struct{ *service }

func (fleetCollector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{vehiclesDesc, coverageDesc, epochEndDesc, epochDurationDesc} {
		out <- desc
	}
}

func (c fleetCollector) Collect(out chan<- prometheus.Metric) {
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	periods := c.calendar.next(c.now(), 2)
	if len(periods) == 0 {
		return
	}
	current, next := periods[0], periods[len(periods)-1]
	gauge(epochEndDesc, float64(current.end().Unix()))
	gauge(epochDurationDesc, current.group.Schedule().Epoch.Seconds())

	ctx, cancel := context.WithTimeout(context.Background(), serve.QueryTimeout)
	defer cancel()
	counts, err := c.store.countFleet(ctx, next.end())
	if err != nil { // the other metrics matter most when the database is away
		c.logger.WarnContext(ctx, "counting the fleet failed", "error", err)
		return
	}
	vehicles, coverage := map[state]float64{stateApproved: 0, stateEnrolled: 0, stateRevoked: 0}, 1.0
	for _, h := range counts {
		vehicles[h.state] = h.all
		if h.state == stateEnrolled {
			coverage = h.covered / h.all
		}
	}
	for state, n := range vehicles {
		gauge(vehiclesDesc, n, string(state))
	}
	gauge(coverageDesc, coverage)
}
