package files

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestStampsShowEachChange(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "roots.pem")
	for _, step := range []struct {
		what    string
		do      func() error
		changes bool
	}{
		{"nothing to a missing file", func() error { return nil }, false},
		{"creating", func() error { return Create(path, []byte("a"), 0o600) }, true},
		{"a subdirectory", func() error { return os.Mkdir(filepath.Join(dir, "old"), 0o700) }, false},
		{"growing", func() error { return os.WriteFile(path, []byte("ab"), 0o600) }, true},
		{"replacing at the same size", func() error { return Replace(path, []byte("cd"), 0o600) }, true},
		{"removing", func() error { return os.Remove(path) }, true},
	} {
		file, all := Stamp(path), StampDir(dir)
		must.Succeed(t, step.do())
		if file.Equal(Stamp(path)) == step.changes || all.Equal(StampDir(dir)) == step.changes {
			t.Errorf("%s: want a change to be %t", step.what, step.changes)
		}
	}
}
