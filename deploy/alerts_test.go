package deploy_test

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func alertRules(t *testing.T) string {
	t.Helper()
	var all strings.Builder
	for _, path := range must(filepath.Glob("prometheus/*.rules.yml")) {
		all.WriteString(read(t, path))
	}
	return all.String()
}

func TestAlertsFireWhenTheyShould(t *testing.T) {
	t.Parallel()
	_, err := exec.LookPath("promtool")
	need(t, "promtool", err)
	_, err = shell("prometheus", nil, "promtool check config prometheus.yml && promtool test rules rules_test.yml")
	check(t, err)
}

func TestEveryAlertHasTestsAndARunbookEntry(t *testing.T) {
	tests, runbook := read(t, "prometheus/rules_test.yml"), read(t, "../docs/monitoring.md")
	alerts := regexp.MustCompile(`- alert: (\w+)`).FindAllStringSubmatch(alertRules(t), -1)
	for _, alert := range alerts {
		if strings.Count(tests, "alertname: "+alert[1]) < 2 {
			t.Errorf("%s needs a test in which it fires, and one in which it does not", alert[1])
		}
		if !strings.Contains(runbook, "\n### "+alert[1]+"\n") {
			t.Errorf("%s has no runbook entry", alert[1])
		}
	}
	if entries := strings.Count(runbook, "\n### AEE"); entries != len(alerts) || entries == 0 {
		t.Errorf("%d runbook entries for %d alerts", entries, len(alerts))
	}
}
