package consttime

import (
	"errors"

	"github.com/cloudflare/circl/ecc/bls12381"
)

// Lengths of the encodings.
const (
	G1Size = bls12381.G1SizeCompressed
	G2Size = bls12381.G2SizeCompressed
	GTSize = bls12381.GtSize
)

var errPoint = errors.New("not a compressed point of the group, other than the identity")

// G1 is a point of the first source group. The zero value is not a point.
type G1 struct{ v bls12381.G1 }

// ParseG1 decodes a point other than the identity.
func ParseG1(b [G1Size]byte) (p G1, err error) {
	if p.v.SetBytes(b[:]) != nil || p.v.IsIdentity() {
		return G1{}, errPoint
	}
	return p, nil
}

// MustG1 decodes a point that has been checked before.
func MustG1(b [G1Size]byte) G1 {
	p, err := ParseG1(b)
	must(err)
	return p
}

// Bytes returns the compressed encoding.
func (p G1) Bytes() [G1Size]byte { return [G1Size]byte(p.v.BytesCompressed()) }

// Exp returns p^k.
func (p G1) Exp(k Scalar) G1 { p.v.ScalarMult(&k.v, &p.v); return p }

// Div returns p · q^−1.
func (p G1) Div(q G1) G1 {
	q.v.Neg()
	p.v.Add(&p.v, &q.v)
	return p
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
	if p1.v.IsIdentity() || p2.v.IsIdentity() {
		return p1.v.IsEqual(&p2.v)
	}
	return bls12381.ProdPairFrac([]*bls12381.G1{&p1.v, &p2.v}, []*bls12381.G2{&q1.v, &q2.v}, []int{1, -1}).IsIdentity()
}
