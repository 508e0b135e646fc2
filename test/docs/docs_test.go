//go:build unix

// Package docs_test runs the manual. In each Markdown page:
//
//   - the sh blocks run in order, in one shell in an empty directory, after those
//     of the page named in a leading <!-- after: PAGE --> comment;
//   - each go or c block is an excerpt of a source file that is compiled;
//   - each relative link leads somewhere.
//
// What cannot run in such a shell is fenced as console.
package docs_test

import (
	"context"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/compat"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

var (
	fenced  = regexp.MustCompile("(?ms)^ *```(\\w*)\n(.*?)^ *```$")
	after   = regexp.MustCompile(`<!-- after: (\S+) -->`)
	needs   = regexp.MustCompile(`(?m)(?:^|[|(] *)(openssl|curl|grpcurl|jq|age|age-keygen|tshark) `)
	link    = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)$`)
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func find(t *testing.T, extensions ...string) (paths []string) {
	err := filepath.WalkDir(compat.Root(t), func(path string, d fs.DirEntry, err error) error {
		if err == nil && d.IsDir() && slices.Contains([]string{".git", "testdata", "dist"}, d.Name()) {
			return filepath.SkipDir
		}
		if slices.Contains(extensions, filepath.Ext(path)) {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil || len(paths) == 0 {
		t.Fatalf("no %v files: %v", extensions, err)
	}
	return paths
}

func blocks(page string, languages ...string) (bodies []string) {
	for _, m := range fenced.FindAllStringSubmatch(page, -1) {
		if slices.Contains(languages, m[1]) {
			bodies = append(bodies, m[2])
		}
	}
	return bodies
}

func script(t *testing.T, path string) string {
	page, before := read(t, path), ""
	if m := after.FindStringSubmatch(page); m != nil {
		before = script(t, filepath.Join(filepath.Dir(path), m[1]))
	}
	return before + strings.Join(blocks(page, "sh"), "\n")
}

// The pages run one at a time, since they use the default ports.
func TestCommandsRun(t *testing.T) {
	bin := t.TempDir()
	build := exec.Command("go", "build", "-o", bin, "./cmd/aee", "./cmd/aee-issuer", "./cmd/aee-opener", "./cmd/aee-trustee")
	build.Dir = compat.Root(t)
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, path := range find(t, ".md") {
		if len(blocks(read(t, path), "sh")) > 0 {
			t.Run(filepath.Base(path), func(t *testing.T) { run(t, bin, script(t, path)) })
		}
	}
}

func run(t *testing.T, bin, script string) {
	for _, m := range needs.FindAllStringSubmatch(script, -1) {
		pgtest.Program(t, m[1])
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	const endJobs = `trap 'status=$?; kill $(jobs -p) 2>/dev/null || true; wait; exit $status' EXIT`
	shell := exec.CommandContext(ctx, pgtest.Program(t, "bash"), "-eux", "-c", endJobs+"\n"+script)
	shell.Dir = t.TempDir()
	shell.Env = []string{"HOME=" + shell.Dir, "PATH=" + bin + ":" + os.Getenv("PATH")}
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	shell.Cancel = func() error { return syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }
	shell.WaitDelay = 10 * time.Second
	if out, err := shell.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}

func squeeze(s string) string { return strings.Join(strings.Fields(s), " ") }

func TestSnippetsAreExcerpts(t *testing.T) {
	var sources []string
	for _, path := range find(t, ".go", ".c", ".h") {
		sources = append(sources, squeeze(read(t, path)))
	}
	for _, path := range find(t, ".md") {
		for _, snippet := range blocks(read(t, path), "go", "c") {
			excerpt := squeeze(snippet)
			if !slices.ContainsFunc(sources, func(source string) bool { return strings.Contains(source, excerpt) }) {
				t.Errorf("%s: no source file has this:\n%s", path, snippet)
			}
		}
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, path := range find(t, ".md") {
		for _, m := range link.FindAllStringSubmatch(fenced.ReplaceAllString(read(t, path), ""), -1) {
			target := path
			if m[1] != "" {
				target = filepath.Join(filepath.Dir(path), m[1])
			}
			if _, err := os.Stat(target); err != nil || m[2] != "" && !slices.Contains(anchors(read(t, target)), m[2]) {
				t.Errorf("%s: broken link %s", path, m[0])
			}
		}
	}
}

func anchors(page string) (all []string) {
	for _, m := range heading.FindAllStringSubmatch(page, -1) {
		plain := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(m[1]), "")
		all = append(all, strings.ReplaceAll(plain, " ", "-"))
	}
	return all
}
