package audit

import (
	"context"
	"errors"
	"slices"
	"testing"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

var errCutOff = errors.New("cut off")

// A metered opener serves only so many more pages.
type metered struct {
	opener
	pages int
}

func (m *metered) Entries(ctx context.Context, origin string, start int64) ([][]byte, error) {
	if m.pages--; m.pages < 0 {
		return nil, errCutOff
	}
	return m.opener.Entries(ctx, origin, start)
}

func TestAFollowerReadsEachEntryOnce(t *testing.T) {
	leaves, f := slices.Concat(filings("A", 5), encode(lawful()[:3]...)), NewFollower(merklelog.Checkpoint{})
	must.Get(f.Advance(t.Context(), &metered{serving(leaves[:2]), 1}, keys))
	must.Get(f.Advance(t.Context(), &metered{serving(leaves[:2]), 0}, keys))
	if _, err := f.Advance(t.Context(), &metered{serving(leaves), 2}, keys); !errors.Is(err, errCutOff) {
		t.Fatal(err)
	}
	if _, found := f.Case("C"); found {
		t.Error("a case is known from entries that no head has vouched for")
	}
	must.Get(f.Advance(t.Context(), &metered{serving(leaves), 1}, keys))
	if c, _ := f.Case("C"); c.Approved != head(first, leaves) || c.Filing != tlog.RecordHash(leaves[5]) || !slices.Equal(c.Approvers, []string{"one", "two"}) {
		t.Errorf("the case is %+v", c)
	}
}

func TestAFollowerGoesNoFurtherOnABadLog(t *testing.T) {
	leaves, other := filings("A", 6), filings("B", 6)
	stored := head(first, leaves[:4])
	for _, test := range []struct {
		source opener
		want   error
	}{
		{serving(leaves), nil},
		{serving(other[:4]), ErrForked},
		{serving(other), ErrForked},
		{serving(leaves[:3]), ErrDropped},
		{opener{sign(first, leaves), serving(slices.Concat(leaves[:4], other[4:])).logs}, ErrChanged},
		{serving(slices.Concat(leaves[:4], leaves[:1])), ErrFinding},
		{restarted(sign(first, leaves), sign(first, leaves), leaves), ErrRestarted},
	} {
		running := NewFollower(merklelog.Checkpoint{})
		must.Get(running.Advance(t.Context(), serving(leaves[:4]), keys))
		for _, f := range []*Follower{running, NewFollower(stored)} {
			for range 2 {
				_, err := f.Advance(t.Context(), test.source, keys)
				_, found := f.Case("A0")
				if !errors.Is(err, test.want) || found != (err == nil) || (f.Head() == stored) == (err == nil) {
					t.Errorf("got %v at %v, want %v", err, f.Head(), test.want)
				}
			}
		}
	}
}
