package lanes

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// Each kernel is compared with math/big, on the raw integers that it holds.

var (
	p     = fp.Modulus()
	limit = new(big.Int).Mul(p, big.NewInt(bound))
	overR = new(big.Int).ModInverse(twoTo(radixBits), p)
)

func needKernels(t testing.TB) {
	if !Supported() {
		t.Skip("this processor has no AVX-512 IFMA; -tags purego tests all but the kernels")
	}
}

func twoTo(n int) *big.Int { return new(big.Int).Lsh(big.NewInt(1), uint(n)) }

func wordsOf(n *big.Int) (v fp.Element) {
	for i := range v {
		word := new(big.Int).Rsh(n, uint(64*i))
		v[i] = word.Mod(word, twoTo(64)).Uint64()
	}
	return v
}

func integerOf(words *[6]uint64) *big.Int {
	n := new(big.Int)
	for i := len(words) - 1; i >= 0; i-- {
		n.Lsh(n, 64).Add(n, new(big.Int).SetUint64(words[i]))
	}
	return n
}

// edges are the integers below the limit at which a carry runs far, a quotient
// changes or a comparison of top limbs is undecided.
func edges(limit *big.Int) (all []*big.Int) {
	var centres []*big.Int
	for n := range int64(49) { // where 3, 8 or 12 times it reaches a multiple of p
		centres = append(centres, new(big.Int).Div(new(big.Int).Mul(p, big.NewInt(n)), big.NewInt(24)))
	}
	for bits := limbBits; bits < 384; bits += limbBits {
		for _, n := range []*big.Int{twoTo(bits), p, limit} {
			centres = append(centres, new(big.Int).Lsh(new(big.Int).Rsh(n, uint(bits)), uint(bits)))
		}
	}
	for _, margin := range []int64{-65, -64, 64, 65} { // that of the eight lanes' quotient
		centres = append(centres, new(big.Int).Add(p, new(big.Int).Lsh(big.NewInt(margin), 364)))
	}
	for _, centre := range centres {
		for offset := range int64(3) {
			if n := new(big.Int).Add(centre, big.NewInt(offset-1)); n.Sign() >= 0 && n.Cmp(limit) < 0 {
				all = append(all, n)
			}
		}
	}
	return all
}

func randomBelow(random *rand.Rand, limit *big.Int) *big.Int {
	var words [6]uint64
	for i := range words {
		words[i] = random.Uint64()
	}
	n := integerOf(&words)
	return n.Mod(n, limit)
}

// A kernelCase gives a kernel's arguments as parts: one for an element, two for an fp2.
type kernelCase struct {
	name      string
	arguments int
	run       func(z *fp2, a []*fp2)
	want      []formula // for each part of the result
}

// A formula gets the arguments' parts, one after another.
type formula func(parts []*big.Int) *big.Int

func linear(k ...int64) formula {
	return func(parts []*big.Int) *big.Int {
		sum := new(big.Int)
		for i := range k {
			sum.Add(sum, new(big.Int).Mul(parts[i], big.NewInt(k[i])))
		}
		return sum
	}
}

// products takes terms of a coefficient and the numbers of two parts.
func products(terms ...[3]int) formula {
	return func(parts []*big.Int) *big.Int {
		sum := new(big.Int)
		for _, term := range terms {
			product := new(big.Int).Mul(parts[term[1]], parts[term[2]])
			sum.Add(sum, product.Mul(product, big.NewInt(int64(term[0]))))
		}
		return sum.Mul(sum, overR)
	}
}

func unary(name string, f func(z, x *element), want formula) kernelCase {
	return kernelCase{name, 1, func(z *fp2, a []*fp2) { f(&z[0], &a[0][0]) }, []formula{want}}
}

func binary(name string, f func(z, x, y *element), want formula) kernelCase {
	return kernelCase{name, 2, func(z *fp2, a []*fp2) { f(&z[0], &a[0][0], &a[1][0]) }, []formula{want}}
}

func unary2(name string, f func(z, x *fp2), re, im formula) kernelCase {
	return kernelCase{name, 1, func(z *fp2, a []*fp2) { f(z, a[0]) }, []formula{re, im}}
}

func binary2(name string, f func(z, x, y *fp2), re, im formula) kernelCase {
	return kernelCase{name, 2, func(z *fp2, a []*fp2) { f(z, a[0], a[1]) }, []formula{re, im}}
}

var kernelCases = []kernelCase{
	unary("sqr", sqr, products([3]int{1, 0, 0})),
	unary("neg", neg, linear(-1)),
	unary("times3", times3, linear(3)),
	unary("times8", times8, linear(8)),
	unary("times12", times12, linear(12)),
	binary("mul", mul, products([3]int{1, 0, 1})),
	binary("add", add, linear(1, 1)),
	binary("sub", sub, linear(1, -1)),
	binary("subThrice", subThrice, linear(1, -3)),
	{"subSub", 3, func(z *fp2, a []*fp2) { subSub(&z[0], &a[0][0], &a[1][0], &a[2][0]) }, []formula{linear(1, -1, -1)}},
	{"mulAdd", 4, func(z *fp2, a []*fp2) { mulAdd(&z[0], &a[0][0], &a[1][0], &a[2][0], &a[3][0]) },
		[]formula{products([3]int{1, 0, 1}, [3]int{1, 2, 3})}},
	unary2("sqr2", sqr2, products([3]int{1, 0, 0}, [3]int{-1, 1, 1}), products([3]int{2, 0, 1})),
	unary2("neg2", neg2, linear(-1), linear(0, -1)),
	binary2("mul2", mul2, products([3]int{1, 0, 2}, [3]int{-1, 1, 3}), products([3]int{1, 0, 3}, [3]int{1, 1, 2})),
	binary2("add2", add2, linear(1, 0, 1), linear(0, 1, 0, 1)),
	binary2("sub2", sub2, linear(1, 0, -1), linear(0, 1, 0, -1)),
	binary2("addXi2", addXi2, linear(1, 0, 1, -1), linear(0, 1, 1, 1)),
	binary2("threePlusTwo2", threePlusTwo2, linear(3, 0, 2), linear(0, 3, 0, 2)),
	binary2("threeLessTwo2", threeLessTwo2, linear(3, 0, -2), linear(0, 3, 0, -2)),
	{"subSub2", 3, func(z *fp2, a []*fp2) { subSub2(z, a[0], a[1], a[2]) },
		[]formula{linear(1, 0, -1, 0, -1), linear(0, 1, 0, -1, 0, -1)}},
}

// check runs the kernel on the parts that draw gives each lane: into a fresh
// result, and then over each argument.
func (c kernelCase) check(t *testing.T, draw func(part int) *big.Int) {
	arguments, n := make([]fp2, c.arguments), len(c.want)
	var want [Width][2]*big.Int
	for lane := range Width {
		parts := make([]*big.Int, c.arguments*n)
		for i := range parts {
			parts[i] = draw(i)
			arguments[i/n][i%n].setRaw(lane, parts[i])
		}
		for i, f := range c.want {
			want[lane][i] = f(parts)
		}
	}
	for over := -1; over < c.arguments; over++ {
		z, a := new(fp2), make([]*fp2, c.arguments)
		for i := range a {
			if a[i] = new(arguments[i]); i == over {
				z = a[i]
			}
		}
		c.run(z, a)
		for lane := range Width {
			for i := range n {
				expect(t, c.name, &z[i], lane, want[lane][i])
			}
		}
	}
}

func expect(t *testing.T, kernel string, z *element, lane int, want *big.Int) {
	got := z.raw(t, lane)
	if difference := new(big.Int).Sub(got, want); got.Cmp(limit) >= 0 || difference.Mod(difference, p).Sign() != 0 {
		t.Fatalf("%s gave %x in lane %d, want %x below %d·p", kernel, got, lane, new(big.Int).Mod(want, p), bound)
	}
}

func TestKernelsAtTheirBounds(t *testing.T) {
	needKernels(t)
	random, edges := rand.New(rand.NewPCG(1, 1)), edges(limit)
	extremes := [2]*big.Int{new(big.Int), new(big.Int).Sub(limit, big.NewInt(1))}
	for _, c := range kernelCases {
		for corner := range 1 << (c.arguments * len(c.want)) {
			c.check(t, func(part int) *big.Int { return extremes[corner>>part&1] })
		}
		for _, edge := range edges {
			c.check(t, func(part int) *big.Int {
				if part == 0 {
					return edge
				}
				return edges[random.IntN(len(edges))]
			})
		}
		for range 40 {
			c.check(t, func(int) *big.Int { return randomBelow(random, limit) })
		}
	}
}

func FuzzKernels(f *testing.F) {
	needKernels(f)
	for i := range kernelCases {
		f.Add(uint8(i), p.Bytes(), limit.Bytes(), []byte{1})
	}
	f.Fuzz(func(t *testing.T, kernel uint8, a, b, c []byte) {
		kernelCases[int(kernel)%len(kernelCases)].check(t, func(int) *big.Int {
			a, b, c = b, c, a
			n := new(big.Int).SetBytes(a)
			return n.Mod(n, limit)
		})
	})
}

func TestScale2AtItsBounds(t *testing.T) {
	needKernels(t)
	edges := edges(limit)
	for i := range edges {
		var x element
		var y, z fp2
		re, im := edges[len(edges)-1-i], edges[i]
		y[0].setRaw(0, re)
		y[1].setRaw(0, im)
		for lane := range Width {
			x.setRaw(lane, edges[(i+lane)%len(edges)])
		}
		scale2(&z, &x, &[2]shared{y[0].firstLane(), y[1].firstLane()})
		for lane := range Width {
			expect(t, "scale2", &z[0], lane, products([3]int{1, 0, 1})([]*big.Int{x.raw(t, lane), re}))
			expect(t, "scale2", &z[1], lane, products([3]int{1, 0, 1})([]*big.Int{x.raw(t, lane), im}))
		}
	}
}
