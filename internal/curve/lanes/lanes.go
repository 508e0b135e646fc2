// Package lanes does the BLS12-381 arithmetic of verifying for [Width] independent
// inputs at a time, in assembly. It takes and returns gnark-crypto's types, with
// the very values that gnark-crypto would compute. Its running time depends on its
// inputs, so NO SECRET MAY REACH IT.
//
// Build tags choose the field: eight lanes of AVX-512 IFMA on amd64, and one lane
// elsewhere, which is in assembly on 32-bit ARM. All else is written once, over the
// kernels that both fields have. A kernel's result may alias its arguments.
//
// No input is a special case that the caller must look out for, and no lane's
// result depends on another lane.
package lanes

import (
	"os"
	"sync"
)

//go:generate go run ./generate

// Faster reports whether this package should be used in place of gnark-crypto.
// Setting AEE_NO_ASSEMBLY to anything says no.
func Faster() bool { return Assembly != "" && Supported() && os.Getenv("AEE_NO_ASSEMBLY") == "" }

// seed is the size of the curve's parameter, which is negative.
const seed uint64 = 0xd201000000010000

// A mask has a bit for each lane.
type mask uint

const allLanes mask = 1<<Width - 1

// laneIf returns the mask of one lane, or of none.
func laneIf(lane int, condition bool) mask {
	var bit mask
	if condition {
		bit = 1
	}
	return bit << lane
}

// aligned allocates on the heap, which puts elements on cache lines' boundaries
// as long as T has no pointers. A stack does not, at a cost of about a tenth. So
// temporaries are kept in such values, and these in pools.
//
//go:noinline
func aligned[T any]() *T { return new(T) }

// A pool keeps values from [aligned].
type pool[T any] struct{ free sync.Pool }

func (p *pool[T]) get() *T {
	if v, ok := p.free.Get().(*T); ok {
		return v
	}
	return aligned[T]()
}

func (p *pool[T]) put(v *T) { p.free.Put(v) }

// resize returns n values of no particular content, in the same memory if they fit.
func resize[T any](values []T, n int) []T {
	if n > cap(values) {
		return make([]T, n, n+n/8)
	}
	return values[:n]
}
