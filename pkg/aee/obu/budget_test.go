package obu

import (
	"testing"
	"time"
)

func TestTheDefaultBudgetFitsTheMachine(t *testing.T) {
	for _, c := range []struct {
		each  time.Duration
		batch int
	}{{time.Millisecond, 1}, {250 * time.Microsecond, 16}, {25 * time.Millisecond, 1}, {140 * time.Millisecond, 4}, {3 * time.Second, 1}} {
		b, busy := newHelloBudget(0), time.Duration(0)
		// A flood offers a batch each millisecond. The first minute is for learning.
		for now := range instant(120_000) {
			var paid int64
			n := 0
			for ; n < c.batch; n++ {
				price := b.pay(now)
				if price == 0 {
					break
				}
				paid += price
			}
			if n > 0 {
				took := time.Duration(n) * c.each
				if now == 0 {
					took += time.Second // as when tables are built on first use
				}
				if b.settle(paid, took, n, true); now >= 60_000 {
					busy += took
				}
			}
		}
		share, want := busy.Seconds()/60, max(0.5, c.each.Seconds())
		if share < 0.95*want || share > 1.05*want {
			t.Errorf("hellos of %v in batches of %d take %.2f of a core", c.each, c.batch, share)
		}
	}
}

func TestHellosThatDoNotDecodeNeitherSpendTheBudgetNorLowerThePrice(t *testing.T) {
	b := newHelloBudget(0)
	price := b.price()
	for range 10_000 {
		b.settle(b.pay(1), 10*time.Microsecond, 1, false)
	}
	if b.pay(1) != price {
		t.Errorf("the price is %d µs, and %d are spent", b.price(), b.spent/1000)
	}
}
