// Package workdir is a test's directory, in which other people's programs make
// files for it and judge its own.
package workdir

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

// A Dir lasts as long as its test.
type Dir struct {
	t    testing.TB
	root string
}

// New makes an empty directory.
func New(t testing.TB) Dir { return Dir{t, t.TempDir()} }

// Path returns where a file is.
func (d Dir) Path(name string) string { return filepath.Join(d.root, name) }

// Read returns a file's content.
func (d Dir) Read(name string) []byte { return must.Get(os.ReadFile(d.Path(name))) }

// Write puts the parts in a file, and returns its path.
func (d Dir) Write(name string, parts ...[]byte) string {
	var data []byte
	for _, part := range parts {
		data = append(data, part...)
	}
	must.Do(os.WriteFile(d.Path(name), data, 0o600))
	return d.Path(name)
}

// Command prepares a command line, whose words are parted by spaces.
func (d Dir) Command(line string) *exec.Cmd {
	d.t.Helper()
	words := strings.Fields(line)
	cmd := exec.CommandContext(d.t.Context(), pgtest.Program(d.t, words[0]), words[1:]...)
	cmd.Dir = d.root
	return cmd
}

// Run runs a command line that must succeed, and returns what it printed.
func (d Dir) Run(line string) string {
	d.t.Helper()
	out, err := d.Command(line).CombinedOutput()
	if err != nil {
		d.t.Fatalf("%s: %v\n%s", line, err, out)
	}
	return string(out)
}
