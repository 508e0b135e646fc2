package main

import (
	crand "crypto/rand"
	"math/rand/v2"
	"time"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/vartime"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A subject prepares one operation, on the fixed secret or on a random one.
type subject struct {
	name    string
	leaky   bool
	prepare func(fixed bool) func()
}

// secret returns 1, whose digits are nearly all zero, or a random scalar.
func secret(fixed bool) [consttime.ScalarSize]byte {
	var b [consttime.ScalarSize]byte
	crand.Read(b[:])
	b[0] &= 0x3f
	if fixed {
		b = [consttime.ScalarSize]byte{consttime.ScalarSize - 1: 1}
	}
	return b
}

func withScalar(operation func(consttime.Scalar)) func(bool) func() {
	return func(fixed bool) func() {
		k := must.Get(consttime.ParseScalar(secret(fixed)))
		return func() { operation(k) }
	}
}

// The nonces inside a signature are random in both classes, so the powers that
// they go through are measured on their own as well.
func subjects() []subject {
	public := vartime.NewBase(vartime.HashToG1(nil, "timing"))
	public.Precompute(vartime.Full(5))
	base := consttime.FromCoordinates(public.Coordinates())
	g1, gt := consttime.NewG1Table(base), consttime.NewGTTable(base, consttime.Generator())
	withSigner := signers()
	return []subject{
		{"event signature, by member key", false, withSigner(func(s *aee.Signer) { must.Get(s.EventSign(nil)) })},
		{"group signature, by member key", false, withSigner(func(s *aee.Signer) { must.Get(s.GroupSign(nil)) })},
		{"G1 power from a table, by exponent", false, withScalar(func(k consttime.Scalar) { g1.Exp(k) })},
		{"G1 power without a table, by exponent", false, withScalar(func(k consttime.Scalar) { base.Exp(k) })},
		{"GT power from a table, by exponent", false, withScalar(func(k consttime.Scalar) { consttime.GTProduct(gt.Exp(k)) })},
		{"control: a table that skips zero digits", true, withScalar(func(k consttime.Scalar) {
			vartime.Product(public.Exp(must.Get(vartime.ParseScalar(k.Bytes()))))
		})},
		{"control: one extra inversion if k is odd", true, withScalar(func(k consttime.Scalar) {
			if g1.Exp(k); k.Bytes()[consttime.ScalarSize-1]&1 == 1 {
				k.Inv()
			}
		})},
	}
}

// signers gives both classes as many separate signers, and so the same cache misses.
func signers() func(func(*aee.Signer)) func(bool) func() {
	issuer := aee.GenerateIssuerKey()
	schedule := aee.Schedule{Start: time.Unix(0, 0), Epoch: time.Hour, Slot: time.Hour}
	group := must.Get(aee.NewGroup(schedule, issuer.Public(), aee.GenerateOpenerKey().Public()))
	event := must.Get(group.Event(0, []byte("timing")))
	pools := map[bool][]*aee.Signer{}
	for i := range 128 {
		fixed := i%2 == 0
		y := secret(fixed)
		key := must.Get(aee.ParseMemberKey(y[:]))
		credential := must.Get(issuer.Issue(must.Get(key.Join(group, must.Get(aee.ParseVehicleID("TIMING")))), 0))
		signer := must.Get(must.Get(key.Accept(group, 0, credential)).Signer(event))
		signer.Precompute()
		must.Get(signer.GroupSign(nil))
		pools[fixed] = append(pools[fixed], signer)
	}
	return func(operation func(*aee.Signer)) func(bool) func() {
		return func(fixed bool) func() {
			signer := pools[fixed][rand.IntN(len(pools[fixed]))]
			return func() { operation(signer) }
		}
	}
}
