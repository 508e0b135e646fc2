package safegcd

import (
	"encoding/binary"
	"math/big"
	"math/rand/v2"
	"testing"
)

var p, _ = new(big.Int).SetString("1a0111ea397fe69a4b1ba7b6434bacd764774b84f38512bf6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaab", 16)

func integerOf(n *big.Int) (x Integer) {
	b := new(big.Int).Mod(n, p).FillBytes(make([]byte, 48))
	for i := range x {
		x[i] = binary.BigEndian.Uint64(b[40-8*i:])
	}
	return x
}

func check(t *testing.T, a, x *big.Int) {
	inverse := new(big.Int)
	inverse.ModInverse(new(big.Int).Mod(x, p), p) // which leaves 0 for 0
	if got, want := Invert(integerOf(x)), integerOf(inverse); got != want {
		t.Fatalf("1/%x = %x, want %x", x, got, want)
	}
	if got, want := DivideVartime(integerOf(a), integerOf(x)), integerOf(inverse.Mul(inverse, a)); got != want {
		t.Fatalf("%x/%x = %x, want %x", a, x, got, want)
	}
}

func TestDivisionMatchesBigIntegers(t *testing.T) {
	for bit := range uint(382) {
		for offset := range int64(3) {
			x := new(big.Int).Lsh(big.NewInt(1), bit)
			x.Add(x, big.NewInt(offset-1))
			check(t, big.NewInt(-1), x)
			check(t, x, new(big.Int).Neg(x))
			check(t, new(big.Int), new(big.Int).Rsh(p, bit))
		}
	}
	random, b := rand.NewChaCha8([32]byte{1}), make([]byte, 96)
	for range 3000 {
		_, _ = random.Read(b)
		check(t, new(big.Int).SetBytes(b[:48]), new(big.Int).SetBytes(b[48:]))
	}
}

func (n *number) value() *big.Int {
	v := new(big.Int)
	for i := top; i >= 0; i-- {
		v.Lsh(v, limbBits).Add(v, big.NewInt(int64(n[i])))
	}
	return v
}

// Other steps would invert random values just as well, but maxSteps holds only for these.
func TestTheStepsAreThoseOfTheBound(t *testing.T) {
	random, b := rand.NewChaCha8([32]byte{2}), make([]byte, 48)
	for size := range len(b) + 1 {
		_, _ = random.Read(b)
		x := new(big.Int).SetBytes(b[:size])
		x.Mod(x, p)
		for name, steps := range map[string]func(*state) matrix{"constant": (*state).steps, "variable": (*state).stepsVartime} {
			s := newState(Integer{1}, integerOf(x))
			twiceDelta, f, g := 1, new(big.Int).Set(p), new(big.Int).Set(x)
			for done := 0; done < maxSteps; done += limbBits {
				for range limbBits {
					if g.Bit(0) == 1 {
						if twiceDelta > 0 {
							twiceDelta, f, g = -twiceDelta, g, f.Neg(f)
						}
						g.Add(g, f)
					}
					twiceDelta += 2
					g.Rsh(g, 1)
				}
				if s.apply(steps(&s)); 2*s.delta-1 != twiceDelta || s.f.value().Cmp(f) != 0 || s.g.value().Cmp(g) != 0 {
					t.Fatalf("in %s time, the state for %x differs after %d steps", name, x, done+limbBits)
				}
			}
		}
	}
}

func FuzzDivision(f *testing.F) {
	f.Add([]byte{1}, p.Bytes())
	f.Fuzz(func(t *testing.T, a, x []byte) { check(t, new(big.Int).SetBytes(a), new(big.Int).SetBytes(x)) })
}
