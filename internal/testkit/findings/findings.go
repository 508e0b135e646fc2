// Package findings compares what a service's check reports with what a test expects.
package findings

import (
	"slices"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/server/preflight"
)

// WantProblems checks that a report has just these problems, in this order, and
// that each has a remedy. A problem is named by some of its words.
func WantProblems(t testing.TB, report *preflight.Report, want ...string) {
	t.Helper()
	var out strings.Builder
	err := cli.CheckOutput{}.Print(&cli.Console{Out: &out, Err: &out}, report)
	problems := slices.DeleteFunc(slices.Clone(report.Findings), func(f preflight.Finding) bool { return f.Level != preflight.Problem })
	if (err != nil) != (len(want) > 0) || !slices.EqualFunc(problems, want, func(f preflight.Finding, words string) bool {
		return f.Remedy != "" && strings.Contains(f.Subject+": "+f.Detail+"; "+f.Remedy, words)
	}) {
		t.Errorf("got %v and\n%swant the problems %q", err, &out, want)
	}
}
