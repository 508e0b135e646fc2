package search

import (
	"bytes"
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/aee-v2x/aee/pkg/aee"
)

// helloChunk is how many hellos one core takes at a time.
const helloChunk = 64

// verifyHellos tries the signatures of each hello until one verifies. An honest
// sender has one, so the first round settles nearly all.
func (s *search) verifyHellos(ctx context.Context, candidates []*candidate) error {
	var pending []*hello
	for _, c := range candidates {
		pending = append(pending, c.hellos...)
	}
	for _, h := range pending {
		// The order of the files must not decide which one a case is filed on.
		slices.SortFunc(h.signatures, bytes.Compare)
	}
	for each := 1; len(pending) > 0; each = helloChunk {
		err := inParallel(ctx, slices.Collect(slices.Chunk(pending, helloChunk/each)), func(chunk []*hello) error {
			return trySignatures(chunk, each)
		})
		if err != nil {
			return err
		}
		pending = slices.DeleteFunc(pending, func(h *hello) bool { return h.sender != nil || len(h.signatures) == 0 })
	}
	return nil
}

// trySignatures uses up the next so many signatures of each hello.
func trySignatures(hellos []*hello, each int) error {
	var batch []aee.GroupSignedMessage
	var of []*hello
	for _, h := range hellos {
		event, err := h.event.open()
		if err != nil {
			return err
		}
		n := min(each, len(h.signatures))
		for _, signature := range h.signatures[:n] {
			batch, of = append(batch, aee.GroupSignedMessage{Event: event, Signature: signature}), append(of, h)
		}
		h.signatures = h.signatures[n:]
	}
	senders, verdicts := aee.VerifyGroupBatch(batch)
	for i, h := range of {
		if verdicts[i] == nil && h.sender == nil {
			h.sender = senders[i]
		}
	}
	return nil
}

// inParallel does the jobs on every core, and stops at an error.
func inParallel[T any](ctx context.Context, jobs []T, do func(T) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, job := range jobs {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return do(job)
		})
	}
	return group.Wait()
}
