package obu

import (
	"slices"
	"time"
)

// A budget lets work through at a steady rate, with two seconds' worth in hand.
// Unlike a rate.Limiter, it recovers at once when the clock steps back.
type budget struct {
	perSecond int64
	spent     int64 // in thousandths
	last      instant
}

const budgetBurst = 2000 // milliseconds

func (b *budget) spend(amount int64, now instant) bool {
	switch elapsed := int64(now - b.last); {
	case elapsed > 0:
		b.spent, b.last = max(b.spent-min(elapsed, budgetBurst)*b.perSecond, 0), now
	case elapsed < -budgetBurst: // less may be just another goroutine's earlier reading
		b.last = now
	}
	if b.spent+1000*amount > budgetBurst*b.perSecond {
		return false
	}
	b.spent += 1000 * amount
	return true
}

const (
	// helloTime is how much of each second may go to verifying hellos.
	helloTime = time.Second / 2
	// assumedHelloRate stands until a receiver has timed its machine.
	assumedHelloRate = 200
)

// A helloBudget limits group verifications: to a number that was set, or else to
// the microseconds of helloTime.
type helloBudget struct {
	budget
	timed bool
	// What a hello cost in the latest verifications. The least is its price, as
	// the others may have waited for a table or for the processor.
	costs [8]int64
}

func newHelloBudget(rate int) helloBudget {
	b, cost := helloBudget{budget: budget{perSecond: int64(rate)}}, int64(1)
	if rate == 0 {
		b.timed, b.perSecond, cost = true, helloTime.Microseconds(), helloTime.Microseconds()/assumedHelloRate
	}
	for i := range b.costs {
		b.costs[i] = cost
	}
	return b
}

// price never passes a second's worth, so the slowest machine still gets on.
func (b *helloBudget) price() int64 { return min(slices.Min(b.costs[:]), b.perSecond) }

// pay takes the price of one verification, and returns it, or 0 if it is not there.
func (b *helloBudget) pay(now instant) (paid int64) {
	if !b.spend(b.price(), now) {
		return 0
	}
	return b.price()
}

// settle gives back what n verifications did not need, and learns from them. A
// batch, or a hello that did not decode, says only that one costs no less.
func (b *helloBudget) settle(paid int64, took time.Duration, n int, decoded bool) {
	if !b.timed {
		return
	}
	b.spent = max(b.spent-1000*max(paid-took.Microseconds(), 0), 0)
	cost := max(took.Microseconds()/int64(n), 1)
	if took > 0 && (n == 1 && decoded || cost > b.price()) {
		copy(b.costs[1:], b.costs[:])
		b.costs[0] = cost
	}
}
