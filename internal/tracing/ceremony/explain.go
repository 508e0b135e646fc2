package ceremony

import (
	"encoding/pem"
	"fmt"

	"github.com/aee-v2x/aee/pkg/aee"
)

// A Summary is what a file says. Fields that its kind lacks are zero.
type Summary struct {
	Author string      // unverified, but for a card
	To     Fingerprint // of the roster or challenge that it replies to
	Card   *aee.Trustee
	Roster *Roster
	Drill  *Drill
	Quorum *aee.Quorum // that a confirmation confirms

	Fingerprint Fingerprint
}

// Explain reads a public file of any kind, without the files that it belongs with.
func Explain(block *pem.Block) (s Summary, err error) {
	kind := Kind(block.Type)
	f, err := parseBody("the "+kind.noun(), kind, block.Bytes)
	if err != nil {
		return s, err
	}
	s.Fingerprint = f.fingerprint()
	switch kind {
	case KindCard:
		c, err := parseCard(f)
		s.Author, s.Card = c.Name, &aee.Trustee{Name: c.Name, Key: c.Key}
		return s, err
	case KindRoster:
		s.Roster, err = ParseRoster(f)
		return s, err
	case KindDrill:
		s.Drill, err = ParseDrill(f)
		return s, err
	case KindConfirmation:
		w, err := decode[wireConfirmation](f)
		if err != nil {
			return s, err
		}
		s.Author, s.To = w.Author, w.To
		s.Quorum, err = aee.ParseQuorum(w.Quorum)
		return s, err
	case KindDeal, KindAnswer:
		reply, err := peek(f)
		if err == nil {
			s.Author, s.To = reply.Author, reply.To
		}
		return s, err
	default:
		return s, fmt.Errorf("%q is no public file of a ceremony", kind)
	}
}
