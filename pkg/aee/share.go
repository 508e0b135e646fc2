package aee

import (
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// ShareSize is the length of an encoded [Share].
const ShareSize = 1 + pointSize + challengeSize + scalarSize

// An OrderID names the order, which is an approved case, under which trustees give their shares.
type OrderID [32]byte

// String returns the ID in hex.
func (o OrderID) String() string { return hex.EncodeToString(o[:]) }

// A Share is one trustee's verified part in opening one signature under one
// order. Only [KeyShare.Share] and [Quorum.VerifyShare] make one.
type Share struct {
	shareContext
	encoding []byte
	index    sharing.Index
	ki       vartime.G1
}

// A shareContext is what a share is bound to, besides its trustee.
type shareContext struct {
	quorum *Quorum
	sender *Sender
	order  OrderID
}

func (q *Quorum) context(s *Sender, order OrderID) (shareContext, error) {
	if q.isZero() || s.isZero() {
		return shareContext{}, errZero
	}
	if g := s.event.group; !q.Serves(g) {
		return shareContext{}, misuse("this quorum does not hold the opener key of group " + g.String())
	}
	return shareContext{q, s, order}, s.confirm()
}

// inputs returns the hash inputs of trustee i's share, with the points among them.
func (x shareContext) inputs(i sharing.Index, points ...[pointSize]byte) [][]byte {
	s := x.sender
	inputs := s.event.scope(s.signature.encoding, x.quorum.id[:], []byte{byte(i)}, x.order[:])
	for _, p := range points {
		inputs = append(inputs, p[:])
	}
	return append(inputs, s.message)
}

// Share returns the trustee's part in opening the sender's signature. Whether
// the order is lawful is for the caller to check first.
func (k *KeyShare) Share(s *Sender, order OrderID) (*Share, error) {
	if k.isZero() {
		return nil, errZero
	}
	x, err := k.quorum.context(s, order)
	if err != nil {
		return nil, err
	}
	public, _ := s.ciphertext()
	i, u, D := sharing.Index(k.trustee.Index), pointU().secretSide(), public.secretSide()

	nonce := k.ξi.nonce("share", x.inputs(i)...)
	Ki := D.Exp(k.ξi()).Bytes()
	c := newChallenge("share", x.inputs(i, Ki, u.Exp(nonce).Bytes(), D.Exp(nonce).Bytes())...)
	response := nonce.Add(c.forProver().Mul(k.ξi())).Bytes()
	return k.quorum.VerifyShare(s, order, slices.Concat([]byte{byte(i)}, Ki[:], c[:], response[:]))
}

// VerifyShare decodes the result of [Share.Bytes], and checks that a trustee of
// this quorum made it for this signature and order.
func (q *Quorum) VerifyShare(s *Sender, order OrderID, b []byte) (*Share, error) {
	x, err := q.context(s, order)
	if err != nil {
		return nil, err
	}
	d := newDecoder("share", b, ShareSize)
	i, Ki, challenge, response := sharing.Index(d.take(1)[0]), d.point(), d.challenge(), d.scalar()
	if d.check(q.checkIndex(i)); d.err != nil {
		return nil, d.err
	}
	D, _ := s.ciphertext()
	hi, c := q.shareKeys[i-1], challenge.forVerifier()

	Ru := vartime.Product(pointU().Exp(response), hi.Exp(c).Inv())
	RD := vartime.Product(D.Exp(response), Ki.Exp(c).Inv())
	if challenge != newChallenge("share", x.inputs(i, Ki.bytes, Ru.Bytes(), RD.Bytes())...) {
		return nil, invalid("share of trustee " + q.trustees[i-1].Name + " for this signature and order")
	}
	return &Share{x, slices.Clone(b), i, Ki.G1}, nil
}

func (s *Share) isZero() bool { return s == nil || s.quorum == nil }

// Bytes returns the encoding.
func (s *Share) Bytes() []byte { return slices.Clone(s.encoding) }

// Trustee returns who made the share.
func (s *Share) Trustee() Trustee {
	if s.isZero() {
		return Trustee{}
	}
	return s.quorum.trustees[s.index-1]
}

// An Opening is a signature that a quorum has decrypted. Only [Combine] makes one.
type Opening struct {
	sender *Sender
	a      vartime.G1
}

// Combine opens a signature with exactly t shares of one quorum and order, by
// rising index.
func Combine(shares []*Share) (*Opening, error) {
	if slices.ContainsFunc(shares, (*Share).isZero) {
		return nil, errZero
	}
	if len(shares) == 0 {
		return nil, invalid("opening: it has no shares")
	}
	first, indices := shares[0], make([]sharing.Index, len(shares))
	for at, share := range shares {
		if !share.sameAs(first.shareContext) {
			return nil, misuse("the shares are of different quorums, signatures or orders")
		}
		if indices[at] = share.index; at > 0 && share.index <= indices[at-1] {
			return nil, invalid("opening: its shares are not from distinct trustees, by rising index")
		}
	}
	if t := first.quorum.threshold; len(shares) != t {
		return nil, invalid(fmt.Sprintf("opening: it takes %d shares, and has %d", t, len(shares)))
	}
	powers := make([]vartime.Power, len(shares))
	for at, share := range shares {
		powers[at] = sharing.Lagrange(share.index, indices).Raise(share.ki)
	}
	_, B := first.sender.ciphertext()
	return &Opening{first.sender, B.Div(vartime.Product(powers...))}, nil
}

func (x shareContext) sameAs(other shareContext) bool {
	return slices.EqualFunc(x.inputs(0), other.inputs(0), slices.Equal)
}

// Locator returns A, to be looked up in the registration table.
func (o *Opening) Locator() Locator { return o.a.Bytes() }

// Judge is [Judge] for a quorum: it checks that the holder of the key in r, whose
// credential has the exponent x, made the signature.
func (o *Opening) Judge(r *JoinRequest, x Exponent) error {
	if o == nil || o.sender.isZero() {
		return errZero
	}
	if err := sameGroup(o.sender, r); err != nil {
		return err
	}
	exponent, err := vartime.ParseScalar(x)
	if err != nil {
		return malformed("exponent", err)
	}
	if !o.sender.event.isCredential(o.a, exponent, r) {
		return invalid("opening: the signature does not open to this vehicle's credential")
	}
	return nil
}
