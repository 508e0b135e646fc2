package trustee

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// cosignInterval is how often a log that is still is cosigned again.
const cosignInterval = 30 * time.Second

var errHalted = errors.New("the trustee has halted")

func (r *Record) haltError() error {
	return fmt.Errorf("%w: %s. %s", errHalted, r.Detail, r.Remedy())
}

// Remedy says what the operator can do about a halt.
func (r *Record) Remedy() string {
	switch r.Cause {
	case CauseRestart:
		return "Confirm the restart with the opener's operator and an auditor, by another channel, and only then run `aee-trustee accept-restart " + r.head().Origin + "`"
	case CauseFinding:
		return "Tell the auditors. No share can be given on this log, so the opener's operator must restart it"
	default:
		return "Tell the auditors, and keep the state directory, which has both signed heads. After a restore, the opener's operator must restart the log"
	}
}

// follow is the first check, and half of the sixth. It fails with errHalted, until
// the operator acts, even if the opener goes back to a log that would pass.
func (s *service) follow(ctx context.Context) error {
	if s.state.halt != nil {
		return s.awaitRestart(ctx)
	}
	if accepted := s.state.accepted; accepted != nil && restarts(accepted.head()) > restarts(s.state.head) {
		if err := s.state.store(accepted.head(), []byte(accepted.Checkpoint)); err != nil {
			return err
		}
		s.Logger.WarnContext(ctx, "abandoning the old log, as the operator has accepted its restart", "origin", s.state.head.Origin, "orders_lost", len(s.state.lost))
		s.follower = audit.NewFollower(s.state.head)
	}
	signed, err := s.follower.Advance(ctx, s.files.log(), s.files.trust.LogKeys())
	switch {
	case errors.Is(err, audit.ErrRestarted):
		return s.examineRestart(ctx)
	case errors.Is(err, audit.ErrFinding):
		return s.halt(Record{Cause: CauseFinding, Detail: err.Error(), Checkpoint: string(signed)})
	case err != nil:
		return s.haltIfFalse(err)
	}
	return s.state.store(s.follower.Head(), signed)
}

func (s *service) haltIfFalse(err error) error {
	if proof, ok := errors.AsType[*audit.HistoryError](err); ok {
		return s.halt(Record{Cause: CauseFork, Detail: err.Error(), Checkpoint: string(proof.Served)})
	}
	return err
}

func (s *service) halt(why Record, lost ...Record) error {
	why.Event = Halted
	if err := s.state.add(append(lost, why)...); err != nil {
		return fmt.Errorf("journalling a halt (%s): %w", why.Detail, err)
	}
	for _, r := range lost {
		s.Logger.Error("a restart of the log has lost an order that was served", "order", r.Order.ID, "case", r.Order.Case, "warrant", r.Order.Warrant)
	}
	s.publish(why.haltError()) // at once, since the opener decides when the poll ends
	return errHalted
}

// awaitRestart looks, while halted, for the one thing that can take a halt's place.
func (s *service) awaitRestart(ctx context.Context) error {
	signed, err := s.files.log().Checkpoint(ctx)
	if err != nil {
		return err
	}
	head, err := merklelog.OpenCheckpoint(signed, s.files.trust.LogKeys())
	if err == nil && restarts(head) > max(restarts(s.state.head), restarts(s.state.halt.head())) {
		return s.examineRestart(ctx)
	}
	return errHalted
}

// examineRestart audits the new log and what survives of the old, so that the
// operator decides knowing which of this trustee's orders it has lost.
func (s *service) examineRestart(ctx context.Context) error {
	config := audit.Config{Keys: s.files.trust.LogKeys(), Last: s.state.head, Now: s.Now()}
	for _, o := range s.state.served {
		config.Others = append(config.Others, o.approvedIn())
	}
	report, err := audit.Run(ctx, s.files.log(), config)
	if err != nil {
		return s.haltIfFalse(err)
	}
	var breaks []string
	for _, f := range report.Findings {
		if _, n := merklelog.SplitOrigin(f.Origin); f.Index == 0 && n > restarts(s.state.head) {
			breaks = append(breaks, f.Text)
		}
	}
	if len(breaks) == 0 {
		return errors.New("the opener has served a restarted log, and then the old one again")
	}
	var lost []Record
	for _, o := range s.state.served {
		if !o.lost && !report.Holds(o.approvedIn()) {
			lost = append(lost, Record{Event: Lost, Order: o.Order})
		}
	}
	slices.SortFunc(lost, func(a, b Record) int { return cmp.Compare(a.Order.Entries, b.Order.Entries) })
	return s.halt(Record{Cause: CauseRestart, Detail: strings.Join(breaks, "; "), Checkpoint: string(report.Signed)}, lost...)
}

// cosigned is the last cosignature that the opener took.
type cosigned struct {
	head merklelog.Checkpoint
	at   time.Time
}

// cosign vouches that every share so far was for a case in the stored head.
func (s *service) cosign(ctx context.Context) error {
	now := s.Now()
	if s.cosigned.head == s.state.head && now.Sub(s.cosigned.at).Abs() < cosignInterval {
		return nil
	}
	signed, err := merklelog.Cosign(s.state.signed, s.files.name, s.files.key, now)
	if err == nil {
		_, err = s.files.opener().SubmitCosignature(ctx, &aeev1.SubmitCosignatureRequest{Checkpoint: signed})
	}
	if err != nil {
		return fmt.Errorf("cosigning: %w", err)
	}
	s.cosigned = cosigned{s.state.head, now}
	return nil
}
