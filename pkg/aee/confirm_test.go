package aee

import (
	"errors"
	"testing"

	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/internal/curve/vartime"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

// verifiedByAssembly returns a sender as the assembly leaves it, on any machine.
func verifiedByAssembly(m GroupSignedMessage) *Sender {
	signature := must.Get(ParseGroupSignature(m.Signature))
	must.Get(signature.fields()).decodedOn = vartime.Lanes
	return must.Get(m.Event.Verify(signature, m.Message))
}

func TestAWrongVerdictOfTheAssemblyNamesNobody(t *testing.T) {
	w := newWorld(t)
	c := w.enrol("A", 0)
	honest := verifiedByAssembly(c.hello(w.event(0, "slot"), "hello"))
	proof := must.Get(w.opener.Prove(honest, c.request, c.credential.Exponent()))
	if err := Judge(honest, c.request, proof); err != nil {
		t.Fatal(err)
	}

	// With another event's base, as from a faulty table, an invalid signature verifies.
	faulty, other := w.event(0, "slot"), w.event(0, "other")
	faulty.base, faulty.secretSide = other.base, other.secretSide
	wrong := verifiedByAssembly(c.hello(faulty, "hello"))
	_, openErr := w.opener.Open(wrong)
	_, proveErr := w.opener.Prove(wrong, c.request, c.credential.Exponent())
	f := sharing.Draw(w.opener.ξ(), 2)
	quorum := sharing.Quorum{Commitments: f.Commit(), Members: []sharing.Member{{Name: "a/t"}, {Name: "b/t", Key: [32]byte{1}}}}
	key := must.Get(ParseKeyShare(sharing.KeyShareBytes(1, f.At(1), quorum.Bytes())))
	_, shareErr := key.Share(wrong, OrderID{})
	_, verifyErr := key.Quorum().VerifyShare(wrong, OrderID{}, must.Get(key.Share(honest, OrderID{})).Bytes())
	for name, err := range map[string]error{
		"Open": openErr, "Prove": proveErr, "Judge": Judge(wrong, c.request, proof), "Share": shareErr, "VerifyShare": verifyErr,
	} {
		if !errors.Is(err, errGroupSignature) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestOnlyWhatTheAssemblyVerifiedIsVerifiedAgain(t *testing.T) {
	w := newWorld(t)
	m := w.enrol("A", 0).hello(w.event(0, "slot"), "hello")
	signature, fast := must.Get(ParseGroupSignature(m.Signature)), vartime.Fastest() != vartime.Reference
	batch, _ := VerifyGroupBatch([]GroupSignedMessage{m})
	for name, c := range map[string]struct {
		sender *Sender
		again  bool
	}{
		"on the reference path":       {must.Get(referenceVerdict(m)), false},
		"alone":                       {must.Get(m.Event.Verify(signature, m.Message)), fast},
		"in a batch":                  {batch[0], fast},
		"decoded on the fastest path": {must.Get(onReference(m.Event).Verify(signature, m.Message)), fast},
	} {
		first, confirmed := must.Get(c.sender.signature.fields()), must.Get(c.sender.confirmed())
		if again := confirmed != first; again != c.again || confirmed.decodedOn != vartime.Reference {
			t.Errorf("%s: verified again: %v, and decoded on %v", name, again, confirmed.decodedOn)
		}
	}
}
