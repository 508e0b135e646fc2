package vartime

import (
	"math/big"
	"math/rand/v2"
	"testing"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// Every fast path is compared with gnark-crypto's plain arithmetic.

func scalarOf(n *big.Int) Scalar {
	var v fr.Element
	return Scalar{v.SetBigInt(n).Bits()}
}

// randomScalar favours the values where carries and digits run out.
func randomScalar(random *rand.Rand) Scalar {
	n, one := new(big.Int), big.NewInt(1)
	switch random.IntN(6) {
	case 0:
	case 1:
		n.Lsh(one, random.UintN(255))
	case 2:
		n.Exp(new(big.Int).SetUint64(seed), big.NewInt(random.Int64N(4)), nil)
	case 3:
		return Scalar{[4]uint64{random.Uint64(), random.Uint64()}}
	default:
		return Scalar{[4]uint64{random.Uint64(), random.Uint64(), random.Uint64(), random.Uint64() >> 2}}
	}
	return scalarOf(n.Add(n, big.NewInt(random.Int64N(5)-2)))
}

func plainProduct(powers ...Power) (product G1) {
	for _, power := range powers {
		k := power.k.Bytes()
		var p G1
		p.v.ScalarMultiplication(&power.base.v, new(big.Int).SetBytes(k[:]))
		if power.inverse {
			p.v.Neg(&p.v)
		}
		product = product.Mul(p)
	}
	return product
}

// relatedBases are equal, opposite and doubled, so that their tables' entries collide.
func relatedBases() []*Base {
	p, other := HashToG1([]byte("p"), "test"), HashToG1([]byte("other"), "test")
	bases := []*Base{NewBase(G1{})}
	for _, point := range []G1{p, G1{}.Div(p), p.Mul(p), other} {
		bases = append(bases, NewBase(point), NewBase(point.Often()))
		for _, shape := range []Shape{Full(8), Full(5), Short(5), Short(7), Short(8)} {
			base := NewBase(point)
			base.Precompute(shape)
			bases = append(bases, base)
		}
	}
	return bases
}

func TestProductsMatchPlainArithmetic(t *testing.T) {
	random, bases := rand.New(rand.NewPCG(1, 1)), relatedBases()
	identities := 0
	for _, size := range []int{1, 2, 3, 7, 60, 300} {
		rows := make([][]Power, size)
		for i := range rows {
			k := randomScalar(random)
			for range random.IntN(4) {
				if random.IntN(2) == 0 { // otherwise the same exponent again, to cancel or double
					k = randomScalar(random)
				}
				power := bases[random.IntN(len(bases))].Exp(k)
				power.inverse = random.IntN(2) == 0
				rows[i] = append(rows[i], power)
			}
		}
		for i, want := range checkProducts(t, rows) {
			if len(rows[i]) > 1 && want.Equal(G1{}) {
				identities++
			}
		}
	}
	if identities == 0 {
		t.Error("no product cancelled, so that case went untested")
	}
}

func TestAdderTakesEqualOppositeAndIdentityPoints(t *testing.T) {
	var points []G1
	for _, base := range relatedBases() {
		points = append(points, base.G1)
	}
	var batch adder
	sums := make([]G1, 0, len(points)*len(points))
	for _, p := range points {
		for j := range points {
			sums = append(sums, p)
			batch.add(&sums[len(sums)-1].v, &points[j].v)
		}
	}
	batch.flush()
	for n, sum := range sums {
		if !sum.Equal(points[n/len(points)].Mul(points[n%len(points)])) {
			t.Fatalf("sum %d differs", n)
		}
	}
}

func TestSubgroupCheckAgreesWithTheLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for i := range 40 {
		inside := HashToG1([]byte{byte(i)}, "test")
		var outside G1
		stray := curve.GeneratePointNotInG1(fp.NewElement(random.Uint64()))
		outside.v.FromJacobian(&stray)
		orderThree := G1{v: curve.G1Affine{Y: fp.NewElement(2)}}
		for _, p := range []G1{inside, outside, inside.Mul(outside), orderThree, inside.Mul(orderThree)} {
			parsed, err := ParseG1(p.Bytes())
			if want := p.v.IsInSubGroup(); (err == nil) != want || want && !parsed.Equal(p) {
				t.Fatalf("%x: error %v, but in the subgroup: %v", p.Bytes(), err, want)
			}
		}
	}
}
