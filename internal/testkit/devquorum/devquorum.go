// Package devquorum deals a quorum in one process, for tests. Whoever runs it
// has seen the whole key, which the ceremony exists to prevent.
package devquorum

import (
	"crypto/ed25519"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A Trustee is the two secrets of a trustee.
type Trustee struct {
	Share *aee.KeyShare
	Key   ed25519.PrivateKey
}

// Generate returns a quorum on a new key, of t among the trustees DOMAIN/NAME.
func Generate(t int, names ...string) (*aee.Quorum, []Trustee, error) {
	return deal(sharing.Random(), false, t, names)
}

// Split returns a quorum on a key that exists.
func Split(key *aee.OpenerKey, t int, names ...string) (*aee.Quorum, []Trustee, error) {
	return deal(consttime.Reduce(key.Bytes()), true, t, names)
}

func deal(ξ consttime.Scalar, split bool, t int, names []string) (*aee.Quorum, []Trustee, error) {
	f := sharing.Draw(ξ, t)
	layout, trustees := sharing.Quorum{Split: split, Commitments: f.Commit()}, make([]Trustee, len(names))
	for at, name := range names {
		public, private, err := ed25519.GenerateKey(nil)
		if err != nil {
			return nil, nil, err
		}
		layout.Members = append(layout.Members, sharing.Member{Name: name, Key: [ed25519.PublicKeySize]byte(public)})
		trustees[at].Key = private
	}
	if err := sharing.CheckMembers(t, layout.Members); err != nil {
		return nil, nil, err
	}
	for at := range trustees {
		i := sharing.Index(at + 1)
		share, err := aee.ParseKeyShare(sharing.KeyShareBytes(i, f.At(i), layout.Bytes()))
		if err != nil {
			return nil, nil, err
		}
		trustees[at].Share = share
	}
	return trustees[0].Share.Quorum(), trustees, nil
}
