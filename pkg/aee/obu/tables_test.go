package obu

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

func (r *Receiver) settled() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return !r.tables.building
}

func TestASenderEarnsItsTableWithinTheBudget(t *testing.T) {
	w := newWorld(t)
	budget := 2*aee.EventTableSize() + aee.SenderTableSize()
	r := w.receiver(ReceiverConfig{TableMemory: budget})
	w.wait(slot - 30*time.Second) // so that the next slot's table takes its share
	regular, flooder := w.unit().Awareness(), w.unit().Awareness()
	send := func(s *Sender, n int) (held bool) {
		for range n {
			frame := say(s, "x").Data
			w.want(r, forge(frame), ErrBadSignature)
			m := w.want(r, frame, nil)
			must.Eventually(t, "the tables are built", r.settled)
			if held = r.peer(m.Event, m.Token).table.held; r.tables.spent > budget {
				t.Fatalf("tables take %d bytes of %d", r.tables.spent, budget)
			}
		}
		return held
	}
	if send(regular, tablePrice-1) {
		t.Error("a table came before it was earned")
	}
	w.wait(time.Second)
	if !send(regular, 1) || r.tables.spent != budget {
		t.Errorf("two slots and a sender that earned its table take %d bytes of %d", r.tables.spent, budget)
	}
	if send(flooder, 5*tablePrice) {
		t.Error("a flood took an active sender's table")
	}
	w.wait(tableIdle + time.Second)
	if !send(flooder, tablePrice) || send(regular, 1) {
		t.Error("an idle sender kept its table")
	}
	w.wait(time.Minute)
	if send(regular, 1); r.tables.spent != aee.EventTableSize() {
		t.Errorf("after the slot, tables take %d bytes", r.tables.spent)
	}
}

func TestTheDefaultBudgetServes200SendersAcrossASlotChange(t *testing.T) {
	if budget, need := newWorld(t).receiver(ReceiverConfig{}).tables.budget, 200*aee.SenderTableSize()+2*aee.EventTableSize(); need > budget || budget > 32e6 {
		t.Errorf("they need %d bytes, and the budget is %d", need, budget)
	}
}

// A slowOwner builds its table when the test says so.
type slowOwner struct {
	started, finish chan struct{}
	built           atomic.Bool
}

func (o *slowOwner) DropTable() { o.built.Store(false) }

func (o *slowOwner) Precompute() {
	close(o.started)
	<-o.finish
	o.built.Store(true)
}

func TestNoFrameWaitsForATable(t *testing.T) {
	w := newWorld(t)
	s, r := w.unit().Awareness(), w.receiver(ReceiverConfig{})
	owner := &slowOwner{started: make(chan struct{}), finish: make(chan struct{})}
	stuck := &table{owner: owner, size: 1, urgent: true}
	locked(&r.mu, func() { r.tables.use(stuck, 0) })
	<-owner.started
	for range 2 * tablePrice {
		w.wait(time.Minute)
		w.want(r, say(s, "").Data, nil)
	}
	locked(&r.mu, func() { r.tables.release(stuck) })
	close(owner.finish)
	must.Eventually(t, "the tables are built", r.settled)
	if owner.built.Load() {
		t.Error("a table that was released while being built is still there")
	}
}

func locked(mu sync.Locker, do func()) {
	mu.Lock()
	defer mu.Unlock()
	do()
}
