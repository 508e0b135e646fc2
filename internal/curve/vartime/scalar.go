package vartime

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// Lengths of the encodings.
const (
	ScalarSize = fr.Bytes
	ShortSize  = 16
)

// A Scalar is an integer below r, the order of the groups. The zero value is 0.
type Scalar struct{ limbs [4]uint64 } // lowest first

// ParseScalar decodes a scalar, which must be below r.
func ParseScalar(b [ScalarSize]byte) (Scalar, error) {
	v, err := fr.BigEndian.Element(&b)
	if err != nil {
		return Scalar{}, errors.New("scalar is not below the group order")
	}
	return Scalar{v.Bits()}, nil
}

// ShortScalar reads a 128-bit integer.
func ShortScalar(b [ShortSize]byte) Scalar {
	return Scalar{[4]uint64{binary.BigEndian.Uint64(b[8:]), binary.BigEndian.Uint64(b[:8])}}
}

// Bytes returns the big-endian encoding.
func (k Scalar) Bytes() (b [ScalarSize]byte) {
	for i, limb := range k.limbs {
		binary.BigEndian.PutUint64(b[ScalarSize-8*(i+1):], limb)
	}
	return b
}

// Add returns k + l.
func (k Scalar) Add(l Scalar) Scalar {
	kb, lb := k.Bytes(), l.Bytes()
	var a, b fr.Element
	return Scalar{a.Add(a.SetBytes(kb[:]), b.SetBytes(lb[:])).Bits()}
}

// divide sets k to k/d and returns the remainder.
func (k *Scalar) divide(d uint64) (remainder uint64) {
	for i := len(k.limbs) - 1; i >= 0; i-- {
		k.limbs[i], remainder = bits.Div64(remainder, k.limbs[i], d)
	}
	return remainder
}

func (k Scalar) isShort() bool { return k.limbs[2]|k.limbs[3] == 0 }

// window returns width bits of k, from bit number start upwards.
func (k *Scalar) window(start, width int) int {
	limb, shift := start>>6, start&63
	v := k.limbs[limb] >> shift
	if limb+1 < len(k.limbs) {
		v |= k.limbs[limb+1] << 1 << (63 - shift)
	}
	return int(v & (1<<(width&63) - 1))
}
