package aee

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/hashinput"
)

// A Locator is A: the part of a credential that the opener recovers from a
// signature, and looks up in the registration table.
type Locator [pointSize]byte

// An Exponent is x, the other part of a credential.
type Exponent [scalarSize]byte

// A Credential lets one member key sign in one epoch.
type Credential struct {
	epoch Epoch
	parts func() (Locator, Exponent) // a closure, like a secret
}

func newCredential(epoch Epoch, A Locator, x Exponent) *Credential {
	return &Credential{epoch, func() (Locator, Exponent) { return A, x }}
}

// Issue returns the credential for a request and an epoch, the same every time.
// Store it before handing it out, or the member cannot be traced; and issue to
// only one key per vehicle and epoch, or the vehicle can pose as two.
func (k *IssuerKey) Issue(r *JoinRequest, epoch Epoch) (*Credential, error) {
	if k == nil || k.γ == nil || r.isZero() {
		return nil, errZero
	}
	g := r.group
	if k.public != g.issuer {
		return nil, misuse("this is not the issuer key of group " + g.String())
	}
	x := k.γ.derive("credential", g.id[:], hashinput.U32(epoch), r.z.bytes[:])
	A := g.g1(epoch).secretSide().Div(r.z.secretSide()).Exp(k.γ().Add(x).Inv())
	return newCredential(epoch, A.Bytes(), x.Bytes()), nil
}

// ParseCredential decodes the result of [Credential.Bytes]. [MemberKey.Accept] verifies it.
func ParseCredential(b []byte) (*Credential, error) {
	d := newDecoder("credential", b, CredentialSize)
	epoch, A, x := Epoch(binary.BigEndian.Uint32(d.take(4))), Locator(d.take(pointSize)), d.secretScalar()
	_, err := consttime.ParseG1(A)
	if d.check(err); d.err != nil {
		return nil, d.err
	}
	return newCredential(epoch, A, x.Bytes()), nil
}

// Bytes returns the encoding. A member keeps it as it keeps its key.
func (c *Credential) Bytes() []byte {
	A, x := c.split()
	return slices.Concat(hashinput.U32(c.epoch), A[:], x[:])
}

// Epoch returns the epoch in which the credential holds.
func (c *Credential) Epoch() Epoch { return c.epoch }

// Locator returns A.
func (c *Credential) Locator() Locator { A, _ := c.split(); return A }

// Exponent returns x.
func (c *Credential) Exponent() Exponent { _, x := c.split(); return x }

func (c *Credential) split() (A Locator, x Exponent) {
	if c.parts == nil {
		return A, x
	}
	return c.parts()
}

// A Member is a key with a verified credential: it can sign in one epoch.
type Member struct {
	group      *Group
	credential *Credential
	x, y       secret
	affineA    func() consttime.Affine
	pairingAG2 func() *consttime.GTTable // e(A, g2)
}

// Accept verifies that the credential is this key's, in this group, and for the
// epoch that was asked for.
func (k *MemberKey) Accept(g *Group, epoch Epoch, c *Credential) (*Member, error) {
	if k == nil || k.y == nil || g.isZero() || c == nil || c.parts == nil {
		return nil, errZero
	}
	if c.epoch != epoch {
		return nil, invalid(fmt.Sprintf("credential: it is for epoch %d, not %d", c.epoch, epoch))
	}
	locator, exponent := c.parts()
	A, err := consttime.ParseG1(locator)
	if err != nil {
		return nil, malformed("credential", err)
	}
	x, z, g1 := consttime.Reduce(exponent[:]), g.h.secretSide().Exp(k.y()), g.g1(epoch).secretSide()
	// e(A, w·g2^x) = e(g1·z^−1, g2), with the power moved to the cheaper group.
	if !consttime.SamePairing(A, g.signingW(), g1.Div(z).Div(A.Exp(x)), consttime.Generator()) {
		return nil, invalid("credential for this key and group")
	}
	return &Member{
		group: g, credential: c, x: hide(x), y: k.y,
		affineA:    sync.OnceValue(A.Affine),
		pairingAG2: sync.OnceValue(func() *consttime.GTTable { return consttime.NewGTTable(A, consttime.Generator()) }),
	}, nil
}
