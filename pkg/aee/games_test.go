package aee

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/vartime"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

// The paper's games, played by parties that cheat in the ways we know of. A
// cheat that fails here is no proof, but one that succeeds is a fault.

// A play is one seeded round of a game: a new group, two members and an event.
type play struct {
	*testing.T
	*world
	random        *rand.Rand
	epoch         Epoch
	event         *Event
	message       []byte
	honest, cheat *car
}

func playGame(t *testing.T, game func(p *play)) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			cryptotest.SetGlobalRandom(t, seed)
			p := &play{T: t, world: newWorld(t), random: rand.New(rand.NewPCG(seed, 0))}
			p.epoch, p.message = Epoch(p.random.Uint32()), p.bytes(0, 300)
			p.event = must.Get(p.group.Event(p.epoch, p.bytes(1, MaxEventNameSize-1)))
			p.honest, p.cheat = p.enrol("HONEST", p.epoch), p.enrol("CHEAT", p.epoch)
			game(p)
		})
	}
}

func (p *play) bytes(least, most int) []byte {
	b := make([]byte, least+p.random.IntN(most-least+1))
	for i := range b {
		b[i] = byte(p.random.Uint32())
	}
	return b
}

func (p *play) otherEvent() *Event {
	return must.Get(p.group.Event(p.epoch, append(p.event.Name(), 0)))
}

func (p *play) refused(cheat string, err error) {
	p.Helper()
	if !errors.Is(err, ErrInvalid) && !errors.Is(err, ErrMalformed) {
		p.Errorf("%s: got %v, want it refused", cheat, err)
	}
}

func (p *play) verify(e *Event, signature []byte) error {
	sig, err := ParseGroupSignature(signature)
	if err == nil {
		_, err = e.Verify(sig, p.message)
	}
	return err
}

// signWith signs with whatever values a cheat chooses, past the checks of Accept.
func (p *play) signWith(A consttime.G1, x, y consttime.Scalar) []byte {
	m := &Member{
		group: p.group, credential: newCredential(p.epoch, A.Bytes(), x.Bytes()), x: hide(x), y: hide(y), affineA: A.Affine,
		pairingAG2: func() *consttime.GTTable { return consttime.NewGTTable(A, consttime.Generator()) },
	}
	return must.Get(must.Get(m.Signer(p.event)).GroupSign(p.message)).Bytes()
}

func (c *car) secrets() (A consttime.G1, x, y consttime.Scalar) {
	return must.Get(consttime.ParseG1(c.credential.Locator())), c.member.x(), c.key.y()
}

// blame is the opener's claim that the sender is this car.
func (p *play) blame(s *Sender, request *JoinRequest, x Exponent) error {
	return Judge(s, request, must.Get(p.opener.Prove(s, request, x)))
}

func TestCorrectness(t *testing.T) {
	playGame(t, func(p *play) {
		signer, sender := p.honest.greet(p.event, p.message)
		_, again := p.honest.greet(p.event, nil)
		_, other := p.cheat.greet(p.event, p.message)
		if !Link(sender, again) || Link(sender, other) || sender.Token() != signer.Token() {
			p.Error("Link does not tell the members apart")
		}
		if must.Get(p.opener.Open(sender)) != p.honest.credential.Locator() {
			p.Error("Open finds another credential")
		}
		if err := errors.Join(again.Verify(must.Get(signer.EventSign(p.message)), p.message),
			p.blame(sender, p.honest.request, p.honest.credential.Exponent())); err != nil {
			p.Error(err)
		}
	})
}

// Members who pool their secrets cannot sign under a credential that the table lacks.
func TestTraceability(t *testing.T) {
	playGame(t, func(p *play) {
		A1, x1, y1 := p.honest.secrets()
		A2, x2, y2 := p.cheat.secrets()
		if err := p.verify(p.event, p.signWith(A1, x1, y1)); err != nil {
			p.Fatalf("the cheats' signer fails even on true values: %v", err)
		}
		if x1 == x2 {
			p.Error("two keys share an x, which lets their holders mix credentials")
		}
		k := generateSecret()()
		mix := func(a, b consttime.Scalar) consttime.Scalar { return b.Add(k.Mul(a.Sub(b))) }
		mixedA := A2.Div(A2.Div(A1).Exp(k))
		stale, staleX, _ := p.enrolKey(p.cheat.key, "CHEAT", p.epoch-1).secrets()
		foreign, foreignX, _ := newWorldFrom(p, GenerateIssuerKey(), p.opener, weekly).enrolKey(p.cheat.key, "CHEAT", p.epoch).secrets()
		for cheat, signature := range map[string][]byte{
			"a mix of two credentials":    p.signWith(mixedA, mix(x1, x2), mix(y1, y2)),
			"a mix under one x":           p.signWith(mixedA, x1, mix(y1, y2)),
			"a power of a credential":     p.signWith(A2.Exp(k), x2, y2.Mul(k)),
			"last epoch's credential":     p.signWith(stale, staleX, y2),
			"another issuer's credential": p.signWith(foreign, foreignX, y2),
			"an invented A with a true x": p.signWith(p.group.h.secretSide().Exp(k), x2, y2),
		} {
			p.refused(cheat, p.verify(p.event, signature))
		}
	})
}

// One member cannot show two tokens in one event.
func TestEventLinkability(t *testing.T) {
	playGame(t, func(p *play) {
		A, x, _ := p.cheat.secrets()
		p.refused("its credential under a second key", p.verify(p.event, p.signWith(A, x, generateSecret()())))

		signer := must.Get(p.cheat.member.Signer(p.event))
		elsewhere := must.Get(p.cheat.member.Signer(p.otherEvent()))
		p.refused("a signature from another event", p.verify(p.event, must.Get(elsewhere.GroupSign(p.message)).Bytes()))
		signer.token = elsewhere.token
		p.refused("its token from another event", p.verify(p.event, must.Get(signer.GroupSign(p.message)).Bytes()))

		_, first := p.cheat.greet(p.event, nil)
		_, second := p.enrolKey(p.cheat.key, "CHEAT", p.epoch).greet(p.event, p.message)
		if !Link(first, second) {
			p.Error("joining again gives a second token")
		}
	})
}

// Nobody can make a signature that links to an honest member's.
func TestUnforgeabilityOfLinks(t *testing.T) {
	playGame(t, func(p *play) {
		_, victim := p.honest.greet(p.event, p.message)
		signer := must.Get(p.cheat.member.Signer(p.event))
		own := must.Get(signer.GroupSign(p.message)).Bytes()
		signer.token = victim.Token()
		p.refused("signing under the victim's token", p.verify(p.event, must.Get(signer.GroupSign(p.message)).Bytes()))

		for _, cut := range []int{48, 96, 144, 160, 192, 224, 256} {
			p.refused("splicing two signatures", p.verify(p.event, slices.Concat(own[:cut], victim.Signature().Bytes()[cut:])))
		}
		for range 20 {
			altered := victim.Signature().Bytes()
			altered[p.random.IntN(len(altered))] ^= 1 << p.random.IntN(8)
			p.refused("flipping a bit", p.verify(p.event, altered))
		}
		if _, elsewhere := p.honest.greet(p.otherEvent(), nil); Link(victim, elsewhere) {
			p.Error("signatures link across events")
		}
	})
}

func TestUnforgeabilityOfEventSignatures(t *testing.T) {
	playGame(t, func(p *play) {
		signer, victim := p.honest.greet(p.event, nil)
		genuine := must.Get(signer.EventSign(p.message))
		p.refused("another message", victim.Verify(genuine, append(p.message, 0)))

		elsewhere, _ := p.honest.greet(p.otherEvent(), nil)
		p.refused("the victim's signature from another event", victim.Verify(must.Get(elsewhere.EventSign(p.message)), p.message))

		forger := must.Get(p.cheat.member.Signer(p.event))
		forger.token = victim.Token()
		p.refused("another key under the victim's token", victim.Verify(must.Get(forger.EventSign(p.message)), p.message))

		mauled := genuine
		mauled.s = mauled.s.Add(genuine.c.forVerifier())
		p.refused("a shifted response", victim.Verify(mauled, p.message))

		// The group signature proves the same y for the same T.
		hello := must.Get(victim.Signature().fields())
		p.refused("the hello's own response", victim.Verify(EventSignature{hello.c, hello.sy, true}, nil))
	})
}

// Both authorities together cannot pin a signature on an honest member.
func TestNonFrameability(t *testing.T) {
	playGame(t, func(p *play) {
		A, x, _ := p.honest.secrets()
		_, sender := p.cheat.greet(p.event, p.message)
		p.refused("naming the victim", p.blame(sender, p.honest.request, x.Bytes()))
		p.refused("naming the victim with the signer's x", p.blame(sender, p.honest.request, p.cheat.credential.Exponent()))

		_, err := ParseJoinRequest(p.group, p.honest.request.Vehicle(), p.cheat.request.Bytes())
		p.refused("the signer's join request under the victim's name", err)

		// K is chosen so that B·K^−1 is the victim's A.
		proof := must.Get(p.opener.Prove(sender, p.honest.request, x.Bytes())).Bytes()
		_, B := sender.ciphertext()
		K := B.secretSide().Div(A).Bytes()
		p.refused("a false decryption", Judge(sender, p.honest.request, must.Get(ParseTracingProof(slices.Concat(K[:], proof[pointSize:])))))

		α := generateSecret()()
		D, encrypted := signingU().Exp(α), p.group.signingH().MulExp(A.Affine(), α)
		p.refused("encrypting the victim's A", p.verify(p.event, slices.Concat(D[:], encrypted[:], sender.Signature().Bytes()[2*pointSize:])))

		// This works if the issuer knows t with g1 = h^t. Hashing g1 leaves it a guess.
		minusγ := consttime.Scalar{}.Sub(p.issuer.γ())
		p.refused("x = −γ around the victim's A", p.verify(p.event, p.signWith(A, minusγ, generateSecret()())))
	})
}

// z' = z·A^(x−x') fits the signer's A, but nobody holds its key. Judge's equations
// accept it, so it is the join proof that must keep it out.
func TestASignatureCannotBePinnedOnAnInventedKey(t *testing.T) {
	playGame(t, func(p *play) {
		A, x, _ := p.cheat.secrets()
		otherX := generateSecret()()
		z := p.cheat.request.z.secretSide().Div(A.Exp(otherX.Sub(x))).Bytes()
		_, sender := p.cheat.greet(p.event, p.message)
		unproven := &JoinRequest{group: p.group, vehicle: p.honest.request.vehicle, z: newPoint(must.Get(vartime.ParseG1(z)))}
		if err := p.blame(sender, unproven, otherX.Bytes()); err != nil {
			p.Fatalf("the invented key does not even fit: %v", err)
		}
		_, err := ParseJoinRequest(p.group, unproven.vehicle, slices.Concat(z[:], p.honest.request.Bytes()[pointSize:]))
		p.refused("a join request for it", err)
	})
}

// The bases are the same whatever an authority picks, or else hashed from its pick.
func TestNoAuthorityChoosesABase(t *testing.T) {
	playGame(t, func(p *play) {
		seen := map[[pointSize]byte]bool{pointU().bytes: true, p.group.h.bytes: true}
		for _, w := range []*world{p.world, newWorldFrom(p, GenerateIssuerKey(), p.opener, weekly), newWorldFrom(p, p.issuer, GenerateOpenerKey(), weekly)} {
			for _, epoch := range []Epoch{0, 8} { // these share a place in the cache
				seen[w.group.g1(epoch).Bytes()] = true
			}
		}
		if len(seen) != 8 {
			p.Errorf("%d different bases, want 8", len(seen))
		}
	})
}

func TestNothingOfAMemberRecurs(t *testing.T) {
	playGame(t, func(p *play) {
		seen := map[string]bool{}
		show := func(b []byte) {
			for chunk := range slices.Chunk(b, challengeSize) {
				if seen[string(chunk)] {
					p.Errorf("%x recurs", chunk)
				}
				seen[string(chunk)] = true
			}
		}
		show(p.honest.request.Bytes())
		show(p.honest.credential.Bytes()[4:])
		renewed := p.enrolKey(p.honest.key, "HONEST", p.epoch+1)
		for e, c := range map[*Event]*car{p.event: p.honest, p.otherEvent(): p.honest, must.Get(p.group.Event(p.epoch+1, p.event.name)): renewed} {
			signer, sender := c.greet(e, p.message)
			show(sender.Signature().Bytes())
			show(must.Get(signer.EventSign(p.message)).Bytes())
			show(must.Get(signer.EventSign(p.message)).Bytes())
		}
	})
}
