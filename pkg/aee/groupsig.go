package aee

import (
	"slices"
	"sync"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// A GroupSignature shows that some member signed a message in an event. It
// carries neither the event nor the message.
type GroupSignature struct {
	encoding []byte
	fields   func() (*groupSignatureFields, error) // decoded once; a signer never needs them
}

type groupSignatureFields struct {
	D, B, T        point
	c              challenge
	sx, sy, sα, sδ vartime.Scalar
}

func newGroupSignature(encoding []byte) *GroupSignature {
	return &GroupSignature{encoding, sync.OnceValues(func() (*groupSignatureFields, error) {
		d := newDecoder("group signature", encoding, GroupSignatureSize)
		f := &groupSignatureFields{d.point(), d.point(), d.point(), d.challenge(), d.scalar(), d.scalar(), d.scalar(), d.scalar()}
		return f, d.err
	})}
}

// ParseGroupSignature decodes the result of [GroupSignature.Bytes]. Checking its
// three points is a good part of the cost of verifying.
func ParseGroupSignature(b []byte) (*GroupSignature, error) {
	sig := newGroupSignature(slices.Clone(b))
	if _, err := sig.fields(); err != nil {
		return nil, err
	}
	return sig, nil
}

// PeekToken returns the token that an encoded group signature claims, at no cost
// and UNVERIFIED. It serves to skip the signature of a sender that is known.
func PeekToken(b []byte) (Token, error) {
	d := newDecoder("group signature", b, GroupSignatureSize)
	d.take(2 * pointSize)
	return Token(d.take(pointSize)), d.err
}

// Bytes returns the encoding.
func (sig *GroupSignature) Bytes() []byte { return slices.Clone(sig.encoding) }

// GroupSign signs a message of up to [MaxMessageSize] bytes. It needs no pairing
// once the member's first signature has built the tables.
func (s *Signer) GroupSign(message []byte) (*GroupSignature, error) {
	if s.isZero() {
		return nil, errZero
	}
	if err := checkMessage(message); err != nil {
		return nil, err
	}
	m, e, g := s.member, s.event, s.member.group
	u, h, x, y := signingU(), g.signingH(), m.x(), m.y()

	inputs := e.scope(m.credential.Bytes(), message)
	α := m.y.nonce("alpha", inputs...).NonZero()
	// With α among their inputs, the others differ whenever the challenge does.
	inputs = append(inputs, hide(α).bytes())
	rx, ry := m.y.nonce("rx", inputs...), m.y.nonce("ry", inputs...)
	rα, rδ := m.y.nonce("ralpha", inputs...), m.y.nonce("rdelta", inputs...)

	D, B, T := u.Exp(α), h.MulExp(m.affineA(), α), s.token
	logR3 := rδ.Add(α.Mul(rx)) // u^rδ · D^rx is one power of u
	R1, R2, R3 := u.Exp(rα), e.secretPower(ry), u.Exp(logR3)
	R4 := consttime.GTProduct(m.pairingAG2().Exp(rx), g.pairingHW().Exp(rα), g.pairingHG2().Exp(logR3.Add(ry)))

	challenge := e.groupChallenge(D, B, T, R1, R2, R3, R4, message)
	c := challenge.forProver()
	sx, sy := rx.Add(c.Mul(x)).Bytes(), ry.Add(c.Mul(y)).Bytes()
	sα, sδ := rα.Sub(c.Mul(α)).Bytes(), rδ.Sub(c.Mul(α).Mul(x)).Bytes()
	return newGroupSignature(slices.Concat(D[:], B[:], T[:], challenge[:], sx[:], sy[:], sα[:], sδ[:])), nil
}

// Verify checks that a member signed the message in this event, and returns that
// member as a [Sender].
func (e *Event) Verify(signature *GroupSignature, message []byte) (*Sender, error) {
	if e.isZero() || signature == nil || signature.fields == nil {
		return nil, errZero
	}
	if err := checkMessage(message); err != nil {
		return nil, err
	}
	sig, err := signature.fields()
	if err != nil {
		return nil, err
	}
	u, h, H := verifyingU(), e.group.verifyingH(), e.base
	D, B, T, c := sig.D, sig.B, sig.T, sig.c.forVerifier()

	var R1, R2, R3, withG2, withW vartime.G1
	batch := vartime.NewBatch()
	batch.Set(&R1, u.Exp(sig.sα), D.Exp(c))
	batch.Set(&R2, H.Exp(sig.sy), T.Exp(c).Inv())
	batch.Set(&R3, u.Exp(sig.sδ), D.Exp(sig.sx))
	batch.Set(&withG2, B.Exp(sig.sx), h.Exp(sig.sy.Add(sig.sδ)), e.g1.Exp(c).Inv())
	batch.Set(&withW, h.Exp(sig.sα), B.Exp(c))
	batch.Run()
	R4 := vartime.PairProduct(withG2, vartime.Generator, withW, e.group.w)

	if sig.c != e.groupChallenge(D.bytes, B.bytes, T.bytes, R1.Bytes(), R2.Bytes(), R3.Bytes(), R4.Bytes(), message) {
		return nil, invalid("group signature for this group, epoch, event and message")
	}
	return &Sender{e, T.bytes, vartime.NewBase(T.G1), signature, slices.Clone(message)}, nil
}

func (e *Event) groupChallenge(D, B, T, R1, R2, R3 [pointSize]byte, R4 [vartime.GTSize]byte, message []byte) challenge {
	return newChallenge("group-signature", e.scope(D[:], B[:], T[:], R1[:], R2[:], R3[:], R4[:], message)...)
}
