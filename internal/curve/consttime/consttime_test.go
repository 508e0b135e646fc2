package consttime

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/cloudflare/circl/ecc/bls12381"
	"github.com/cloudflare/circl/ecc/bls12381/ff"
)

// Every table is compared with circl's plain arithmetic.

var order = new(big.Int).SetBytes(bls12381.Order())

func scalarOf(n *big.Int) Scalar {
	return Reduce(new(big.Int).Mod(n, order).FillBytes(make([]byte, ScalarSize)))
}

// scalars are those where digits and carries run out, then random ones.
func scalars() (all []Scalar) {
	for _, n := range []int64{0, 1, -1, -2, rowSize, rowSize + 1, 2*rowSize - 1, 2 * rowSize, 1<<62 - 1} {
		all = append(all, scalarOf(big.NewInt(n)))
	}
	all = append(all, Reduce(append([]byte{0x3f}, bytes.Repeat([]byte{0xff}, ScalarSize-1)...)))
	lambda, _ := new(big.Int).SetString("ac45a4010001a4020000000100000000", 16)
	for offset := range int64(3) {
		all = append(all, scalarOf(new(big.Int).Add(lambda, big.NewInt(offset-1))))
	}
	random := rand.NewChaCha8([32]byte{1})
	for range 20 {
		b := make([]byte, ScalarSize)
		_, _ = random.Read(b)
		all = append(all, Reduce(b))
	}
	return all
}

func TestReduceMatchesBigIntegers(t *testing.T) {
	random := rand.NewChaCha8([32]byte{2})
	wide := bytes.Repeat([]byte{0xff}, 64)
	for range 100 {
		got, n := Reduce(wide).Bytes(), new(big.Int).SetBytes(wide)
		if want := n.Mod(n, order).FillBytes(make([]byte, ScalarSize)); !bytes.Equal(got[:], want) {
			t.Fatalf("Reduce(%x) = %x, want %x", wide, got, want)
		}
		_, _ = random.Read(wide)
	}
}

func TestParseScalarStopsAtTheOrder(t *testing.T) {
	for offset, valid := range map[int64]bool{-1: true, 0: false, 1: false} {
		b := new(big.Int).Add(order, big.NewInt(offset)).FillBytes(make([]byte, ScalarSize))
		if _, err := ParseScalar([ScalarSize]byte(b)); (err == nil) != valid {
			t.Errorf("r%+d: %v", offset, err)
		}
	}
}

func TestNonZeroChangesOnlyZero(t *testing.T) {
	for _, k := range scalars() {
		if got := k.NonZero(); got.IsZero() || !k.IsZero() && got != k {
			t.Errorf("NonZero(%v) = %v", k, got)
		}
	}
}

func generator() G1 { return FromCoordinates([2 * G1Size]byte(bls12381.G1Generator().Bytes())) }

func plainExp(p G1, k Scalar) [G1Size]byte {
	v := p.forPairing()
	v.ScalarMult(&k.v, v)
	return [G1Size]byte(v.BytesCompressed())
}

func TestG1PowersMatchCircl(t *testing.T) {
	base := generator().Exp(scalars()[20])
	table := NewG1Table(base)
	for _, k := range scalars() {
		if want := plainExp(base, k); table.Exp(k) != want || base.Exp(k).Bytes() != want {
			t.Errorf("Exp(%v) differs", k)
		}
		// With the base as the factor, k = 1 adds equal points and k = −1 opposite ones.
		if table.MulExp(base.Affine(), k) != plainExp(base, k.Add(scalarOf(big.NewInt(1)))) {
			t.Errorf("MulExp(%v) differs", k)
		}
	}
}

func TestInversesMatchCircl(t *testing.T) {
	var x, want ff.Fp6
	for _, k := range scalars() {
		b := k.Bytes()
		x[2], x[1] = x[1], x[0]
		x[0][1].Mul(&x[0][0], &omega)
		x[0][0].SetBytes(b[:])
		if want[0][0].Inv(&x[0][0]); invert(&x[0][0]) != want[0][0] {
			t.Errorf("1/%v differs", x[0][0])
		}
		if want.Inv(&x); invert6(&x) != want {
			t.Errorf("1/%v differs", x)
		}
	}
}

func TestGTProductMatchesCircl(t *testing.T) {
	p := generator()
	table, ks := NewGTTable(p, Generator()), scalars()
	for i, k := range ks {
		for _, l := range []Scalar{{}, Scalar{}.Sub(k), ks[len(ks)-1-i]} {
			sum := p.Exp(k.Add(l))
			want, err := bls12381.Pair(sum.forPairing(), bls12381.G2Generator()).MarshalBinary()
			if got := GTProduct(table.Exp(k), table.Exp(l)); err != nil || !bytes.Equal(got[:], want) {
				t.Fatalf("the product for %v and %v differs (%v)", k, l, err)
			}
		}
	}
}

func TestSamePairing(t *testing.T) {
	p, q, k := generator(), Generator(), scalars()[20]
	identity := p.Div(p)
	for name, c := range map[string]struct{ got, want bool }{
		"bilinear":       {SamePairing(p.Exp(k), q, p, q.Exp(k)), true},
		"different":      {SamePairing(p.Exp(k), q, p, q), false},
		"one identity":   {SamePairing(p, q, identity, q), false},
		"two identities": {SamePairing(identity, q, identity, q.Exp(k)), true},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %v", name, c.got)
		}
	}
}
