package trustee

import (
	"context"
	"errors"
	"fmt"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
)

// maxPages bounds the orders of one poll, at 32 to a page.
const maxPages = 1000

// run polls until ctx ends. It logs a failure once, however long it lasts.
func (s *service) run(ctx context.Context) {
	ticker := time.NewTicker(s.PollInterval)
	defer ticker.Stop()
	for {
		s.reload()
		err := s.poll(ctx)
		if ctx.Err() != nil {
			return
		}
		s.report()
		s.metrics.polled(s.Now(), err)
		switch last := *s.lastPoll.Swap(&err); {
		case err == nil && last != nil:
			s.Logger.InfoContext(ctx, "following the log", "origin", s.state.head.Origin, "entries", s.state.head.Tree.N)
		case err != nil && (last == nil || err.Error() != last.Error()):
			s.Logger.ErrorContext(ctx, "the poll failed", "error", err)
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// poll answers every order, and cosigns. One order's trouble holds no other up.
func (s *service) poll(ctx context.Context) error {
	if err := s.state.refresh(); err != nil {
		return err
	}
	earlier, failed := s.outcomes, error(nil)
	s.outcomes = map[OrderID]outcome{}
	for page, token := 0, ""; page == 0 || token != ""; page++ {
		if page == maxPages {
			failed = fmt.Errorf("the opener lists more than %d pages of orders, and the rest must wait", maxPages)
			break
		}
		// The orders come first, so that the log is no older than they are.
		listed, err := s.files.opener().ListOrders(ctx, &aeev1.ListOrdersRequest{PageToken: token})
		if err == nil {
			err = s.follow(ctx)
		}
		if err != nil && !errors.Is(err, errHalted) {
			s.outcomes = earlier
			return err
		}
		for _, offered := range listed.GetOrders() {
			if err := s.answer(ctx, offered, earlier); failed == nil {
				failed = err
			}
		}
		token = listed.GetNextPageToken()
	}
	if halt := s.state.halt; halt != nil {
		return halt.haltError()
	}
	return errors.Join(failed, s.closeEnded(), s.cosign(ctx))
}
