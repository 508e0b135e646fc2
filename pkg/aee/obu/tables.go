package obu

import (
	"cmp"
	"runtime"
	"slices"
	"sync"
	"time"
)

const (
	// A table costs about as much as it saves on this many messages.
	tablePrice = 8
	// A table that has lain unused for this long may go to another sender.
	tableIdle = 2 * time.Second
)

// A table is the claim of a sender or an event to memory that speeds up
// verifying. No verdict depends on it.
type table struct {
	owner interface {
		Precompute()
		DropTable()
	}
	size   int
	urgent bool // a slot's, which serves every sender and need not be earned

	earned int
	used   instant
	held   bool // counted against the budget; built or about to be
	queued bool
}

// tables shares out the budget, and builds in the background so that no frame
// waits for a table. Its methods need the lock.
type tables struct {
	lock     sync.Locker
	budget   int
	spent    int
	holders  []*table
	queue    []*table
	building bool
}

// use notes that t's owner verified something, and grants the table once it is
// earned. Only time counts in keeping it, so a flood wins its sender nothing.
func (ts *tables) use(t *table, now instant) {
	t.used = now
	if t.held {
		return
	}
	if t.earned++; t.earned < tablePrice && !t.urgent {
		return
	}
	t.earned = 0
	if !ts.makeRoom(t, now) {
		return
	}
	t.held = true
	ts.spent += t.size
	ts.holders = append(ts.holders, t)
	switch {
	case t.queued:
	case t.urgent:
		ts.queue = slices.Insert(ts.queue, 0, t)
	default:
		ts.queue = append(ts.queue, t)
	}
	t.queued = true
	if !ts.building {
		ts.building = true
		go ts.build()
	}
}

// makeRoom frees enough for t, least recently used first, or frees nothing.
func (ts *tables) makeRoom(t *table, now instant) bool {
	short := t.size - (ts.budget - ts.spent)
	if short <= 0 {
		return true
	}
	var victims []*table
	for _, h := range ts.holders {
		if !h.urgent && (t.urgent || h.used < now.add(-tableIdle)) {
			victims = append(victims, h)
		}
	}
	slices.SortFunc(victims, func(a, b *table) int { return cmp.Compare(a.used, b.used) })
	for i, h := range victims {
		if short -= h.size; short <= 0 {
			for _, h := range victims[:i+1] {
				ts.release(h)
			}
			return true
		}
	}
	return false
}

func (ts *tables) release(t *table) {
	if !t.held {
		return
	}
	t.held = false
	t.owner.DropTable()
	ts.spent -= t.size
	ts.holders = slices.DeleteFunc(ts.holders, func(h *table) bool { return h == t })
}

// build ends when the queue is empty, so a receiver needs no closing.
func (ts *tables) build() {
	ts.lock.Lock()
	defer ts.lock.Unlock()
	for len(ts.queue) > 0 {
		t := ts.queue[0]
		ts.queue = slices.Delete(ts.queue, 0, 1)
		t.queued = false
		if !t.held {
			continue
		}
		ts.lock.Unlock()
		runtime.Gosched() // on one core, frames go first
		t.owner.Precompute()
		ts.lock.Lock()
		if !t.held {
			t.owner.DropTable()
		}
	}
	ts.building = false
}
