package trustee

import (
	"context"
	"errors"
	"fmt"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
)

const (
	// maxPages bounds the orders of one poll, at 32 to a page.
	maxPages = 1000
	// maxPollAge is how long a poll that succeeded keeps the trustee ready. By
	// answering slowly, an opener can keep the next one from ending.
	maxPollAge = 5 * time.Minute
)

// A pollResult is how and when a poll ended.
type pollResult struct {
	at  time.Time
	err error
}

// run polls until ctx ends.
func (s *service) run(ctx context.Context) {
	ticker := time.NewTicker(s.PollInterval)
	defer ticker.Stop()
	for {
		s.reload()
		err := s.poll(ctx)
		if ctx.Err() != nil {
			return
		}
		s.metrics.polled(s.Now(), err)
		s.publish(err)
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// publish shows how a poll has gone. It logs a failure once, however long it lasts.
func (s *service) publish(err error) {
	s.report()
	switch last := s.lastPoll.Swap(&pollResult{s.Now(), err}).err; {
	case err == nil && last != nil:
		s.Logger.Info("following the log", "origin", s.state.head.Origin, "entries", s.state.head.Tree.N)
	case err != nil && (last == nil || err.Error() != last.Error()):
		s.Logger.Error("the poll failed", "error", err)
	}
}

func (s *service) ready(context.Context) error {
	last := s.lastPoll.Load()
	if last.err == nil && s.Now().Sub(last.at) > maxPollAge {
		return fmt.Errorf("no poll has ended since %s, so the opener answers very slowly", text.Time(last.at))
	}
	return last.err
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
