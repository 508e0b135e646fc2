package aee

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"slices"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

func hashToPoint(label string, parts ...[]byte) point {
	return newPoint(vartime.HashToG1(hashinput.Frame(label, parts...), hashinput.CurveTag))
}

// A challenge is the 128-bit Fiat–Shamir challenge of a proof.
type challenge [challengeSize]byte

func newChallenge(label string, parts ...[]byte) challenge {
	var buffer [768]byte // an ordinary message stays off the heap
	sum := sha256.Sum256(hashinput.Append(buffer[:0], label, parts...))
	return challenge(sum[:challengeSize])
}

func (c challenge) forProver() consttime.Scalar { return consttime.Reduce(c[:]) }
func (c challenge) forVerifier() vartime.Scalar { return vartime.ShortScalar(c) }

// A secret is a private key. It lives in a closure, where neither fmt nor any
// other reflection can find it.
type secret func() consttime.Scalar

func hide(s consttime.Scalar) secret { return func() consttime.Scalar { return s } }

func generateSecret() secret {
	var wide [2 * scalarSize]byte
	rand.Read(wide[:])
	return hide(consttime.Reduce(wide[:]).NonZero())
}

func (s secret) bytes() []byte {
	if s == nil {
		return nil
	}
	b := s().Bytes()
	return b[:]
}

func (s secret) derive(label string, parts ...[]byte) consttime.Scalar {
	mac := hmac.New(sha512.New, s.bytes())
	mac.Write(hashinput.Frame(label, parts...))
	return consttime.Reduce(mac.Sum(nil))
}

// nonce draws the nonce of one proof. The inputs must be all that its challenge
// and responses depend on: then even a dead random source repeats no nonce.
func (s secret) nonce(which string, inputs ...[]byte) consttime.Scalar {
	var fresh [32]byte
	rand.Read(fresh[:])
	return s.derive("nonce", slices.Concat([][]byte{fresh[:], []byte(which)}, inputs)...)
}
