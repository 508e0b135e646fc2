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
	decodedOn      vartime.Path
}

func newGroupSignature(encoding []byte) *GroupSignature {
	return &GroupSignature{encoding, sync.OnceValues(func() (*groupSignatureFields, error) {
		fields, errs := decodeGroupSignatures(vartime.Fastest(), encoding)
		return fields[0], errs[0]
	})}
}

// decodeGroupSignatures returns each signature's fields, or its first fault. The
// points of all are decoded together.
func decodeGroupSignatures(path vartime.Path, encodings ...[]byte) ([]*groupSignatureFields, []error) {
	decoders := make([]decoder, len(encodings))
	encoded := make([][pointSize]byte, 0, 3*len(encodings))
	for i, b := range encodings {
		d := &decoders[i]
		if *d = newDecoder("group signature", b, GroupSignatureSize); d.err == nil {
			encoded = append(encoded, d.encodedPoint(), d.encodedPoint(), d.encodedPoint())
		}
	}
	points, faults := path.ParseG1s(encoded)

	fields, errs, next := make([]*groupSignatureFields, len(encodings)), make([]error, len(encodings)), 0
	for i := range decoders {
		d := &decoders[i]
		if d.err == nil {
			var p [3]point
			for j := range p {
				d.check(faults[next])
				p[j], next = point{points[next], encoded[next]}, next+1
			}
			fields[i] = &groupSignatureFields{p[0], p[1], p[2], d.challenge(), d.scalar(), d.scalar(), d.scalar(), d.scalar(), path}
		}
		errs[i] = d.err
	}
	return fields, errs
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
	m := s.member
	inputs := s.event.scope(m.credential.Bytes(), message)
	α := m.y.nonce("alpha", inputs...).NonZero()
	// With α among their inputs, the others differ whenever the challenge does.
	inputs = append(inputs, hide(α).bytes())
	rx, ry := m.y.nonce("rx", inputs...), m.y.nonce("ry", inputs...)
	rα, rδ := m.y.nonce("ralpha", inputs...), m.y.nonce("rdelta", inputs...)
	return s.groupSign(groupNonces{α, rx, ry, rα, rδ}, message), nil
}

type groupNonces struct{ α, rx, ry, rα, rδ consttime.Scalar }

func (s *Signer) groupSign(n groupNonces, message []byte) *GroupSignature {
	m, e, g := s.member, s.event, s.member.group
	u, h, x, y := signingU(), g.signingH(), m.x(), m.y()
	α, rx, ry, rα, rδ := n.α, n.rx, n.ry, n.rα, n.rδ

	D, B, T := u.Exp(α), h.MulExp(m.affineA(), α), s.token
	logR3 := rδ.Add(α.Mul(rx)) // u^rδ · D^rx is one power of u
	R1, R2, R3 := u.Exp(rα), e.secretPower(ry), u.Exp(logR3)
	R4 := consttime.GTProduct(m.pairingAG2().Exp(rx), g.pairingHW().Exp(rα), g.pairingHG2().Exp(logR3.Add(ry)))

	challenge := e.groupChallenge(D, B, T, R1, R2, R3, R4, message)
	c := challenge.forProver()
	sx, sy := rx.Add(c.Mul(x)).Bytes(), ry.Add(c.Mul(y)).Bytes()
	sα, sδ := rα.Sub(c.Mul(α)).Bytes(), rδ.Sub(c.Mul(α).Mul(x)).Bytes()
	return newGroupSignature(slices.Concat(D[:], B[:], T[:], challenge[:], sx[:], sy[:], sα[:], sδ[:]))
}

func (e *Event) groupChallenge(D, B, T, R1, R2, R3 [pointSize]byte, R4 [vartime.GTSize]byte, message []byte) challenge {
	return newChallenge("group-signature", e.scope(D[:], B[:], T[:], R1[:], R2[:], R3[:], R4[:], message)...)
}
