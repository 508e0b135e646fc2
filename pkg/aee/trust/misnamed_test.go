package trust_test

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// groupAnd loads a directory that holds a group and one other file.
func groupAnd(t *testing.T, name string) *trust.Directory {
	dir := t.TempDir()
	must.Succeed(t, os.WriteFile(filepath.Join(dir, "group.pem"), must.Get(os.ReadFile("../testdata/v1/group.pem")), 0o644))
	must.Succeed(t, os.WriteFile(filepath.Join(dir, name), []byte("text"), 0o644))
	return must.Get(trust.Load(dir))
}

func TestNearMissesAreNamed(t *testing.T) {
	for _, name := range []string{
		"log.pub.txt", "LOG.PUB.TXT", "log (1).pub", "log - Copy.pub", "log.pub ", "log_pub", "logpub", "log.pem", "log.txt", "log", "opener-log.pub",
		"quorum.pem", "quorums.pem.txt", "device_roots.pem", "device-root.crt", "approver-roots.cer",
	} {
		if err := groupAnd(t, name).Check(); !errors.Is(err, trust.ErrIncomplete) || !strings.Contains(err.Error(), strconv.Quote(name)) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	for _, name := range []string{"README.txt", "judge.log", "catalog.pub", "log.key", "opener.pub", "staff-roots.pem", ".DS_Store", "1"} {
		if err := groupAnd(t, name).Check(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestDamagedQuorumsStopOnlyThoseWhoAsk(t *testing.T) {
	if err := groupAnd(t, "quorums.pem").Check(); !errors.Is(err, trust.ErrIncomplete) || !strings.Contains(err.Error(), "quorums.pem") {
		t.Errorf("got %v", err)
	}
}
