package opener

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// An answerKind is the gist of a trustee's answer to an order.
type answerKind string

const (
	noAnswer   answerKind = ""
	validShare answerKind = "share"
	badShare   answerKind = "bad_share"
	withheld   answerKind = "withheld"
)

// An answer is what a trustee of one quorum last said to an order.
type answer struct {
	quorum  aee.QuorumID
	trustee person
	kind    answerKind
	share   []byte // if it is valid, until the case ends
	reason  string // if it is withheld
	time    time.Time
}

func (a answer) String() string {
	switch a.kind {
	case validShare:
		return fmt.Sprintf("%s has given its share", a.trustee)
	case badShare:
		return fmt.Sprintf("%s sent a bad share", a.trustee)
	case withheld:
		return fmt.Sprintf("%s withholds its share (%s)", a.trustee, text.Printable(a.reason))
	default:
		return fmt.Sprintf("%s has not answered", a.trustee)
	}
}

// progress is how far one quorum has come with an order.
type progress struct {
	quorum  *aee.Quorum
	answers []answer // one for each trustee, by rising index
}

// progress returns that of the newest quorum which serves the case's group, or nil
// if none does. Shares of different quorums do not combine, so a resharing starts
// an order afresh. A case that has ended stays with the quorum that last answered.
func (s *service) progress(ctx context.Context, dir *trust.Directory, d *caseRecord) (*progress, error) {
	group, _ := dir.Groups().ByID(d.group)
	quorums := quorumsOf(dir, group)
	if len(quorums) == 0 {
		return nil, nil
	}
	stored, err := s.store.answers(ctx, d)
	if err != nil {
		return nil, err
	}
	p := &progress{quorum: quorums[len(quorums)-1]}
	if !d.state.unfinished() {
		for _, q := range quorums {
			if slices.ContainsFunc(stored, func(a answer) bool { return a.quorum == q.ID() }) {
				p.quorum = q
			}
		}
	}
	for _, trustee := range p.quorum.Trustees() {
		a := answer{quorum: p.quorum.ID(), trustee: person(trustee.Name)}
		if i := slices.IndexFunc(stored, func(b answer) bool { return b.quorum == a.quorum && b.trustee == a.trustee }); i >= 0 {
			a = stored[i]
		}
		p.answers = append(p.answers, a)
	}
	return p, nil
}

// of returns a person's answer, if they are a trustee of the quorum.
func (p *progress) of(trustee person) (answer, bool) {
	if p != nil {
		if i := slices.IndexFunc(p.answers, func(a answer) bool { return a.trustee == trustee }); i >= 0 {
			return p.answers[i], true
		}
	}
	return answer{}, false
}

func (p *progress) shares() (shares [][]byte) {
	for _, a := range p.answers {
		if len(a.share) > 0 {
			shares = append(shares, a.share)
		}
	}
	return shares
}

func errAwaiting(d *caseRecord, p *progress) error {
	answers := make([]string, len(p.answers))
	for i, a := range p.answers {
		answers[i] = a.String()
	}
	return fault.New(fault.Precondition, aeev1.OpenerReason_OPENER_REASON_AWAITING_TRUSTEES,
		"case %s is waiting for its trustees, with %d of %d shares: %s",
		d.id, len(p.shares()), p.quorum.Threshold(), strings.Join(answers, "; ")).RetryIn(250 * time.Millisecond)
}
