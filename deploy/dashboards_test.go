package deploy_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// query returns how many series Prometheus has for an expression.
func (s *stack) query(expr string) (int, error) {
	body, err := get(s.ports["prometheus"], "/api/v1/query?query="+url.QueryEscape(expr))
	if err != nil {
		return 0, err
	}
	var answer struct{ Data struct{ Result []struct{} } }
	err = json.Unmarshal(body, &answer)
	return len(answer.Data.Result), err
}

// await fails unless each expression comes to have a value that is a number.
func (s *stack) await(exprs ...string) {
	check(s.t, eventually(2*time.Minute, func() error {
		var errs []error
		for _, expr := range exprs {
			if n, err := s.query("(" + expr + ") > -Inf"); n == 0 {
				errs = append(errs, errors.Join(fmt.Errorf("no data for %s", expr), err))
			}
		}
		return errors.Join(errs...)
	}))
}

func (s *stack) checkDashboards() {
	// The simulated fleet renews and gets a vehicle revoked, which the manual's commands do not.
	exprs := []string{`aee_issuer_enrolments_total{kind="renewal"} > 0`, `aee_issuer_vehicles{state="revoked"} > 0`}
	for _, path := range must(filepath.Glob("grafana/dashboards/*.json")) {
		exprs = append(exprs, panelQueries(s.t, path)...)
	}
	s.await(exprs...)
}

func panelQueries(t *testing.T, path string) []string {
	var board struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	check(t, json.Unmarshal([]byte(read(t, path)), &board))
	var exprs []string
	for _, panel := range board.Panels {
		for _, target := range panel.Targets {
			expr := strings.ReplaceAll(target.Expr, "$__rate_interval", "2m")
			if !strings.Contains(expr, "ALERTS") { // rightly empty, when all is well
				expr = strings.TrimSuffix(expr, " or vector(0)")
			}
			exprs = append(exprs, expr)
		}
	}
	if len(exprs) == 0 {
		t.Errorf("%s has no queries", path)
	}
	return exprs
}

// checkMetrics compares what the services export with the alerts and the manual.
func (s *stack) checkMetrics() {
	metricName := regexp.MustCompile(`\baee_[a-z_]+`)
	s.await(metricName.FindAllString(alertRules(s.t), -1)...)

	body, err := get(s.ports["prometheus"], "/api/v1/metadata")
	check(s.t, err)
	var metadata struct{ Data map[string]json.RawMessage }
	check(s.t, json.Unmarshal(body, &metadata))
	documented := metricName.FindAllString(read(s.t, "../docs/reference/metrics.md"), -1)
	for name := range metadata.Data {
		if metricName.MatchString(name) && !slices.Contains(documented, name) {
			s.t.Errorf("docs/reference/metrics.md lacks %s", name)
		}
	}
	for _, name := range documented {
		if metadata.Data[name] == nil {
			s.t.Errorf("no service exports %s", name)
		}
	}
}
