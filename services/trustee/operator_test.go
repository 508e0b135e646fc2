package trustee_test

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/services/trustee"
)

func TestTheDailyLimit(t *testing.T) {
	w := newWorld(t)
	w.config.DailyLimit = 2
	first := w.offer()
	w.start().wantShare(first, true)
	w.do(func() { clear(w.shares) }) // an order that is asked for again counts once
	w.advance(12 * time.Hour)
	second, third, fourth := w.offer(), w.offer(), w.offer()
	w.wantShare(first, true)
	w.wantShare(second, true)

	// Neither a new start nor a clock that is set back lifts the limit.
	w.advance(-13 * time.Hour)
	w.start().wantShare(third, false)
	w.advance(13 * time.Hour)
	w.wantMetric(`aee_trustee_orders_waiting{cause="limit"}`, 2)

	must.Succeed(t, w.operator().Agree(must.Get(w.operator().Find(strings.ToLower(third.GetCaseId())))))
	w.wantShare(third, true)
	w.wantMetric("aee_trustee_orders_last_day", 3)
	w.advance(13 * time.Hour)
	w.wantShare(fourth, false) // the agreed one counts
	w.advance(12 * time.Hour)
	w.wantShare(fourth, true)
	if served := w.journal(trustee.Served); len(served) != 4 {
		t.Errorf("the journal has %d orders served", len(served))
	}
}

func TestAPersonConfirmsEachOrder(t *testing.T) {
	w := newWorld(t)
	w.config.ConfirmEach = true
	agreed, declined, stopped := w.offer(), w.offer(), w.offer()
	w.start().wantShare(agreed, false)
	if waiting := w.operator().Status().Waiting; len(waiting) != 3 || waiting[0].Order.Warrant != "W-1" || len(waiting[0].Order.Approvers) != 1 {
		t.Fatalf("waiting: %+v", waiting)
	}

	w.stop()
	operator := w.operator()
	order := must.Get(operator.Find(hex.EncodeToString(agreed.GetId())[:trustee.OrderDigits]))
	must.Succeed(t, operator.Agree(order))
	must.Succeed(t, operator.Decline(must.Get(operator.Find(declined.GetCaseId())), "no such warrant"))
	must.Succeed(t, operator.Agree(must.Get(operator.Find(stopped.GetCaseId()))))
	w.do(func() { w.decide(stopped, "judge-2", false) })

	w.config.ConfirmEach = false // a no outlasts the mode
	w.start().wantShare(agreed, true)
	w.wantShare(declined, false)
	w.wantShare(stopped, false)
	w.do(func() {
		if told := w.withheld[string(declined.GetId())]; !strings.Contains(told, "no such warrant") {
			t.Errorf("the opener was told %q", told)
		}
	})
	if closed := w.journal(trustee.Closed); len(closed) != 1 || closed[0].Detail != "the case was stopped" {
		t.Errorf("closed: %+v", closed)
	}
	if err := operator.Decline(order, "too late"); err == nil || !strings.Contains(err.Error(), "has been served") {
		t.Errorf("declining a served order: %v", err)
	}
	if _, err := w.operator().Find("0123456789abcdef"); err == nil {
		t.Error("an order was found that never waited")
	}
}
