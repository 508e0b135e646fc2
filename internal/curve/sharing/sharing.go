// Package sharing splits a secret exponent among trustees, by Shamir's
// polynomials with Feldman's commitments. Coefficients and values go only
// through consttime; commitments are public. The letters are those of
// docs/protocol.md.
package sharing

import (
	"crypto/rand"
	"encoding/binary"
	"slices"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// MaxTrustees keeps every i^j within 64 bits.
const MaxTrustees = 16

// An Index is i, a trustee's place in its quorum: 1 to [MaxTrustees].
type Index uint8

func (i Index) scalar() consttime.Scalar { return consttime.Reduce([]byte{15: byte(i)}) }

// A Polynomial is f(X) = a0 + a1·X + … + a(t−1)·X^(t−1).
type Polynomial struct {
	coefficients func() []consttime.Scalar // a closure, which nothing can print
}

// Draw returns a polynomial with the constant a0, of which any t values give a0.
func Draw(a0 consttime.Scalar, t int) Polynomial {
	a := []consttime.Scalar{a0}
	for len(a) < t {
		a = append(a, Random())
	}
	return Polynomial{func() []consttime.Scalar { return a }}
}

// Random returns a random scalar other than 0.
func Random() consttime.Scalar {
	var wide [2 * consttime.ScalarSize]byte
	rand.Read(wide[:])
	return consttime.Reduce(wide[:]).NonZero()
}

// At returns f(i).
func (f Polynomial) At(i Index) (value consttime.Scalar) {
	for _, a := range slices.Backward(f.coefficients()) {
		value = value.Mul(i.scalar()).Add(a)
	}
	return value
}

// Commit returns Cj = u^aj for each coefficient.
func (f Polynomial) Commit() Commitments {
	var C Commitments
	for _, a := range f.coefficients() {
		C = append(C, PublicKey(a))
	}
	return C
}

// Commitments are C0 to C(t−1).
type Commitments []vartime.G1

// At returns hi = Π Cj^(i^j), which is u^f(i).
func (C Commitments) At(i Index) vartime.G1 {
	powers, exponent := make([]vartime.Power, len(C)), uint64(1)
	for j := range C {
		var wide [vartime.ShortSize]byte
		binary.BigEndian.PutUint64(wide[8:], exponent)
		powers[j] = C[j].Exp(vartime.ShortScalar(wide))
		exponent *= uint64(i)
	}
	return vartime.Product(powers...)
}

// Mul returns the commitments to the sum of two polynomials of one degree.
func (C Commitments) Mul(other Commitments) Commitments {
	product := make(Commitments, len(C))
	for j := range C {
		product[j] = C[j].Mul(other[j])
	}
	return product
}

// Bytes returns C0 ‖ … ‖ C(t−1).
func (C Commitments) Bytes() (b []byte) {
	for _, point := range C {
		encoding := point.Bytes()
		b = append(b, encoding[:]...)
	}
	return b
}

// A Weight is λi, which is public.
type Weight struct{ λ consttime.Scalar }

// Lagrange returns λi = Π j / (j − i) over the other j of these distinct indices.
func Lagrange(i Index, all []Index) Weight {
	above, below := Index(1).scalar(), Index(1).scalar()
	for _, j := range all {
		if j != i {
			above, below = above.Mul(j.scalar()), below.Mul(j.scalar().Sub(i.scalar()))
		}
	}
	return Weight{above.Mul(below.Inv())}
}

// Times returns λi·ξi.
func (w Weight) Times(ξi consttime.Scalar) consttime.Scalar { return w.λ.Mul(ξi) }

// Raise stands for p^λi.
func (w Weight) Raise(p vartime.G1) vartime.Power {
	λ, _ := vartime.ParseScalar(w.λ.Bytes()) // it is reduced
	return p.Exp(λ)
}
