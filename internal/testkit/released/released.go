// Package released builds the programs of the first release from the history, so
// that a test can run them beside today's.
package released

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/gofrs/flock"

	"github.com/aee-v2x/aee/internal/testkit/compat"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

const commit = "b60451adad64b2fdd56dd3406404d26dc47f2d9c"

// Programs returns a directory with the release's aee, aee-issuer and aee-opener.
func Programs(t testing.TB) string {
	t.Helper()
	return filepath.Join(Source(t), "bin")
}

// Source returns the release's files, which a test must not change. They are
// unpacked and built once, and kept in the user's cache. In a checkout without the
// history the test is skipped, or fails if CI is set.
func Source(t testing.TB) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = t.TempDir()
	}
	dir := filepath.Join(cache, "aee-released", commit)
	must.Succeed(t, os.MkdirAll(dir, 0o700))
	lock := flock.New(filepath.Join(dir, "lock")) // other packages' tests may be building too
	must.Succeed(t, lock.Lock())
	defer lock.Close()

	source := filepath.Join(dir, "checkout")
	if _, err := os.Stat(filepath.Join(source, "bin")); !errors.Is(err, fs.ErrNotExist) {
		must.Succeed(t, err)
		return source
	}
	archive, err := run(compat.Root(t), nil, pgtest.Program(t, "git"), "archive", commit)
	if err != nil {
		if os.Getenv("CI") == "" {
			t.Skipf("the first release is not in this checkout's history: %v", err)
		}
		t.Fatalf("CI needs the whole history, for the first release: %v", err)
	}
	must.Succeed(t, build(archive, pgtest.Program(t, "tar"), source))
	return source
}

// build leaves source's bin either complete or absent.
func build(archive []byte, tar, source string) error {
	if err := errors.Join(os.RemoveAll(source), os.Mkdir(source, 0o700)); err != nil {
		return err
	}
	if _, err := run(source, archive, tar, "-xf", "-"); err != nil {
		return err
	}
	if _, err := run(source, nil, "go", "build", "-buildvcs=false", "-o", "built/", "./cmd/aee", "./cmd/aee-issuer", "./cmd/aee-opener"); err != nil {
		return err
	}
	return os.Rename(filepath.Join(source, "built"), filepath.Join(source, "bin"))
}

func run(dir string, input []byte, program string, args ...string) ([]byte, error) {
	var complaints bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = dir, bytes.NewReader(input), &complaints
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", cmd, err, &complaints)
	}
	return out, nil
}
