//go:build amd64 && !purego

package lanes

import (
	"math/big"
	"testing"
)

// A lane holds an integer below bound·p, which stands for itself over 2^radixBits.
const bound, radixBits, limbBits = 2, 416, 52

func (x *element) setRaw(lane int, n *big.Int) {
	for i := range x {
		limb := new(big.Int).Rsh(n, uint(limbBits*i))
		x[i][lane] = limb.And(limb, big.NewInt(limbMask)).Uint64()
	}
}

func (x *element) raw(t *testing.T, lane int) *big.Int {
	n := new(big.Int)
	for i := len(x) - 1; i >= 0; i-- {
		if x[i][lane] > limbMask {
			t.Fatalf("limb %d is %#x", i, x[i][lane])
		}
		n.Lsh(n, limbBits).Add(n, new(big.Int).SetUint64(x[i][lane]))
	}
	return n
}

// firstLane returns lane 0, for all lanes.
func (x *element) firstLane() (s shared) {
	for i := range x {
		s[i] = x[i][0]
	}
	return s
}
