package compat_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/compat"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

// A variable that belongs to a flag is in its program's baseline.
func TestVariablesAPI(t *testing.T) {
	product := func(path string) bool {
		return strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") && !strings.HasPrefix(path, "internal/testkit/")
	}
	compat.Keep(t, "variables.txt", spelt(t, `[^:]"(AEE_[A-Z_]+)"`, product, "cmd", "internal", "pkg", "services"))
}

// Operators route and silence alerts by their names.
func TestAlertsAPI(t *testing.T) {
	rules := func(path string) bool { return strings.HasSuffix(path, ".rules.yml") }
	compat.Keep(t, "alerts.txt", spelt(t, `alert: (\w+)`, rules, "deploy/prometheus"))
}

// Users' filters name the dissector's fields, and their own dissectors its table.
func TestWiresharkAPI(t *testing.T) {
	lua := func(path string) bool { return filepath.Ext(path) == ".lua" }
	compat.Keep(t, "wireshark.txt", spelt(t, `(?:ProtoField\.\w+|DissectorTable\.new)\("([\w.]+)"`, lua, "wireshark"))
}

// spelt returns the pattern's group, wherever it matches in the chosen files.
func spelt(t *testing.T, pattern string, chosen func(path string) bool, dirs ...string) (names []string) {
	t.Helper()
	root, name := os.DirFS(compat.Root(t)), regexp.MustCompile(pattern)
	for _, dir := range dirs {
		must.Succeed(t, fs.WalkDir(root, dir, func(path string, _ fs.DirEntry, err error) error {
			if err == nil && chosen(path) {
				for _, match := range name.FindAllSubmatch(must.Get(fs.ReadFile(root, path)), -1) {
					names = append(names, string(match[1]))
				}
			}
			return err
		}))
	}
	return names
}
