package ceremony

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/hpke"
	"fmt"

	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/internal/input/text"
)

// The HPKE suite.
var kem, kdf, aead = hpke.DHKEM(ecdh.X25519()), hpke.HKDFSHA256(), hpke.ChaCha20Poly1305()

// A card is a trustee's name and public keys, signed by that trustee.
type card struct {
	sharing.Member
	file        *File
	ceremonyKey hpke.PublicKey
}

type wireCard struct {
	Name        string `json:"name"`
	Key         []byte `json:"key"`
	CeremonyKey []byte `json:"ceremony_key"`
}

func newCard(name string, key ed25519.PrivateKey, ceremonyKey hpke.PublicKey) *File {
	return newFile("card-"+name, KindCard, wireCard{name, key[ed25519.SeedSize:], ceremonyKey.Bytes()}, signedBy(key))
}

func parseCard(f *File) (card, error) {
	w, err := decode[wireCard](f)
	if err != nil || len(w.Key) != ed25519.PublicKeySize {
		return card{}, fmt.Errorf("%s: %w; have its author send it again", f.Name, errDamaged)
	}
	c := card{Member: sharing.Member{Name: w.Name, Key: [ed25519.PublicKeySize]byte(w.Key)}, file: f}
	if !f.signedBy(c.Key) {
		return card{}, fmt.Errorf("%s: the card of %s was altered: its signature does not verify; have it sent again", f.Name, text.Quote(w.Name))
	}
	// A point of low order parses, and fails only when it is used.
	if c.ceremonyKey, err = kem.NewPublicKey(w.CeremonyKey); err == nil {
		_, err = hpke.Seal(c.ceremonyKey, kdf, aead, nil, nil)
	}
	if err != nil {
		return card{}, fmt.Errorf("%s: the card of %s has a key to which nothing can be encrypted", f.Name, text.Quote(w.Name))
	}
	return c, nil
}
