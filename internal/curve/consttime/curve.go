package consttime

import (
	"errors"

	"github.com/cloudflare/circl/ecc/bls12381"
	"github.com/cloudflare/circl/ecc/bls12381/ff"
)

// Lengths of the encodings.
const (
	G1Size = bls12381.G1SizeCompressed
	G2Size = bls12381.G2SizeCompressed
	GTSize = bls12381.GtSize
)

// G1 is a point of the first source group, in projective coordinates. circl's own
// has no conditional move, which tables need. The zero value is not a point.
type G1 struct{ x, y, z ff.Fp }

// ParseG1 decodes a point other than the identity.
func ParseG1(b [G1Size]byte) (G1, error) {
	var p bls12381.G1
	if p.SetBytes(b[:]) != nil || p.IsIdentity() {
		return G1{}, errors.New("not a compressed point of the group, other than the identity")
	}
	return FromCoordinates([2 * G1Size]byte(p.Bytes())), nil
}

// FromCoordinates takes x ‖ y of a point that is known to be in the group, and
// not its identity.
func FromCoordinates(b [2 * G1Size]byte) G1 {
	p := G1{z: one}
	must(p.x.UnmarshalBinary(b[:ff.FpSize]))
	must(p.y.UnmarshalBinary(b[ff.FpSize:]))
	return p
}

// Bytes returns the compressed encoding.
func (p G1) Bytes() [G1Size]byte {
	const compressed, infinity, negative = 0x80, 0x40, 0x20
	if p.isIdentity() {
		return [G1Size]byte{compressed | infinity}
	}
	a := p.Affine()
	b, err := a.x.MarshalBinary()
	must(err)
	b[0] |= compressed | negative*byte(a.y.IsNegative())
	return [G1Size]byte(b)
}

// Div returns p · q^−1.
func (p G1) Div(q G1) G1 {
	q.y.Neg()
	p.add(&q)
	return p
}

func (p G1) isIdentity() bool { return p.z.IsZero() == 1 }

// forPairing converts p to circl's type.
func (p G1) forPairing() *bls12381.G1 {
	v, b := new(bls12381.G1), p.Bytes()
	must(v.SetBytes(b[:]))
	return v
}

// G2 is a point of the second source group. The zero value is not a point.
type G2 struct{ v bls12381.G2 }

// Generator returns g2.
func Generator() G2 { return G2{*bls12381.G2Generator()} }

// MustG2 decodes a point that has been checked before.
func MustG2(b [G2Size]byte) (q G2) {
	must(q.v.SetBytes(b[:]))
	return q
}

// Bytes returns the compressed encoding.
func (q G2) Bytes() [G2Size]byte { return [G2Size]byte(q.v.BytesCompressed()) }

// Exp returns q^k.
func (q G2) Exp(k Scalar) G2 { q.v.ScalarMult(&k.v, &q.v); return q }

// SamePairing reports whether e(p1, q1) = e(p2, q2). Neither q is the identity.
func SamePairing(p1 G1, q1 G2, p2 G1, q2 G2) bool {
	// circl's product of pairings shares an inversion, which an identity would zero.
	if p1.isIdentity() || p2.isIdentity() {
		return p1.isIdentity() && p2.isIdentity()
	}
	return bls12381.ProdPairFrac([]*bls12381.G1{p1.forPairing(), p2.forPairing()}, []*bls12381.G2{&q1.v, &q2.v}, []int{1, -1}).IsIdentity()
}
