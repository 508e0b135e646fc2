//go:build 386 || arm || mips || mipsle

package safegcd

// A wide is a signed sum of two words. See wide_64.go for its methods.
type wide int64

func (w wide) plus(a, limb int) wide    { return w + wide(a)*wide(uint32(limb)) }
func (w wide) plusSigned(a, b int) wide { return w + wide(a)*wide(b) }
func (w wide) word() int                { return int(w) }
func (w wide) shift() wide              { return w >> limbBits }
