package ceremony

import (
	"bytes"
	"crypto/ed25519"
	"crypto/hpke"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Join makes whichever of its two keys the directory lacks, and returns its card.
func (dir Directory) Join(name string) (*File, error) {
	if err := sharing.CheckName(name); err != nil {
		return nil, err
	}
	key, err := orMake(dir.signingKey, dir.makeSigningKey)
	if err != nil {
		return nil, err
	}
	ceremonyKey, err := orMake(dir.ceremonyKey, dir.makeCeremonyKey)
	if err != nil {
		return nil, err
	}
	return newCard(name, key, ceremonyKey.PublicKey()), nil
}

func orMake[K any](load, create func() (K, error)) (K, error) {
	key, err := load()
	if errors.Is(err, fs.ErrNotExist) {
		return create()
	}
	return key, err
}

// Review checks that the roster holds this directory's card, and returns its place there.
func (dir Directory) Review(r *Roster) (aee.Trustee, error) {
	me, _, err := dir.trusteeIn(r)
	if err == nil {
		_, err = dir.ceremonyKeyFor(r, me)
	}
	return me, err
}

func (dir Directory) trusteeIn(r *Roster) (aee.Trustee, ed25519.PrivateKey, error) {
	key, err := dir.signingKey()
	if err != nil {
		return aee.Trustee{}, nil, err
	}
	trustees := r.Trustees()
	at := slices.IndexFunc(trustees, func(t aee.Trustee) bool { return owns(key, t) })
	if at < 0 {
		return aee.Trustee{}, nil, fmt.Errorf("no card in the roster has the key of %s. If the roster names you, someone has put in another key: "+
			"tell every dealer not to deal", dir.path(signingKeyFile))
	}
	return trustees[at], key, nil
}

func owns(key ed25519.PrivateKey, t aee.Trustee) bool {
	return bytes.Equal(key[ed25519.SeedSize:], t.Key[:])
}

var errStaleCard = errors.New("is stale: its ceremony is over, and its key destroyed. Send the card that `aee quorum join` gives now, and ask for a new roster")

func (dir Directory) ceremonyKeyFor(r *Roster, me aee.Trustee) (hpke.PrivateKey, error) {
	key, err := dir.ceremonyKey()
	if errors.Is(err, fs.ErrNotExist) || err == nil && !bytes.Equal(key.PublicKey().Bytes(), r.cards[me.Index-1].ceremonyKey.Bytes()) {
		return nil, fmt.Errorf("the roster's card of %s %w", me.Name, errStaleCard)
	}
	return key, err
}

// Deal returns a trustee's deal, for a new key or a resharing. It hands a secret
// to whoever the roster lists, so a person has confirmed the roster first.
func (dir Directory) Deal(r *Roster) (*File, error) {
	return dir.once(r, func() (*File, error) {
		switch {
		case r.Split != nil:
			return nil, errors.New("this roster splits a key, so only its holder deals, with --opener-key; wait for that deal")
		case r.Reshare != nil:
			return dir.reshare(r)
		}
		me, key, err := dir.trusteeIn(r)
		if err == nil {
			_, err = dir.ceremonyKeyFor(r, me)
		}
		if err != nil {
			return nil, err
		}
		return r.newDeal(authorOf(me), sharing.Random(), signedBy(key))
	})
}

func (dir Directory) reshare(r *Roster) (*File, error) {
	share, key, err := dir.holding(r.Reshare)
	if err != nil {
		return nil, err
	}
	dealer, ok := r.dealerNamed(share.Trustee().Name)
	if !ok {
		return nil, fmt.Errorf("%s does not deal in this resharing; wait for the deals of %s", share.Trustee().Name, r.Dealers())
	}
	return r.newDeal(dealer, r.weight(dealer).Times(secretOf(share)), signedBy(key))
}

// Split is [Directory.Deal] for the holder of the key that the roster splits.
func (dir Directory) Split(r *Roster, key *aee.OpenerKey) (*File, error) {
	if r.Split == nil || !r.Split.Equal(key.Public()) {
		return nil, fmt.Errorf("this roster does not split the opener key %s", key)
	}
	ξ := consttime.Reduce(key.Bytes())
	return dir.once(r, func() (*File, error) {
		return r.newDeal(r.dealers[0], ξ, func(statement []byte) []byte {
			proof := sharing.Prove(ξ, holderLabel, statement)
			return proof[:]
		})
	})
}

// Accept checks every deal, stores the share, destroys the ceremony key, and only
// then returns the confirmation. Run again, it finishes what was left undone.
func (dir Directory) Accept(r *Roster, files []*File) (*File, *aee.Quorum, error) {
	me, key, err := dir.trusteeIn(r)
	if err != nil {
		return nil, nil, err
	}
	deals, err := r.checkDeals(files)
	if err != nil {
		return nil, nil, err
	}
	q, err := aee.ParseQuorum(r.quorum(deals))
	if err != nil {
		return nil, nil, fmt.Errorf("the deals of %s cancel each other; start again with a new roster: %w", r.Dealers(), err)
	}
	ceremonyKey, keyErr := dir.ceremonyKeyFor(r, me)
	if keyErr != nil && !errors.Is(keyErr, errStaleCard) {
		return nil, nil, keyErr
	}
	_, err = orMake(func() (*aee.KeyShare, error) { return dir.share(q) }, func() (*aee.KeyShare, error) {
		if keyErr != nil {
			return nil, keyErr
		}
		share, err := r.share(deals, sharing.Index(me.Index), ceremonyKey)
		if err != nil {
			return nil, err
		}
		return share, dir.store(dir.SharePath(q), share.MarshalPEM())
	})
	if err == nil && keyErr == nil {
		err = dir.destroyCeremonyKey()
	}
	if err != nil {
		return nil, nil, err
	}
	return r.newConfirmation(me.Name, key, deals), q, nil
}
