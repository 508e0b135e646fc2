package trustee_test

import (
	"bytes"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/services/trustee"
)

func (w *world) wantHalt(cause trustee.Cause, why string) {
	w.t.Helper()
	if halt := w.operator().Status().Halt; halt == nil || halt.Cause != cause || !strings.Contains(halt.Detail, why) {
		w.t.Fatalf("the halt is %+v, want %q", halt, why)
	}
	w.wantMetric(`aee_trustee_halted{cause="`+string(cause)+`"}`, 1)
	ready, _ := w.ops("/readyz")
	if alive, _ := w.ops("/healthz"); ready == http.StatusOK || alive != http.StatusOK {
		w.t.Errorf("/readyz answers %d, and /healthz %d", ready, alive)
	}
}

func TestItCosignsTheHeadThatItHasStored(t *testing.T) {
	w := newWorld(t).start()
	own := kit.Quorum.Trustees()[0]
	for _, change := range []func(){func() { w.offer() }, func() { w.advance(time.Minute) }, func() { w.offer() }} {
		change()
		w.settle()
		w.do(func() {
			at, err := merklelog.CosignedAt(w.cosigned, own.Name, own.Key[:])
			stored := must.Get(os.ReadFile(w.inState("head.checkpoint")))
			if err != nil || !at.Equal(w.now()) || !bytes.HasPrefix(w.cosigned, stored) || !bytes.Equal(stored, w.sign()) {
				t.Errorf("cosigned %q at %v (%v), and stored %q", w.cosigned, at, err, stored)
			}
			if w.leavesRead != len(w.logs[w.origin]) {
				t.Errorf("%d entries were read of %d", w.leavesRead, len(w.logs[w.origin]))
			}
		})
	}
	if status, _ := w.ops("/readyz"); status != http.StatusOK {
		t.Errorf("/readyz answers %d", status)
	}
}

func TestABadLogHaltsItUntilTheOperatorActs(t *testing.T) {
	for name, test := range map[string]struct {
		spoil func(w *world, stopped *aeev1.Order)
		cause trustee.Cause
		why   string
	}{
		"the stop is dropped": {func(w *world, _ *aeev1.Order) { w.logs[w.origin] = w.logs[w.origin][:2] }, trustee.CauseFork, "dropped"},
		"the stop is replaced": {func(w *world, _ *aeev1.Order) {
			w.logs[w.origin] = w.logs[w.origin][:2]
			w.approved(senders[0], "judge-1")
		}, trustee.CauseFork, "forked"},
		"the case is approved again": {func(w *world, o *aeev1.Order) { w.decide(o, "judge-3", true) }, trustee.CauseFinding, "after the case was stopped"},
	} {
		for _, when := range []string{"running", "down"} {
			t.Run(name+" while it is "+when, func(t *testing.T) {
				w := newWorld(t)
				stopped := w.offer()
				var honest [][]byte
				w.do(func() { w.decide(stopped, "judge-2", false); honest, w.orders = slices.Clone(w.logs[w.origin]), nil })
				if w.start(); when == "down" {
					w.stop()
				}
				stored := must.Get(os.ReadFile(w.inState("head.checkpoint")))
				w.do(func() { test.spoil(w, stopped); w.orders, w.cosigned = append(w.orders, stopped), nil })
				if when == "down" {
					w.start()
				}
				w.wantShare(stopped, false)
				w.wantHalt(test.cause, test.why)

				// Resuming changes nothing while the log is bad.
				must.Succeed(t, w.operator().Resume("told that it was a mistake"))
				w.advance(time.Hour)
				w.wantShare(stopped, false)
				w.wantHalt(test.cause, test.why)
				w.do(func() {
					if len(w.shares) > 0 || w.cosigned != nil || !bytes.Equal(stored, must.Get(os.ReadFile(w.inState("head.checkpoint")))) {
						t.Error("it served, cosigned or stored something of a bad log")
					}
					w.logs[w.origin], w.orders = honest, nil
				})

				// Nor does a good log, or a new start, until the operator resumes.
				next := w.offer()
				w.start().wantShare(next, false)
				must.Succeed(t, w.operator().Resume("the right database is back"))
				w.wantShare(next, true)
			})
		}
	}
}

// stall has the opener list an order, do something to its log, and then leave the
// trustee's call for the next page unanswered until the test ends.
func (w *world) stall(meanwhile func()) {
	reached := make(chan struct{})
	w.do(func() {
		w.approved(senders[0], "judge-1")
		w.approved(senders[0], "judge-1")
		w.onListed = func() {
			meanwhile()
			w.onListed = func() { close(reached); <-w.t.Context().Done() }
		}
	})
	<-reached
}

func TestAPollThatNeverEndsHidesNothing(t *testing.T) {
	t.Run("a fork", func(t *testing.T) {
		w := newWorld(t).start()
		w.wantShare(w.offer(), true)
		w.stall(func() { w.logs[w.origin] = nil })
		w.wantHalt(trustee.CauseFork, "dropped")
	})
	t.Run("the limit, and the wait itself", func(t *testing.T) {
		w := newWorld(t)
		w.config.DailyLimit = 0
		w.start().stall(func() {})
		w.wantMetric(`aee_trustee_orders_waiting{cause="limit"}`, 1)
		w.advance(time.Hour)
		must.Eventually(w.t, "unreadiness", func() bool { status, _ := w.ops("/readyz"); return status != http.StatusOK })
	})
}

func TestAfterARestartItWaitsAndReportsWhatWasLost(t *testing.T) {
	w := newWorld(t).start()
	kept, lost := w.offer(), w.offer()
	w.wantShare(kept, true)
	w.wantShare(lost, true)
	w.do(func() { w.logs[w.origin], w.orders = w.logs[w.origin][:3], nil }) // the restore comes first
	w.settle()
	w.wantHalt(trustee.CauseFork, "dropped")
	w.do(func() { w.restart(3) })
	next := w.offer()
	w.wantShare(next, false)
	w.wantHalt(trustee.CauseRestart, "at least 1 are lost; the operator's reason: fire")
	if found := w.operator().Status().Lost; len(found) != 1 || found[0].Order.Case != lost.GetCaseId() {
		t.Errorf("lost: %+v", found)
	}
	w.wantMetric("aee_trustee_orders_lost", 1)
	if w.operator().Resume("impatience") == nil || w.operator().AcceptRestart(w.key.Name()+"/restart-2") == nil {
		t.Error("a restart was passed without being named")
	}

	w.stop()
	must.Succeed(t, w.operator().AcceptRestart(w.origin))
	w.start().wantShare(next, true)

	// The old log is abandoned for good.
	w.do(func() { w.origin, w.orders = w.key.Name(), nil })
	w.wantShare(w.offer(), false)
	w.wantHalt(trustee.CauseFork, "gone back")
}

func TestANewTrusteeWaitsOnARestartedLog(t *testing.T) {
	w := newWorld(t)
	w.do(func() { w.restart(0) })
	o := w.offer()
	w.start().wantShare(o, false)
	must.Succeed(t, w.operator().AcceptRestart(w.origin))
	w.wantShare(o, true)
}
