// Package compat lets tests hold the project to its promise that no public name
// ever changes, and keep the generated references current.
package compat

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// updating is set by `make generate`.
var updating = os.Getenv("AEE_TEST_UPDATE") != ""

// Root returns the top of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	t.Fatal("the test is not running inside the checkout")
	return ""
}

// Keep compares the names that the code has now with a baseline. An update adds
// new names to the baseline, and never takes one out.
func Keep(t testing.TB, baseline string, current []string) {
	t.Helper()
	if len(current) == 0 {
		t.Fatalf("found no names for %s", baseline)
	}
	name := filepath.Join("test", "compat", "baseline", baseline)
	promised := strings.FieldsFunc(read(t, name), func(r rune) bool { return r == '\n' })
	for _, line := range promised {
		if !slices.Contains(current, line) {
			t.Errorf("this was released, so it must stay as it is: %s", line)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, current))))
	Generated(t, name, strings.Join(all, "\n")+"\n")
}

// Generated checks that a committed file has this content.
func Generated(t testing.TB, name, content string) {
	t.Helper()
	switch {
	case read(t, name) == content:
	case !updating:
		t.Errorf("%s is out of date: run `make generate`", name)
	default:
		if err := os.WriteFile(filepath.Join(Root(t), name), []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func read(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(Root(t), name))
	if err != nil && !os.IsNotExist(err) {
		t.Fatal(err)
	}
	return string(data)
}
