// Package consttime is the BLS12-381 arithmetic for secrets. It is built on
// circl's constant-time fields, and no branch or memory address here depends
// on a scalar. Groups are written multiplicatively, as in docs/protocol.md.
package consttime

import (
	"crypto/subtle"
	"errors"

	"github.com/cloudflare/circl/ecc/bls12381/ff"
)

// ScalarSize is the length of an encoded scalar.
const ScalarSize = ff.ScalarSize

// A Scalar is an integer modulo r, the order of the groups. The zero value is 0.
type Scalar struct{ v ff.Scalar }

// pieceSize keeps a piece far below r: circl's range check stops at the first
// byte that differs from r's, which is then always the first.
const pieceSize = 16

var pieceBase = func() (s Scalar) {
	s.v.SetBytes(append([]byte{1}, make([]byte, pieceSize)...))
	return s
}()

// Reduce reads a big-endian integer modulo r. Its length is a multiple of 16.
// circl's own reduction goes through math/big.
func Reduce(b []byte) (s Scalar) {
	for ; len(b) > 0; b = b[pieceSize:] {
		var padded [ScalarSize]byte
		var piece Scalar
		copy(padded[pieceSize:], b[:pieceSize])
		must(piece.v.UnmarshalBinary(padded[:]))
		s = s.Mul(pieceBase).Add(piece)
	}
	return s
}

// ParseScalar decodes a scalar, which must be below r.
func ParseScalar(b [ScalarSize]byte) (Scalar, error) {
	s := Reduce(b[:])
	if canonical := s.Bytes(); subtle.ConstantTimeCompare(b[:], canonical[:]) != 1 {
		return Scalar{}, errors.New("scalar is not below the group order")
	}
	return s, nil
}

// Bytes returns the big-endian encoding.
func (s Scalar) Bytes() [ScalarSize]byte {
	b, err := s.v.MarshalBinary()
	must(err)
	return [ScalarSize]byte(b)
}

// Add returns s + t.
func (s Scalar) Add(t Scalar) Scalar { s.v.Add(&s.v, &t.v); return s }

// Sub returns s − t.
func (s Scalar) Sub(t Scalar) Scalar { s.v.Sub(&s.v, &t.v); return s }

// Mul returns s · t.
func (s Scalar) Mul(t Scalar) Scalar { s.v.Mul(&s.v, &t.v); return s }

// Inv returns 1/s, and 0 for 0.
func (s Scalar) Inv() Scalar { s.v.Inv(&s.v); return s }

// IsZero reports whether s is 0.
func (s Scalar) IsZero() bool { return s.v.IsZero() == 1 }

// NonZero returns s, or 1 in place of 0.
func (s Scalar) NonZero() Scalar {
	var fix Scalar
	fix.v.SetUint64(uint64(s.v.IsZero()))
	return s.Add(fix)
}

// must marks circl errors that the arguments at hand rule out.
func must(err error) {
	if err != nil {
		panic("consttime: " + err.Error())
	}
}
