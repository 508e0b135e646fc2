package trustee

import (
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/aee-v2x/aee/internal/enrolment/certpath"
)

// metrics are set by the polls, so that a scrape waits for nothing.
type metrics struct {
	all []prometheus.Collector

	shares, pollFailures                              prometheus.Counter
	refusals                                          *prometheus.CounterVec
	halted, waiting, expiry                           *prometheus.GaugeVec
	lastDay, limit, lost, entries, lastPoll, reloaded prometheus.Gauge
}

func newMetrics() *metrics {
	m := new(metrics)
	// As the other services export them, so that the same alerts cover a trustee.
	shared := prometheus.Labels{"authority": "trustee"}
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		c := prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
		m.all = append(m.all, c)
		return c
	}
	gauge := func(name, help string, fixed prometheus.Labels, labels ...string) *prometheus.GaugeVec {
		g := prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: fixed}, labels)
		m.all = append(m.all, g)
		return g
	}
	m.shares = counter("aee_trustee_shares_total", "Shares that the opener has taken.").With(nil)
	m.refusals = counter("aee_trustee_refusals_total", "Orders refused, by the check that failed.", "check")
	m.pollFailures = counter("aee_trustee_poll_failures_total", "Polls that failed.").With(nil)
	m.halted = gauge("aee_trustee_halted", "1 while the trustee gives no share until its operator acts.", nil, "cause")
	m.waiting = gauge("aee_trustee_orders_waiting", "Orders that wait for the operator.", nil, "cause")
	m.lastDay = gauge("aee_trustee_orders_last_day", "Distinct orders served in the last 24 hours.", nil).With(nil)
	m.limit = gauge("aee_trustee_daily_limit", "Orders that the trustee serves in 24 hours without its operator.", nil).With(nil)
	m.lost = gauge("aee_trustee_orders_lost", "Orders in the journal that a restart of the log lost.", nil).With(nil)
	m.entries = gauge("aee_trustee_log_entries", "Entries of the head that the trustee has stored.", nil).With(nil)
	m.lastPoll = gauge("aee_trustee_last_poll_timestamp_seconds", "When a poll last succeeded.", nil).With(nil)
	m.reloaded = gauge("aee_tls_last_reload_successful",
		"1 if the TLS files on disk are in use; 0 if they are broken and the last good set is.", shared).With(nil)
	m.expiry = gauge("aee_certificate_expiry_timestamp_seconds",
		"When the first certificate of a kind expires, or the first revocation list is due.", shared, "kind")
	// rate() misses a series's first increase.
	for _, check := range []Cause{CauseCase, CauseApprovals, CauseSubject} {
		m.refusals.WithLabelValues(string(check))
	}
	return m
}

func (m *metrics) loaded(l *loaded) {
	m.reloaded.Set(1)
	m.expiry.WithLabelValues("client").Set(float64(certpath.FirstExpiry(l.chain).Unix()))
	if due := l.revocations.NextUpdate(); due.IsZero() {
		m.expiry.DeleteLabelValues("crl")
	} else {
		m.expiry.WithLabelValues("crl").Set(float64(due.Unix()))
	}
}

func (m *metrics) polled(now time.Time, err error) {
	switch {
	case err == nil:
		m.lastPoll.Set(float64(now.Unix()))
	case !errors.Is(err, errHalted):
		m.pollFailures.Inc()
	}
}

// report sets the gauges that follow from the state and the time.
func (s *service) report() {
	m, count := s.metrics, map[Cause]float64{}
	for _, r := range s.state.waiting {
		count[r.Cause]++
	}
	if halt := s.state.halt; halt != nil {
		count[halt.Cause]++
	}
	for _, cause := range []Cause{CauseLimit, CauseConfirmation} {
		m.waiting.WithLabelValues(string(cause)).Set(count[cause])
	}
	for _, cause := range []Cause{CauseFork, CauseFinding, CauseRestart} {
		m.halted.WithLabelValues(string(cause)).Set(count[cause])
	}
	m.lastDay.Set(float64(inLastDay(s.state.servedAt, s.Now())))
	m.expiry.WithLabelValues("approver_roots").Set(float64(s.files.roots.Expiry(s.Now()).Unix()))
	m.limit.Set(float64(s.DailyLimit))
	m.lost.Set(float64(len(s.state.lost)))
	m.entries.Set(float64(s.state.head.Tree.N))
}
