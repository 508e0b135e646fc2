package vartime

import (
	"encoding/binary"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"

	"github.com/aee-v2x/aee/internal/curve/lanes"
)

// paths are those that this processor can run, whether or not they are faster here.
func paths() []Path {
	if lanes.Supported() {
		return []Path{Reference, Lanes}
	}
	return []Path{Reference}
}

// checkProducts computes the rows in one batch and one by one, on each path.
func checkProducts(t *testing.T, rows [][]Power) (want []G1) {
	for _, row := range rows {
		want = append(want, plainProduct(row...))
	}
	for _, path := range paths() {
		batch, got := path.NewBatch(), make([]G1, len(rows))
		for i := range rows {
			batch.Set(&got[i], rows[i]...)
		}
		batch.Run()
		for i, row := range rows {
			if !got[i].Equal(want[i]) || !path.Product(row...).Equal(want[i]) {
				t.Fatalf("path %d: product %d of %d differs: %+v", path, i, len(rows), row)
			}
		}
	}
	return want
}

// FuzzProducts reads a power from every 34 bytes: a base, flags and an exponent.
func FuzzProducts(f *testing.F) {
	const inverse, short, sameExponent, nextProduct = 1, 2, 4, 8
	bases, random := relatedBases(), rand.NewChaCha8([32]byte{1})
	for _, powers := range []int{2, 9, 40} {
		b := make([]byte, 34*powers)
		_, _ = random.Read(b)
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		rows, k := [][]Power{nil}, Scalar{}
		for b = b[:min(len(b), 34*64)]; len(b) >= 34; b = b[34:] {
			switch {
			case b[1]&sameExponent != 0:
			case b[1]&short != 0:
				k = ShortScalar([ShortSize]byte(b[2:]))
			default:
				k = scalarOf(new(big.Int).SetBytes(b[2:34]))
			}
			power := bases[int(b[0])%len(bases)].Exp(k)
			power.inverse = b[1]&inverse != 0
			if rows[len(rows)-1] = append(rows[len(rows)-1], power); b[1]&nextProduct != 0 {
				rows = append(rows, nil)
			}
		}
		checkProducts(t, rows)
	})
}

func TestEveryPathBuildsTheSameTables(t *testing.T) {
	point := HashToG1(nil, "test")
	for _, shape := range []Shape{Full(6), Full(8), Short(2), Short(5), Short(7)} {
		want := NewBase(point)
		want.Precompute(shape)
		for _, path := range paths() {
			got := NewBase(point)
			path.Precompute(got, shape)
			if entries := got.table.Load().entries; !slices.Equal(entries, want.table.Load().entries) {
				t.Errorf("path %d: the table of shape %v differs", path, shape)
			} else if size := len(entries) * 2 * fp.Bytes; size != shape.Size() {
				t.Errorf("the table has %d bytes, Size says %d", size, shape.Size())
			}
		}
	}
}

// oddEncodings are what a sender might put in place of a point. A few are points after all.
func oddEncodings() (all [][G1Size]byte) {
	inside := HashToG1(nil, "test")
	orderThree := G1{v: curve.G1Affine{Y: fp.NewElement(2)}}
	var outside G1
	outside.v.FromJacobian(new(curve.GeneratePointNotInG1(fp.NewElement(1))))
	for _, p := range []G1{{}, outside, inside.Mul(outside), orderThree, inside.Mul(orderThree)} {
		all = append(all, p.Bytes())
	}
	for flags := range byte(8) {
		b := inside.Bytes()
		b[0] = b[0]&0x1f | flags<<5
		all = append(all, b, [G1Size]byte{flags << 5})
	}
	// Small x, of which half are on no point; p itself; and a point's x with p added.
	xs := []*big.Int{big.NewInt(1), big.NewInt(2), big.NewInt(3), big.NewInt(4), fp.Modulus()}
	for i := byte(0); len(xs) < 6; i++ {
		p := HashToG1([]byte{i}, "test")
		if x := p.v.X.BigInt(new(big.Int)); x.Add(x, fp.Modulus()).BitLen() <= 381 {
			xs = append(xs, x)
		}
	}
	for _, x := range xs {
		b := [G1Size]byte(x.FillBytes(make([]byte, G1Size)))
		b[0] |= 0x80
		all = append(all, b)
	}
	return all
}

// checkDecoding puts the encoding among honest ones, in one place after another.
func checkDecoding(t *testing.T, b [G1Size]byte, honest G1, places ...int) {
	var plain G1
	_, err := plain.v.SetBytes(b[:])
	valid := err == nil && !plain.v.IsInfinity()
	for _, path := range paths() {
		for _, at := range places {
			encodings := slices.Repeat([][G1Size]byte{honest.Bytes()}, max(lanes.Width, 2))
			encodings[at] = b
			points, errs := path.ParseG1s(encodings)
			for i, p := range points {
				want, wantValid := honest, true
				if i == at {
					want, wantValid = plain, valid
				}
				if (errs[i] == nil) != wantValid || wantValid && (!p.Equal(want) || !p.seeded.Equal(want.withSeeded().seeded)) {
					t.Fatalf("path %d: with %x in place %d, place %d differs (%v)", path, b, at, i, errs[i])
				}
			}
			if path == Reference {
				break // which has no lanes to tell apart
			}
		}
	}
}

func TestAnOddEncodingGetsTheLibrarysVerdictInEachLane(t *testing.T) {
	honest, places := HashToG1([]byte("honest"), "test").Often(), make([]int, lanes.Width)
	for i := range places {
		places[i] = i
	}
	for _, b := range oddEncodings() {
		checkDecoding(t, b, honest, places...)
	}
}

func FuzzParseG1(f *testing.F) {
	honest := HashToG1([]byte("honest"), "test").Often()
	for i, b := range oddEncodings() {
		f.Add(b[:], uint8(i))
	}
	f.Fuzz(func(t *testing.T, b []byte, lane uint8) {
		if len(b) == G1Size {
			checkDecoding(t, [G1Size]byte(b), honest, int(lane)%lanes.Width)
		}
	})
}

// checkPairings pairs with g2 and g2^k.
func checkPairings(t *testing.T, points [][2]G1, k uint64) {
	_, _, _, g2 := curve.Generators()
	var q curve.G2Affine
	q.ScalarMultiplication(&g2, new(big.Int).SetUint64(k))
	fixed, want := newG2(q), make([]GT, len(points))
	for i, p := range points {
		var err error
		if want[i].v, err = curve.Pair([]curve.G1Affine{p[0].v, p[1].v}, []curve.G2Affine{g2, q}); err != nil {
			t.Fatal(err)
		}
	}
	for _, path := range paths() {
		if !slices.Equal(path.PairProducts(points, Generator, fixed), want) {
			t.Fatalf("path %d: a pairing of %v differs", path, points)
		}
	}
}

func TestPairingsMatchThePlainPairingInEachLane(t *testing.T) {
	a, b := HashToG1([]byte("a"), "test"), HashToG1([]byte("b"), "test")
	cancelling := Product(b.Exp(scalarOf(big.NewInt(-7))))
	// Seven cases, repeated once for each lane, put every case in every lane.
	cases := [][2]G1{{a, b}, {a, a}, {a, G1{}.Div(a)}, {{}, b}, {a, {}}, {}, {cancelling, b}}
	checkPairings(t, append(slices.Repeat(cases, lanes.Width), cases[0]), 7)
}

// FuzzPairings reads a pair of points from every four bytes, as small powers of one point.
func FuzzPairings(f *testing.F) {
	base := HashToG1(nil, "test").Often()
	power := func(b []byte) G1 {
		return Product(base.Exp(scalarOf(big.NewInt(int64(int16(binary.BigEndian.Uint16(b)))))))
	}
	f.Add([]byte{0, 1, 255, 255, 0, 0, 7, 7}, uint64(1))
	f.Fuzz(func(t *testing.T, b []byte, k uint64) {
		var points [][2]G1
		for ; len(b) >= 4 && len(points) <= lanes.Width; b = b[4:] {
			points = append(points, [2]G1{power(b), power(b[2:])})
		}
		checkPairings(t, points, max(k, 1))
	})
}
