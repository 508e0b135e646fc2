package ceremony

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/pkg/aee"
)

type wireConfirmation struct {
	wireReply
	Deals  []Fingerprint `json:"deals"` // by dealer
	Quorum []byte        `json:"quorum"`
}

func (r *Roster) newConfirmation(name string, key ed25519.PrivateKey, deals []deal) *File {
	w := wireConfirmation{wireReply: wireReply{name, r.Fingerprint()}, Quorum: r.quorum(deals)}
	for _, d := range deals {
		w.Deals = append(w.Deals, d.file.fingerprint())
	}
	return newFile(r.fileName(KindConfirmation, name), KindConfirmation, w, signedBy(key))
}

// Assemble returns the quorum, if all the trustees confirm the same one.
func (r *Roster) Assemble(confirmations []*File) (*aee.Quorum, error) {
	trustees := authorsOf(r.Trustees())
	replies, err := collect(KindConfirmation, r.file, trustees, confirmations)
	if err != nil {
		return nil, err
	}
	all := make([]*wireConfirmation, len(replies))
	for at, f := range replies {
		if all[at], err = decode[wireConfirmation](f); err != nil || len(all[at].Deals) != len(r.dealers) {
			return nil, blame(f, trustees[at], "it lacks the members of a confirmation, or does not list each deal")
		}
	}
	for at, dealer := range r.dealers {
		if sides := disagreement(all, func(a, b *wireConfirmation) bool { return a.Deals[at] == b.Deals[at] }); sides != "" {
			return nil, fmt.Errorf("the trustees confirm different deals from %s: %s. That dealer dealt twice, or a confirmation is false; "+
				"find out which, and start again with a new roster", dealer.name, sides)
		}
	}
	if sides := disagreement(all, func(a, b *wireConfirmation) bool { return bytes.Equal(a.Quorum, b.Quorum) }); sides != "" {
		return nil, fmt.Errorf("the trustees confirm different quorums from the same deals: %s; find out why, and start again with a new roster", sides)
	}
	q, err := aee.ParseQuorum(all[0].Quorum)
	if err != nil || !r.describes(q) {
		return nil, fmt.Errorf("%s all confirm a quorum that is not this roster's; start again with a new roster", namesOf(trustees))
	}
	return q, nil
}

// disagreement names those who differ from the first author, and those who do not.
func disagreement(all []*wireConfirmation, same func(a, b *wireConfirmation) bool) string {
	var with, against []string
	for _, c := range all {
		if same(c, all[0]) {
			with = append(with, c.Author)
		} else {
			against = append(against, c.Author)
		}
	}
	if against == nil {
		return ""
	}
	return strings.Join(with, ", ") + " against " + strings.Join(against, ", ")
}

func (r *Roster) describes(q *aee.Quorum) bool {
	h := r.Split
	if r.Reshare != nil {
		h = r.Reshare.OpenerKey()
	}
	return q.Threshold() == r.Threshold && slices.Equal(q.Trustees(), r.Trustees()) && q.WasSplit() == r.wasSplit() &&
		(h == nil || h.Equal(q.OpenerKey()))
}

// ReadQuorums reads a quorums.pem: one or more quorums, oldest first.
func ReadQuorums(path string) ([]*aee.Quorum, error) {
	data, err := files.Read(path, keyfile.MaxSize)
	if err != nil {
		return nil, err
	}
	quorums, err := aee.ParseQuorumsPEM(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return quorums, nil
}
