package main

import (
	crand "crypto/rand"
	"math/rand/v2"
	"time"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/safegcd"
	"github.com/aee-v2x/aee/internal/curve/vartime"
	"github.com/aee-v2x/aee/internal/testkit/devquorum"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/attached"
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
	issuer, opener := aee.GenerateIssuerKey(), aee.GenerateOpenerKey()
	schedule := aee.Schedule{Start: time.Unix(0, 0), Epoch: time.Hour, Slot: time.Hour}
	event := must.Get(must.Get(aee.NewGroup(schedule, issuer.Public(), opener.Public())).Event(0, []byte("timing")))
	pools := signers(event, issuer)
	withSigner := func(operation func(*aee.Signer)) func(bool) func() {
		return func(fixed bool) func() {
			signer := pick(pools[fixed])
			return func() { operation(signer) }
		}
	}
	return []subject{
		{"event signature, by member key", false, withSigner(func(s *aee.Signer) { must.Get(s.EventSign(nil)) })},
		{"group signature, by member key", false, withSigner(func(s *aee.Signer) { must.Get(s.GroupSign(nil)) })},
		{"a trustee's share, by its key", false, shares(event, opener, pools[false])},
		{"inversion, by the value", false, func(fixed bool) func() {
			x := safegcd.Integer{1}
			for i := 0; i < len(x) && !fixed; i++ {
				x[i] = rand.Uint64() >> 4
			}
			return func() { safegcd.Invert(x) }
		}},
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

func pick[T any](pool []T) T { return pool[rand.IntN(len(pool))] }

// signers gives both classes as many separate signers, and so the same cache misses.
func signers(event *aee.Event, issuer *aee.IssuerKey) map[bool][]*aee.Signer {
	group, pools := event.Group(), map[bool][]*aee.Signer{}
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
	return pools
}

// shares sets copies of one trustee's key against as many different keys. A share
// ends by verifying its public result in variable time, so the signature varies
// in both classes, and that result with it.
func shares(event *aee.Event, opener *aee.OpenerKey, signers []*aee.Signer) func(bool) func() {
	var senders []*aee.Sender
	keys := map[bool][]*aee.KeyShare{}
	for _, signer := range signers {
		for range 16 {
			senders = append(senders, must.Get(attached.VerifyGroupSignature(event, must.Get(signer.GroupSign(nil)).Bytes(), nil)))
		}
		_, trustees, err := devquorum.Split(opener, 2, "a.example/t", "b.example/t")
		keys[false] = append(keys[false], must.Get(trustees, err)[0].Share)
		keys[true] = append(keys[true], must.Get(aee.ParseKeyShare(keys[false][0].Bytes())))
	}
	return func(fixed bool) func() {
		key, sender := pick(keys[fixed]), pick(senders)
		return func() { must.Get(key.Share(sender, aee.OrderID{})) }
	}
}
