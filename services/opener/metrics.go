package opener

import (
	"context"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/aee-v2x/aee/internal/server/serve"
)

const outcomeNamed = "named"

var (
	casesDesc = prometheus.NewDesc("aee_opener_cases",
		"Cases that have not reached their expiry, by state.", []string{"state"}, nil)
	oldestDesc = prometheus.NewDesc("aee_opener_oldest_case_age_seconds",
		"Time since the oldest pending or approved case was filed; 0 if there is none.", []string{"state"}, nil)
	alarmsDesc = prometheus.NewDesc("aee_opener_registration_alarms",
		"Unexpired cases whose latest opening found the signer's row missing or wrong.", nil, nil)
	logSizeDesc = prometheus.NewDesc("aee_opener_log_entries",
		"Entries in the current audit log.", nil, nil)
	registryUpDesc = prometheus.NewDesc("aee_opener_registry_up",
		"Whether the registration table answered this scrape.", nil, nil)
	lagDesc = prometheus.NewDesc("aee_opener_registry_lag_seconds",
		"Age of the issuer's heartbeat in the opener's copy of the registration table.", nil, nil)
	trustOKDesc = prometheus.NewDesc("aee_opener_trust_directory_ok",
		"Whether the trust directory can be used as it stands; at 0 the last good reading is in use.", nil, nil)
)

// metrics counts this replica's openings, and reads the gauges from the
// databases, so that every replica reports the same.
type metrics struct {
	*service
	openings, shares *prometheus.CounterVec
}

func newMetrics(s *service) *metrics {
	openings := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "aee_opener_openings_total",
		Help: "Signatures decrypted, by outcome.",
	}, []string{"outcome"})
	openings.WithLabelValues(outcomeNamed)
	for cause := range failureErrors {
		openings.WithLabelValues(string(cause))
	}
	shares := prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "aee_opener_shares_total",
		Help: "Trustees' shares checked, by trustee and outcome.",
	}, []string{"trustee", "outcome"})
	return &metrics{s, openings, shares}
}

func (m *metrics) opened(cause failure) {
	outcome := outcomeNamed
	if cause != noFailure {
		outcome = string(cause)
	}
	m.openings.WithLabelValues(outcome).Inc()
}

// Describe implements [prometheus.Collector].
func (m *metrics) Describe(ch chan<- *prometheus.Desc) {
	m.openings.Describe(ch)
	m.shares.Describe(ch)
	for _, desc := range []*prometheus.Desc{
		casesDesc, oldestDesc, alarmsDesc, logSizeDesc, registryUpDesc, lagDesc, trustOKDesc,
		thresholdDesc, aliveDesc, lastSeenDesc, ordersDesc, splitCasesDesc,
	} {
		ch <- desc
	}
}

// Collect implements [prometheus.Collector]. A database that is away takes
// only its own gauges with it, and one timeout in all.
func (m *metrics) Collect(ch chan<- prometheus.Metric) {
	gauge := func(desc *prometheus.Desc, value float64, labels ...string) {
		ch <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	var collecting sync.WaitGroup
	for _, collect := range []func(context.Context, gaugeFunc) error{m.collectStore, m.collectRegistry, m.collectTrust} {
		collecting.Go(func() {
			ctx, cancel := context.WithTimeout(context.Background(), serve.QueryTimeout)
			defer cancel()
			if err := collect(ctx, gauge); err != nil {
				m.logger.WarnContext(ctx, "metrics are incomplete", "error", err)
			}
		})
	}
	collecting.Wait()
	m.openings.Collect(ch)
	m.shares.Collect(ch)
}

type gaugeFunc func(desc *prometheus.Desc, value float64, labels ...string)

func (m *metrics) collectStore(ctx context.Context, gauge gaugeFunc) error {
	now := m.store.now()
	tallies, err := m.store.countCases(ctx, now)
	if err != nil {
		return err
	}
	cases, oldest, alarms := map[state]float64{}, map[state]time.Duration{}, 0.0
	for _, t := range tallies {
		cases[t.state] += float64(t.cases)
		oldest[t.state] = max(oldest[t.state], now.Sub(t.oldest))
		if t.failure.alarming() { // in any state: withdrawing the case does not mend the row
			alarms += float64(t.cases)
		}
	}
	for _, s := range []state{pending, approved, released, denied, withdrawn} {
		gauge(casesDesc, cases[s], string(s))
		if s.unfinished() {
			gauge(oldestDesc, oldest[s].Seconds(), string(s))
		}
	}
	gauge(alarmsDesc, alarms)

	log, err := currentTree(ctx, m.store.db)
	if err != nil {
		return err
	}
	gauge(logSizeDesc, float64(log.size))
	return nil
}

func (m *metrics) collectTrust(ctx context.Context, gauge gaugeFunc) error {
	dir, fresh := m.reloadTrust()
	if fresh {
		gauge(trustOKDesc, 1)
	} else {
		gauge(trustOKDesc, 0)
	}
	return m.collectQuorums(ctx, dir, gauge)
}

func (m *metrics) collectRegistry(ctx context.Context, gauge gaugeFunc) error {
	heartbeat, err := m.registry.heartbeat(ctx)
	if err != nil {
		gauge(registryUpDesc, 0)
		return err
	}
	gauge(registryUpDesc, 1)
	gauge(lagDesc, max(0, m.store.now().Sub(heartbeat).Seconds()))
	return nil
}
