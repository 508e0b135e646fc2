package sharing

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"slices"
	"sync"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

var pointU = sync.OnceValue(func() vartime.G1 { return vartime.HashToG1(hashinput.Frame("u"), hashinput.CurveTag) })

func powerOfU(secret consttime.Scalar) [vartime.G1Size]byte {
	return consttime.FromCoordinates(pointU().Coordinates()).Exp(secret).Bytes()
}

// PublicKey returns u^secret.
func PublicKey(secret consttime.Scalar) vartime.G1 {
	key, _ := vartime.ParseG1(powerOfU(secret)) // it fails only for 0, and then gives the identity
	return key
}

// Matches reports whether u^secret is the key. A wrong secret's power does not
// reach variable-time code.
func Matches(secret consttime.Scalar, key vartime.G1) bool { return powerOfU(secret) == key.Bytes() }

// A Proof is c ‖ s, Schnorr's proof that someone knows the exponent of a key.
// Its base is always u, so it decrypts nothing.
type Proof [vartime.ShortSize + vartime.ScalarSize]byte

// Prove returns a proof that holds only under this label and context.
func Prove(secret consttime.Scalar, label string, context ...[]byte) Proof {
	var fresh [32]byte
	rand.Read(fresh[:])
	key := secret.Bytes()
	mac := hmac.New(sha512.New, key[:])
	mac.Write(hashinput.Frame("nonce", slices.Concat([][]byte{fresh[:], []byte(label)}, context)...))
	k := consttime.Reduce(mac.Sum(nil))

	c := challenge(label, context, powerOfU(secret), powerOfU(k))
	s := k.Add(consttime.Reduce(c[:]).Mul(secret)).Bytes()
	return Proof(slices.Concat(c[:], s[:]))
}

// Holds reports whether the proof was made with the key's exponent, under this
// label and context.
func (p Proof) Holds(key vartime.G1, label string, context ...[]byte) bool {
	c := [vartime.ShortSize]byte(p[:])
	s, err := vartime.ParseScalar([vartime.ScalarSize]byte(p[vartime.ShortSize:]))
	if err != nil {
		return false
	}
	R := vartime.Product(pointU().Exp(s), key.Exp(vartime.ShortScalar(c)).Inv())
	return c == challenge(label, context, key.Bytes(), R.Bytes())
}

func challenge(label string, context [][]byte, key, R [vartime.G1Size]byte) [vartime.ShortSize]byte {
	sum := sha256.Sum256(hashinput.Frame(label, slices.Concat(context, [][]byte{key[:], R[:]})...))
	return [vartime.ShortSize]byte(sum[:])
}
