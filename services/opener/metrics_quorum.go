package opener

import (
	"context"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// aliveFor is how long a trustee counts as alive after a cosignature. One that
// has halted at a fork still calls, but cosigns nothing.
const aliveFor = 5 * time.Minute

var (
	thresholdDesc = prometheus.NewDesc("aee_opener_quorum_threshold",
		"How many trustees an opening takes, for each quorum that is asked for shares.", []string{"quorum"}, nil)
	aliveDesc = prometheus.NewDesc("aee_opener_quorum_trustees_alive",
		"Trustees of the quorum that have cosigned the current log in the last five minutes.", []string{"quorum"}, nil)
	lastSeenDesc = prometheus.NewDesc("aee_opener_trustee_last_seen_timestamp_seconds",
		"When the trustee last cosigned the current log; 0 if it never has.", []string{"trustee"}, nil)
	ordersDesc = prometheus.NewDesc("aee_opener_orders_waiting",
		"Cases whose order is being served to trustees.", nil, nil)
	splitCasesDesc = prometheus.NewDesc("aee_opener_split_key_cases",
		"Unfinished cases that still need a single key which has been split among trustees.", nil, nil)
)

func (m *metrics) checkedShare(trustee person, valid bool) {
	outcome := "bad"
	if valid {
		outcome = "valid"
	}
	m.shares.WithLabelValues(string(trustee), outcome).Inc()
}

func (m *metrics) collectQuorums(ctx context.Context, dir *trust.Directory, gauge gaugeFunc) error {
	counts, err := m.store.countOpen(ctx, m.store.now())
	if err != nil {
		return err
	}
	var served, needingKey int64
	for _, c := range counts {
		served += c.served
		if group, ok := dir.Groups().ByID(c.group); ok && len(quorumsOf(dir, group)) > 0 {
			needingKey += c.singleKey
		}
	}
	gauge(ordersDesc, float64(served))
	gauge(splitCasesDesc, float64(needingKey))

	cosignatures, err := m.store.cosignatures(ctx, "")
	if err != nil {
		return err
	}
	lastSeen := map[string]int64{}
	for _, quorum := range newestQuorums(dir) {
		alive := 0
		for _, trustee := range quorum.Trustees() {
			var seen int64
			for _, c := range cosignatures {
				if c.trustee == person(trustee.Name) && c.key == trustee.Key {
					seen = c.received.Unix()
				}
			}
			if m.store.now().Sub(time.Unix(seen, 0)) <= aliveFor {
				alive++
			}
			lastSeen[trustee.Name] = max(lastSeen[trustee.Name], seen)
			m.shares.WithLabelValues(trustee.Name, "bad") // from zero, so that the first one shows as an increase
		}
		label := fmt.Sprintf("%.16s", quorum)
		gauge(thresholdDesc, float64(quorum.Threshold()), label)
		gauge(aliveDesc, float64(alive), label)
	}
	for trustee, seen := range lastSeen {
		gauge(lastSeenDesc, float64(seen), trustee)
	}
	return nil
}
