// Package vartime is the BLS12-381 arithmetic for verifying. It runs on
// gnark-crypto, unless the caller names another [Path]. Its running time depends
// on its inputs, so NO SECRET MAY REACH IT. Groups are written multiplicatively,
// as in docs/protocol.md.
package vartime

import (
	"bytes"
	"errors"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/aee-v2x/aee/internal/curve/lanes"
)

// Lengths of the encodings.
const (
	G1Size = curve.SizeOfG1AffineCompressed
	G2Size = curve.SizeOfG2AffineCompressed
	GTSize = curve.SizeOfGT
)

var errPoint = errors.New("not a compressed point of the group, other than the identity")

// G1 is a point of the first source group. The zero value is the identity.
type G1 struct {
	v      curve.G1Affine
	seeded *curve.G1Jac // v^seed, where that is known
}

// ParseG1 decodes a point other than the identity. The length rules out the
// uncompressed form, which gnark-crypto would accept.
func ParseG1(b [G1Size]byte) (p G1, err error) {
	// The subgroup check is done here instead, to keep its first half.
	decoder := curve.NewDecoder(bytes.NewReader(b[:]), curve.NoSubgroupChecks())
	if decoder.Decode(&p.v) != nil || p.v.IsInfinity() {
		return G1{}, errPoint
	}
	if p = p.withSeeded(); !p.inSubgroup() {
		return G1{}, errPoint
	}
	return p, nil
}

// ParseG1s returns what [ParseG1] would for each encoding.
func (path Path) ParseG1s(encodings [][G1Size]byte) ([]G1, []error) {
	points, errs := make([]G1, len(encodings)), make([]error, len(encodings))
	n := path.inLanes(len(encodings))
	if n > 0 {
		for i, d := range lanes.Decode(encodings[:n]) {
			if d.Valid {
				points[i] = G1{d.Point, new(d.Seeded)}
			} else {
				errs[i] = errPoint
			}
		}
	}
	for i := n; i < len(encodings); i++ {
		points[i], errs[i] = ParseG1(encodings[i])
	}
	return points, errs
}

// HashToG1 is hash_to_curve of RFC 9380. The tag is at most 255 bytes.
func HashToG1(message []byte, tag string) G1 {
	v, err := curve.HashToG1(message, []byte(tag))
	must(err)
	return G1{v: v}
}

// Often returns p, ready to be raised to many powers without a table.
func (p G1) Often() G1 { return p.withSeeded() }

// Bytes returns the compressed encoding.
func (p G1) Bytes() [G1Size]byte { return p.v.Bytes() }

// Coordinates returns x ‖ y.
func (p G1) Coordinates() [2 * G1Size]byte { return p.v.RawBytes() }

// Mul returns p · q.
func (p G1) Mul(q G1) G1 { return G1{v: *p.v.Add(&p.v, &q.v)} }

// Div returns p · q^−1.
func (p G1) Div(q G1) G1 { return G1{v: *p.v.Sub(&p.v, &q.v)} }

// Equal reports whether the points are the same.
func (p G1) Equal(q G1) bool { return p.v.Equal(&q.v) }

// must marks gnark-crypto errors that the arguments at hand rule out.
func must(err error) {
	if err != nil {
		panic("vartime: " + err.Error())
	}
}
