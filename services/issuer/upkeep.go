package issuer

import (
	"context"
	"fmt"
	"slices"
	"time"

	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
)

const (
	upkeepInterval = 5 * time.Second
	upkeepTimeout  = time.Minute
	// spareEpochs get their partitions before they are on offer, so that no
	// vehicle waits for one.
	spareEpochs = 2
)

// settle readies the database for this replica's first call.
func (s *service) settle(ctx context.Context) error {
	if err := s.store.db.Require(ctx, issuerschema.Schema); err != nil {
		return err
	}
	for _, g := range s.calendar.groups {
		var err error
		if g.number, err = s.store.numberGroup(ctx, g.Group); err != nil {
			return fmt.Errorf("recording group %s: %w", g.ID(), err)
		}
	}
	outside, err := s.store.groupsOutside(ctx, s.calendar.trusted)
	if err != nil {
		return fmt.Errorf("reading the groups: %w", err)
	}
	for _, id := range outside {
		s.logger.WarnContext(ctx, "the database has served a group that the trust directory lacks; "+lacksGroupRemedy, "group", id.String())
	}
	return s.upkeep(ctx)
}

// keepUp repeats the upkeep until ctx ends. Every replica does, so none is special.
func (s *service) keepUp(ctx context.Context) {
	ticker := time.NewTicker(upkeepInterval)
	defer ticker.Stop()
	for warned := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if err := s.upkeep(ctx); err != nil && ctx.Err() == nil {
				s.logger.WarnContext(ctx, "upkeep failed", "error", err)
			}
			changed := s.groupsChanged()
			if changed && !warned {
				s.logger.WarnContext(ctx, "group.pem has changed or cannot be read; new groups take a restart, so run `aee-issuer check` and restart")
			}
			warned = changed
		}
	}
}

func (s *service) upkeep(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, upkeepTimeout)
	defer cancel()
	now := s.now()
	if err := s.store.beat(ctx, now); err != nil {
		return fmt.Errorf("writing the heartbeat: %w", err)
	}
	_, err := s.prepare(ctx, now)
	return err
}

// prepare gives the coming epochs their partitions, and returns those epochs.
func (s *service) prepare(ctx context.Context, now time.Time) ([]period, error) {
	var prepared []period
	for _, p := range s.calendar.next(now, 1+s.calendar.ahead+spareEpochs) {
		dropped, err := s.store.addEpoch(ctx, p)
		if err != nil {
			return nil, fmt.Errorf("preparing epoch %d of group %s: %w", p.epoch, p.group.ID(), err)
		}
		if dropped { // so this clock or retention's was wrong
			s.logger.ErrorContext(ctx, "retention has dropped an epoch that is not over", "group", p.group.ID(), "epoch", p.epoch)
			continue
		}
		prepared = append(prepared, p)
	}
	s.prepared.Store(&prepared)
	return prepared, nil
}

// ensurePrepared catches up if the clock has outrun the upkeep.
func (s *service) ensurePrepared(ctx context.Context, now time.Time, g *group, epochs span) error {
	ready := func(prepared []period) bool {
		return slices.Contains(prepared, period{g, epochs.first}) && slices.Contains(prepared, period{g, epochs.last})
	}
	if ready(*s.prepared.Load()) {
		return nil
	}
	if prepared, err := s.prepare(ctx, now); err != nil || ready(prepared) {
		return err
	}
	return errEpochDropped
}
