//go:build !amd64 || purego

package lanes

import (
	"math/big"
	"testing"
)

// A lane holds an integer below bound·p, which stands for itself over 2^radixBits.
const bound, radixBits, limbBits = 1, 384, 32

func (x *element) setRaw(_ int, n *big.Int)         { *x = element(wordsOf(n)) }
func (x *element) raw(_ *testing.T, _ int) *big.Int { return integerOf((*[6]uint64)(x)) }
func (x *element) firstLane() shared                { return *x }
