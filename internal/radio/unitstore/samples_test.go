package unitstore

import (
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

var (
	sampleKeys = map[string]*[32]byte{"plain": nil, "encrypted": (*[32]byte)([]byte("a sample key, not a real secret!"))}
	sampleUsed = Used{
		Spans: []Span{{1_800_000_000_000, 1_800_001_200_000}, {1_800_003_000_000, 1_800_003_600_000}},
		Last:  1_800_003_599_900, Reused: true, Announced: Span{1_800_003_600_000, 1_800_004_200_000},
	}
)

// The samples have every member of the record of used slots. Never write them again.
func TestStoredUsedSlotsOpen(t *testing.T) {
	for name, key := range sampleKeys {
		dir := t.TempDir()
		must.Succeed(t, os.CopyFS(dir, os.DirFS("testdata/v2/"+name)))
		store := must.Get(Open(dir, key))
		if diff := cmp.Diff(sampleUsed, must.Get(store.Used())); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
		must.Succeed(t, store.Close())
	}
}
