package compat_test

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/compat"
)

// The names come from the reference page, which the tests in deploy compare with
// what the running services export.
func TestMetrics(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(compat.Root(t), "docs", "reference", "metrics.md"))
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(aee_\\w+)` \\|([^|]*)").FindAllStringSubmatch(string(page), -1) {
		names = append(names, row[1])
		for _, label := range regexp.MustCompile(`\w+`).FindAllString(row[2], -1) {
			names = append(names, row[1]+" by "+label)
		}
	}
	compat.Keep(t, "metrics.txt", names)
}
