package aee

import (
	"slices"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// A TracingProof shows that a signature opens to one member's credential.
type TracingProof struct {
	encoding []byte
	k        point
	c        challenge
	s, x     vartime.Scalar
}

// ParseTracingProof decodes the result of [TracingProof.Bytes]. [Judge] verifies it.
func ParseTracingProof(b []byte) (*TracingProof, error) {
	d := newDecoder("tracing proof", b, TracingProofSize)
	proof := &TracingProof{slices.Clone(b), d.point(), d.challenge(), d.scalar(), d.scalar()}
	if d.err != nil {
		return nil, d.err
	}
	return proof, nil
}

// Bytes returns the encoding.
func (p *TracingProof) Bytes() []byte { return slices.Clone(p.encoding) }

// Open returns the locator of the sender's credential, to be looked up in the
// registration table.
func (k *OpenerKey) Open(s *Sender) (Locator, error) {
	if err := k.canOpen(s); err != nil {
		return Locator{}, err
	}
	D, B := s.ciphertext()
	K := D.secretSide().Exp(k.ξ())
	return B.secretSide().Div(K).Bytes(), nil
}

// Prove returns the proof for the registration that [OpenerKey.Open] led to. It
// takes that registration on trust, so run [Judge] before releasing a name.
func (k *OpenerKey) Prove(s *Sender, r *JoinRequest, x Exponent) (*TracingProof, error) {
	if err := k.canOpen(s); err != nil {
		return nil, err
	}
	if err := sameGroup(s, r); err != nil {
		return nil, err
	}
	if _, err := consttime.ParseScalar(x); err != nil {
		return nil, malformed("exponent", err)
	}
	public, _ := s.ciphertext()
	u, D := pointU().secretSide(), public.secretSide()
	nonce := k.ξ.nonce("trace", s.event.scope(s.signature.encoding, []byte(r.vehicle.id), r.z.bytes[:], x[:], s.message)...)
	K := D.Exp(k.ξ()).Bytes()
	c := traceChallenge(s, r, x, K, u.Exp(nonce).Bytes(), D.Exp(nonce).Bytes())
	response := nonce.Add(c.forProver().Mul(k.ξ())).Bytes()
	return ParseTracingProof(slices.Concat(K[:], c[:], response[:], x[:]))
}

// Judge checks that the holder of the key in r made the sender's signature. The
// types vouch for the signature and the join request. That the key is this
// vehicle's takes its device signature as well: package evidence checks both.
func Judge(s *Sender, r *JoinRequest, proof *TracingProof) error {
	if s.isZero() || proof == nil || proof.encoding == nil {
		return errZero
	}
	if err := sameGroup(s, r); err != nil {
		return err
	}
	if err := s.confirm(); err != nil {
		return err
	}
	g, K, c := s.event.group, proof.k, proof.c.forVerifier()
	D, B := s.ciphertext()

	Ru := vartime.Product(verifyingU().Exp(proof.s), g.verifyingH().Exp(c).Inv())
	RD := vartime.Product(D.Exp(proof.s), K.Exp(c).Inv())
	if proof.c != traceChallenge(s, r, proof.x.Bytes(), K.bytes, Ru.Bytes(), RD.Bytes()) {
		return invalid("tracing proof for this signature and vehicle")
	}
	if !s.event.isCredential(B.Div(K.G1), proof.x, r) {
		return invalid("tracing proof: the signature does not open to this vehicle's credential")
	}
	return nil
}

// isCredential reports whether e(A, w·g2^x) = e(g1·z^−1, g2), rearranged so that
// w and g2 stay fixed.
func (e *Event) isCredential(A vartime.G1, x vartime.Scalar, r *JoinRequest) bool {
	return vartime.PairProduct(A, e.group.w, vartime.Product(A.Exp(x)).Mul(r.z.G1).Div(e.g1), vartime.Generator).IsOne()
}

func traceChallenge(s *Sender, r *JoinRequest, x Exponent, K, Ru, RD [pointSize]byte) challenge {
	return newChallenge("trace",
		s.event.scope(s.signature.encoding, []byte(r.vehicle.id), r.z.bytes[:], x[:], K[:], Ru[:], RD[:], s.message)...)
}

func (k *OpenerKey) canOpen(s *Sender) error {
	if k == nil || k.ξ == nil || s.isZero() {
		return errZero
	}
	if g := s.event.group; k.public.h != g.h.bytes {
		return misuse("this is not the opener key of group " + g.String())
	}
	return s.confirm()
}

func sameGroup(s *Sender, r *JoinRequest) error {
	if r.isZero() {
		return errZero
	}
	if r.group.id != s.event.group.id {
		return misuse("the join request and the signature are of different groups")
	}
	return nil
}
