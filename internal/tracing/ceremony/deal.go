package ceremony

import (
	"crypto/hpke"
	"fmt"
	"slices"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/internal/curve/vartime"
	"github.com/aee-v2x/aee/pkg/aee"
)

// The labels of the Schnorr proofs.
const (
	constantLabel = "ceremony-constant"
	holderLabel   = "ceremony-holder"
	drillLabel    = "drill"
)

type wireDeal struct {
	wireReply
	Commitments []byte   `json:"commitments"`
	Proof       []byte   `json:"proof"`  // for the constant
	Values      [][]byte `json:"values"` // f(i), encrypted to trustee i
}

// A deal is one dealer's polynomial, with all that is public about it checked.
type deal struct {
	dealer      author
	file        *File
	commitments sharing.Commitments
	values      [][]byte
}

// context binds a proof or an encryption to this roster and these indices.
func (r *Roster) context(indices ...sharing.Index) []byte {
	fingerprint := r.Fingerprint()
	b := fingerprint[:]
	for _, i := range indices {
		b = append(b, byte(i))
	}
	return hashinput.Frame("ceremony-context", b)
}

func (r *Roster) newDeal(dealer author, constant consttime.Scalar, sign func([]byte) []byte) (*File, error) {
	f := sharing.Draw(constant, r.Threshold)
	proof := sharing.Prove(constant, constantLabel, r.context(dealer.index))
	w := wireDeal{wireReply{dealer.name, r.Fingerprint()}, f.Commit().Bytes(), proof[:], nil}
	for at, c := range r.cards {
		i := sharing.Index(at + 1)
		value := f.At(i).Bytes()
		sealed, err := hpke.Seal(c.ceremonyKey, kdf, aead, r.context(dealer.index, i), value[:])
		if err != nil {
			return nil, fmt.Errorf("encrypting to %s: %w", c.Name, err)
		}
		w.Values = append(w.Values, sealed)
	}
	return newFile(r.fileName(KindDeal, dealer.name), KindDeal, w, sign), nil
}

func (r *Roster) fileName(kind Kind, author string) string {
	return kind.noun() + "-" + r.Fingerprint().short() + "-" + author
}

// checkDeals checks all that is public about one deal from each dealer.
func (r *Roster) checkDeals(files []*File) ([]deal, error) {
	files, err := collect(KindDeal, r.file, r.dealers, files)
	if err != nil {
		return nil, err
	}
	deals := make([]deal, len(files))
	for at, f := range files {
		dealer := r.dealers[at]
		w, err := decode[wireDeal](f)
		if err != nil || len(w.Values) != len(r.cards) {
			return nil, blame(f, dealer, "it lacks the members of a deal, or a value for each trustee")
		}
		C, err := sharing.ParseCommitments(w.Commitments, r.Threshold)
		switch {
		case err != nil:
			return nil, blame(f, dealer, err.Error())
		case !proves(w.Proof, C[0], constantLabel, r.context(dealer.index)):
			return nil, blame(f, dealer, "it does not prove that its dealer knows the constant")
		case r.constants != nil && !C[0].Equal(r.constants[at]):
			return nil, blame(f, dealer, "it deals another secret than the one that its dealer holds")
		}
		deals[at] = deal{dealer, f, C, w.Values}
	}
	return deals, nil
}

// quorum returns the encoding of the quorum that the deals add up to.
func (r *Roster) quorum(deals []deal) []byte {
	sum := deals[0].commitments
	for _, d := range deals[1:] {
		sum = sum.Mul(d.commitments)
	}
	return sharing.Quorum{Split: r.wasSplit(), Commitments: sum, Members: r.members()}.Bytes()
}

func (r *Roster) wasSplit() bool { return r.Split != nil || r.Reshare != nil && r.Reshare.WasSplit() }

// share decrypts trustee i's values, checks each against its commitments, and adds them up.
func (r *Roster) share(deals []deal, i sharing.Index, key hpke.PrivateKey) (*aee.KeyShare, error) {
	var ξi consttime.Scalar
	for _, d := range deals {
		plain, err := hpke.Open(key, kdf, aead, r.context(d.dealer.index, i), d.values[i-1])
		if err != nil || len(plain) != consttime.ScalarSize {
			return nil, blame(d.file, d.dealer, "the value for you cannot be decrypted")
		}
		value, err := consttime.ParseScalar([consttime.ScalarSize]byte(plain))
		if err != nil || !sharing.Matches(value, d.commitments.At(i)) {
			return nil, blame(d.file, d.dealer, "the value for you does not match its commitments")
		}
		ξi = ξi.Add(value)
	}
	return aee.ParseKeyShare(sharing.KeyShareBytes(i, ξi, r.quorum(deals)))
}

func proves(proof []byte, key vartime.G1, label string, context []byte) bool {
	return len(proof) == len(sharing.Proof{}) && sharing.Proof(proof).Holds(key, label, context)
}

// shareKey returns hi.
func shareKey(q *aee.Quorum, i sharing.Index) vartime.G1 {
	layout, _ := sharing.ParseQuorum(q.Bytes()) // it has been parsed
	return layout.Commitments.At(i)
}

// secretOf returns ξi, which the public API keeps to itself.
func secretOf(key *aee.KeyShare) consttime.Scalar {
	_, ξi, _, _ := sharing.ParseKeyShare(key.Bytes()) // it has been parsed
	return ξi
}

func (r *Roster) dealerNamed(name string) (author, bool) {
	if at := slices.IndexFunc(r.dealers, func(a author) bool { return a.name == name }); at >= 0 {
		return r.dealers[at], true
	}
	return author{}, false
}
