//go:build !(386 || arm || mips || mipsle)

package safegcd

import "math/bits"

// A wide is a signed sum of two words.
type wide struct{ high, low uint64 }

// plus returns w + a·limb, for a limb that is not negative.
func (w wide) plus(a, limb int) wide {
	high, low := bits.Mul64(uint64(a), uint64(limb))
	low, carry := bits.Add64(low, w.low, 0)
	high, _ = bits.Add64(high-uint64(a>>63&limb), w.high, carry)
	return wide{high, low}
}

// plusSigned returns w + a·b.
func (w wide) plusSigned(a, b int) wide {
	w.high -= uint64(b >> 63 & a)
	return w.plus(a, b)
}

// word returns the lower word.
func (w wide) word() int { return int(w.low) }

// shift drops a limb.
func (w wide) shift() wide {
	return wide{uint64(int64(w.high) >> limbBits), w.high<<2 | w.low>>limbBits}
}
