package trustee

import (
	"context"
	"fmt"
	"slices"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	// maxDailyRefusals keeps an opener from filling the disk. More are logged and counted.
	maxDailyRefusals = 1000
	maxAnswer        = 500 // bytes, as the opener takes them
	maxCaseID        = 64
)

// An outcome is what a poll made of an order that it gave no share for.
type outcome struct {
	reason string
	told   bool // the opener has the reason
}

// answer gives a share for an order, or tells the opener why not. earlier is what
// the poll before made of each order.
func (s *service) answer(ctx context.Context, offered *aeev1.Order, earlier map[OrderID]outcome) error {
	id := OrderID(order.ID(offered.GetFiling().GetOrigin(), offered.GetFiling().GetEntry()))
	last := earlier[id]
	withhold := func(reason string) (err error) {
		if reason != last.reason || !last.told {
			_, err = s.files.opener().WithholdShare(ctx, &aeev1.WithholdShareRequest{OrderId: offered.GetId(), Reason: clip(reason, maxAnswer)})
		}
		s.outcomes[id] = outcome{reason, err == nil}
		return unlessEnded(err)
	}
	if halt := s.state.halt; halt != nil {
		return withhold("halted until its operator acts: " + halt.Detail)
	}
	// An order that is known to need the operator is not verified at every poll.
	if cause := s.waitsOn(id); s.declined(id) || cause != "" && s.state.waiting[id] != nil && s.state.waiting[id].Cause == cause {
		return withhold(s.whyWaiting(id))
	}

	s.reload()
	lawful, refused := s.check(offered)
	if refused != nil {
		if s.excused(offered.GetCaseId()) {
			return nil
		}
		reason := "refused: " + refused.why.Error()
		if reason != last.reason {
			if err := s.refuse(ctx, id, offered.GetCaseId(), refused); err != nil {
				return err
			}
		}
		return withhold(reason)
	}

	switch served, err := s.admit(ctx, lawful); {
	case err != nil:
		return err
	case !served:
		return withhold(s.whyWaiting(id))
	}
	share, err := lawful.key.Share(lawful.sender, aee.OrderID(id))
	if err != nil {
		return err
	}
	if _, err = s.files.opener().SubmitShare(ctx, &aeev1.SubmitShareRequest{OrderId: id[:], Share: share.Bytes()}); err == nil {
		s.metrics.shares.Inc()
	}
	return unlessEnded(err)
}

// excused lets an opener offer a case once after its end, which may have come since
// it was listed, as when other trustees were quicker.
func (s *service) excused(caseID string) bool {
	logged, found := s.follower.Case(caseID)
	if !found || s.overtaken[caseID] || logged.Ended == "" && s.Now().Before(logged.Expires) {
		return false
	}
	s.overtaken[caseID] = true
	return true
}

func unlessEnded(err error) error {
	if fault.Is(err, aeev1.OpenerReason_OPENER_REASON_UNKNOWN_ORDER) {
		return nil
	}
	return err
}

// waitsOn is the fifth check. It returns why an order needs the operator, or nothing.
func (s *service) waitsOn(id OrderID) Cause {
	switch decision := s.state.decisions[id]; {
	case s.state.served[id] != nil, decision != nil && decision.Event == Agreed:
		return ""
	case s.ConfirmEach:
		return CauseConfirmation
	case inLastDay(s.state.servedAt, s.Now()) >= s.DailyLimit:
		return CauseLimit
	}
	return ""
}

func (s *service) declined(id OrderID) bool {
	decision := s.state.decisions[id]
	return decision != nil && decision.Event == Declined
}

func (s *service) whyWaiting(id OrderID) string {
	switch {
	case s.declined(id):
		return "declined by its operator: " + s.state.decisions[id].Detail
	case s.ConfirmEach:
		return "waiting for its operator, who confirms each order"
	default:
		return fmt.Sprintf("waiting for its operator, since it has reached its limit of %d orders in 24 hours", s.DailyLimit)
	}
}

// admit is the fifth check and the rest of the sixth, under the journal's lock,
// so that the operator's word cannot come between them.
func (s *service) admit(ctx context.Context, o *lawfulOrder) (served bool, err error) {
	var records []Record
	err = s.state.update(func() ([]Record, error) {
		switch cause, before := s.waitsOn(o.ID), s.state.served[o.ID]; {
		case s.declined(o.ID):
		case cause != "":
			records = []Record{{Event: Waiting, Order: o.Order, Cause: cause}}
		case before == nil || !slices.Contains(before.quorums, o.Quorum):
			records, served = []Record{{Event: Served, Order: o.Order}}, true
		default:
			served = true // again, since the first share did not arrive
		}
		return records, nil
	})
	if err != nil {
		return false, err
	}
	s.report()
	if len(records) > 0 && served {
		s.Logger.InfoContext(ctx, "serving an order", "order", o.ID, "case", o.Case)
	} else if len(records) > 0 {
		s.Logger.WarnContext(ctx, "an order waits for you; see `aee-trustee pending`", "order", o.ID, "case", o.Case, "cause", records[0].Cause)
	}
	return served, nil
}

func (s *service) refuse(ctx context.Context, id OrderID, claimedCase string, r *refusal) error {
	record := Record{Event: Refused, Order: &Order{ID: id, Case: clip(claimedCase, maxCaseID)}, Cause: r.check, Detail: clip(r.why.Error(), 2*maxAnswer)}
	known := s.state.refusals[refusalKey(&record)]
	journalled := known || inLastDay(s.state.refusedAt, s.Now()) < maxDailyRefusals
	s.metrics.refusals.WithLabelValues(string(r.check)).Inc()
	s.Logger.ErrorContext(ctx, "refusing an order", "order", id, "case", record.Order.Case, "check", r.check, "why", record.Detail, "journalled", journalled)
	if known || !journalled {
		return nil
	}
	return s.state.add(record)
}

// closeEnded takes the orders whose cases have ended off the operator's hands.
func (s *service) closeEnded() error {
	var closed []Record
	for _, open := range []map[OrderID]*Record{s.state.waiting, s.state.decisions} {
		for _, r := range open {
			var how string
			switch logged, _ := s.follower.Case(r.Order.Case); {
			case r.Order.Origin != s.state.head.Origin:
				how = "the log was restarted"
			case logged.Ended != "":
				how = "the case was " + string(logged.Ended)
			case r.Event != Declined && !s.Now().Before(r.Order.Expires): // a clock that is set back must not undo a no
				how = "the case expired"
			default:
				continue
			}
			closed = append(closed, Record{Event: Closed, Order: r.Order, Detail: how})
		}
	}
	if len(closed) == 0 {
		return nil
	}
	return s.state.add(closed...)
}

// clip makes the opener's text one printable line of at most so many bytes.
func clip(s string, most int) string {
	const mark = "…"
	if s = text.Printable(s); len(s) > most {
		return strings.ToValidUTF8(s[:most-len(mark)], "") + mark
	}
	return s
}
