// Package search finds the tracks in a recording. A recording is evidence after
// the fact, so neither the order of its frames nor its clock decides anything: a
// message is a sender's if that sender's hello verifies anywhere in it, the event
// signature holds, and the signed time is inside the event.
//
// The recording is read twice. The first reading learns which events and senders
// there are, and the second keeps only the frames that the query may need. Only
// those are verified, and nothing unverified is returned.
package search

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A Step is a part of the work.
type Step string

// The steps, in order. The first two count bytes, and the last messages.
const (
	Reading   Step = "reading"
	Selecting Step = "selecting"
	Verifying Step = "verifying"
)

// Progress is told how far a step has come. The total is 0 if it is not known.
type Progress func(step Step, done, total int64)

// A search is the state that one step leaves for the next.
type search struct {
	Query
	groups    *aee.Groups
	recording *recording.Recording
	progress  Progress
	result    *Result
}

// Tracks returns the senders that match a query, each with its track. progress may be nil.
func Tracks(ctx context.Context, groups *aee.Groups, r *recording.Recording, q Query, progress Progress) (*Result, error) {
	if progress == nil {
		progress = func(Step, int64, int64) {}
	}
	defer r.Keep()()
	s := &search{q, groups, r, progress, &Result{query: q, LeftOut: map[Reason]int{}}}

	index, err := s.index(ctx)
	if err != nil {
		return nil, err
	}
	candidates, err := s.gather(ctx, index)
	if err != nil {
		return nil, err
	}
	if err := s.checkLimit(candidates); err != nil {
		return nil, err
	}
	if err := s.verify(ctx, candidates); err != nil {
		return nil, err
	}
	slices.SortFunc(s.result.Senders, func(a, b *Sender) int {
		firstA, _ := a.Track.Span()
		firstB, _ := b.Track.Span()
		return cmp.Or(firstA.Compare(firstB), compareTokens(a, b))
	})
	return s.result, nil
}

func compareTokens(a, b *Sender) int {
	tokenA, tokenB := a.Token(), b.Token()
	return bytes.Compare(tokenA[:], tokenB[:])
}

// read passes each frame of the recording to take. Rows that cannot be read are
// counted, unless there are no others.
func (s *search) read(ctx context.Context, step Step, take func(recording.Frame)) error {
	s.recording.Progress = func(done, total int64) { s.progress(step, done, total) }
	r := s.result
	r.BadRows, r.FirstBadRow = 0, nil
	for frame, err := range s.recording.Frames(ctx) {
		if err == nil {
			take(frame)
			continue
		}
		if _, isRow := errors.AsType[capture.RowError](err); !isRow {
			return err
		}
		r.BadRows++
		r.FirstBadRow = cmp.Or(r.FirstBadRow, err)
	}
	if r.Contents = s.recording.Contents(); r.Contents.Frames == 0 {
		return r.FirstBadRow
	}
	return nil
}
