package consttime

import (
	"encoding/binary"

	"github.com/cloudflare/circl/ecc/bls12381/ff"

	"github.com/aee-v2x/aee/internal/curve/safegcd"
)

// invert returns 1/x, or 0 for 0, several times faster than circl's power. It is
// the only arithmetic on secrets that leaves circl's field.
func invert(x *ff.Fp) ff.Fp {
	b, err := x.MarshalBinary()
	must(err)
	var n safegcd.Integer
	for i := range n {
		n[i] = binary.BigEndian.Uint64(b[ff.FpSize-8*(i+1):])
	}
	n = safegcd.Invert(n)

	// circl compares what it decodes with p, up to the first byte that differs. For
	// half a number, that is always the first.
	low, high := fromWords(n[:3]), fromWords(n[3:])
	high.Mul(&high, &twoTo192)
	high.Add(&high, &low)
	return high
}

var twoTo192 = fromWords([]uint64{3: 1})

// fromWords takes up to five words, lowest first.
func fromWords(words []uint64) (v ff.Fp) {
	var b [ff.FpSize]byte
	for i, word := range words {
		binary.BigEndian.PutUint64(b[ff.FpSize-8*(i+1):], word)
	}
	must(v.UnmarshalBinary(b[:]))
	return v
}

// invert6 returns 1/x. The product of x and its five conjugates is in Fp.
func invert6(x *ff.Fp6) ff.Fp6 {
	var conjugate, others, norm ff.Fp6
	conjugate.Frob(x)
	others = conjugate
	for range 4 {
		conjugate.Frob(&conjugate)
		others.Mul(&others, &conjugate)
	}
	norm.Mul(&others, x)
	norm[0][0] = invert(&norm[0][0])
	others.Mul(&others, &norm)
	return others
}

type field[T any] interface {
	*T
	SetOne()
	Mul(x, y *T)
}

// invertAll inverts non-zero values at the cost of one inversion (Montgomery's trick).
func invertAll[T any, F field[T]](values []T, invertOne func(*T) T) {
	before := make([]T, len(values))
	var product T
	F(&product).SetOne()
	for i := range values {
		before[i] = product
		F(&product).Mul(&product, &values[i])
	}
	product = invertOne(&product)
	for i := len(values) - 1; i >= 0; i-- {
		F(&before[i]).Mul(&before[i], &product)
		F(&product).Mul(&product, &values[i])
	}
	copy(values, before)
}
