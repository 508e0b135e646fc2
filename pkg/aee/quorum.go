package aee

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// A Quorum is n trustees who hold shares of an opener key ξ, so that any t of
// them open a signature and fewer open nothing. It is public. The ceremony of
// `aee quorum` makes one.
type Quorum struct {
	encoding  []byte
	id        QuorumID
	split     bool
	threshold int
	opener    OpenerPublicKey
	trustees  []Trustee
	shareKeys []vartime.G1 // hi, at i − 1
}

// A QuorumID names a quorum.
type QuorumID [sha256.Size]byte

// String returns the ID in hex.
func (id QuorumID) String() string { return hex.EncodeToString(id[:]) }

// A Trustee is a member of a quorum.
type Trustee struct {
	Index int                         // i, from 1
	Name  string                      // DOMAIN/NAME
	Key   [ed25519.PublicKeySize]byte // verifies its cosignatures
}

// ParseQuorum decodes the result of [Quorum.Bytes].
func ParseQuorum(b []byte) (*Quorum, error) {
	layout, err := sharing.ParseQuorum(b)
	if err != nil {
		return nil, malformed("quorum", err)
	}
	q := &Quorum{
		encoding: slices.Clone(b), id: sha256.Sum256(hashinput.Frame("quorum", b)),
		split: layout.Split, threshold: len(layout.Commitments), opener: OpenerPublicKey{layout.Commitments[0].Bytes()},
	}
	for at, member := range layout.Members {
		i := at + 1
		hi := layout.Commitments.At(sharing.Index(i))
		if hi.Equal(vartime.G1{}) {
			return nil, malformed("quorum", fmt.Errorf("the share of trustee %d is 0", i))
		}
		q.trustees, q.shareKeys = append(q.trustees, Trustee{i, member.Name, member.Key}), append(q.shareKeys, hi)
	}
	return q, nil
}

func (q *Quorum) isZero() bool { return q == nil || q.encoding == nil }

// Bytes returns the encoding.
func (q *Quorum) Bytes() []byte { return slices.Clone(q.encoding) }

// ID returns the quorum's ID.
func (q *Quorum) ID() QuorumID { return q.id }

// String returns the ID in hex.
func (q *Quorum) String() string { return q.id.String() }

// Threshold returns t, the number of trustees that an opening takes.
func (q *Quorum) Threshold() int { return q.threshold }

// Trustees returns all n, by rising index.
func (q *Quorum) Trustees() []Trustee { return slices.Clone(q.trustees) }

// WasSplit reports whether ξ once stood in one file, of which a copy would still
// open signatures alone.
func (q *Quorum) WasSplit() bool { return q.split }

// OpenerKey returns h, for [NewGroup].
func (q *Quorum) OpenerKey() *OpenerPublicKey { return new(q.opener) }

// Serves reports whether the quorum holds the group's opener key.
func (q *Quorum) Serves(g *Group) bool { return !q.isZero() && !g.isZero() && q.opener.h == g.h.bytes }

// A KeyShare is ξi, one trustee's share of an opener key, with its quorum. It is
// secret, and makes a [Share] for each signature that is to be opened.
type KeyShare struct {
	ξi      secret
	quorum  *Quorum
	trustee Trustee
}

// ParseKeyShare decodes the result of [KeyShare.Bytes], and checks the
// secret against the quorum.
func ParseKeyShare(b []byte) (*KeyShare, error) {
	const what = "key share"
	i, ξi, quorum, err := sharing.ParseKeyShare(b)
	if err != nil {
		return nil, malformed(what, err)
	}
	q, err := ParseQuorum(quorum)
	if err != nil {
		return nil, err
	}
	if err := q.checkIndex(i); err != nil {
		return nil, malformed(what, err)
	}
	if !sharing.Matches(ξi, q.shareKeys[i-1]) {
		return nil, malformed(what, errors.New("the secret is not this trustee's share in its quorum"))
	}
	return &KeyShare{hide(ξi), q, q.trustees[i-1]}, nil
}

func (q *Quorum) checkIndex(i sharing.Index) error {
	if i < 1 || int(i) > len(q.trustees) {
		return fmt.Errorf("the quorum has no trustee %d", i)
	}
	return nil
}

func (k *KeyShare) isZero() bool { return k == nil || k.ξi == nil }

// Bytes returns the secret, with its index and quorum.
func (k *KeyShare) Bytes() []byte {
	if k.isZero() {
		return nil
	}
	return sharing.KeyShareBytes(sharing.Index(k.trustee.Index), k.ξi(), k.quorum.encoding)
}

// Quorum returns the quorum that the key is a share in.
func (k *KeyShare) Quorum() *Quorum { return k.quorum }

// Trustee returns the key's holder.
func (k *KeyShare) Trustee() Trustee { return k.trustee }

// String returns the fingerprint of hi = u^ξi.
func (k KeyShare) String() string {
	if k.isZero() {
		return "no key"
	}
	hi := k.quorum.shareKeys[k.trustee.Index-1].Bytes()
	return fingerprint(hi[:])
}

// Format prints the fingerprint under every verb.
func (k KeyShare) Format(f fmt.State, _ rune) { printTo(f, k) }
