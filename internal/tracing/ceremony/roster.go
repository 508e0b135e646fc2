package ceremony

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/internal/curve/vartime"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

// keyHolder is the name of the only dealer when a key is split.
const keyHolder = "the holder of the opener key"

// A Plan is what a ceremony is to do. With neither Reshare nor Split, it makes a new key.
type Plan struct {
	Threshold int
	Cards     []*File

	Reshare *aee.Quorum          // the predecessor
	Dealers []string             // as many of its trustees as its threshold
	Split   *aee.OpenerPublicKey // of the key to split
}

// A Roster is the checked plan of one ceremony.
type Roster struct {
	Threshold int
	Reshare   *aee.Quorum
	Split     *aee.OpenerPublicKey

	file    *File
	cards   []card
	dealers []author
	// constants is what each dealer's first commitment must be; nil for a new key.
	constants []vartime.G1
}

type wireRoster struct {
	Threshold int      `json:"threshold"`
	Cards     [][]byte `json:"cards"`
	Reshare   []byte   `json:"reshare,omitzero"`
	Dealers   []string `json:"dealers,omitzero"`
	Split     []byte   `json:"split,omitzero"`
	Random    []byte   `json:"random"`
}

// NewRoster lists the trustees by name. No two rosters are the same.
func NewRoster(plan Plan) (*Roster, error) {
	w := wireRoster{Threshold: plan.Threshold, Dealers: slices.Sorted(slices.Values(plan.Dealers)), Random: make([]byte, 32)}
	rand.Read(w.Random)
	cards := make([]card, len(plan.Cards))
	for at, f := range plan.Cards {
		var err error
		if cards[at], err = parseCard(f); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(cards, func(a, b card) int { return strings.Compare(a.Name, b.Name) })
	for _, c := range cards {
		w.Cards = append(w.Cards, c.file.body())
	}
	if plan.Reshare != nil {
		w.Reshare = plan.Reshare.Bytes()
	}
	if plan.Split != nil {
		w.Split = plan.Split.Bytes()
	}
	return newRoster(newFile("roster", KindRoster, w, nil), &w)
}

// ParseRoster checks a roster. Whether it is the right one, its fingerprint says.
func ParseRoster(f *File) (*Roster, error) {
	w, err := decode[wireRoster](f)
	if err != nil || len(w.Random) != 32 || len(w.Cards) > sharing.MaxTrustees {
		return nil, fmt.Errorf("%s: %w; have the coordinator send it again", f.Name, errDamaged)
	}
	r, err := newRoster(f, w)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	return r, nil
}

func newRoster(f *File, w *wireRoster) (r *Roster, err error) {
	r = &Roster{Threshold: w.Threshold, file: f}
	for at, body := range w.Cards {
		f, err := parseBody(fmt.Sprintf("card %d", at+1), KindCard, body)
		if err != nil {
			return nil, fmt.Errorf("card %d: %w", at+1, err)
		}
		c, err := parseCard(f)
		if err != nil {
			return nil, err
		}
		r.cards = append(r.cards, c)
	}
	if err := sharing.CheckMembers(r.Threshold, r.members()); err != nil {
		return nil, err
	}
	switch {
	case w.Reshare != nil && w.Split != nil:
		err = errors.New("a ceremony either reshares a quorum or splits a key")
	case w.Reshare != nil:
		err = r.planResharing(w.Reshare, w.Dealers)
	case len(w.Dealers) > 0:
		err = errors.New("only a resharing names its dealers")
	case w.Split != nil:
		err = r.planSplit(w.Split)
	default:
		r.dealers = authorsOf(r.Trustees())
	}
	return r, err
}

// planResharing has each dealer deal λi·ξi, which commits as hi^λi.
func (r *Roster) planResharing(predecessor []byte, dealers []string) (err error) {
	if r.Reshare, err = aee.ParseQuorum(predecessor); err != nil {
		return err
	}
	old := authorsOf(r.Reshare.Trustees())
	for at, name := range dealers {
		i := slices.IndexFunc(old, func(a author) bool { return a.name == name })
		if i < 0 || slices.Contains(dealers[:at], name) {
			return fmt.Errorf("the dealer %s is named twice, or is no trustee of quorum %.8s, who are %s", text.Quote(name), r.Reshare, namesOf(old))
		}
		r.dealers = append(r.dealers, old[i])
	}
	if t := r.Reshare.Threshold(); len(dealers) != t {
		return fmt.Errorf("quorum %.8s is reshared by exactly %d of its trustees, not %d; name them from %s", r.Reshare, t, len(dealers), namesOf(old))
	}
	for _, dealer := range r.dealers {
		r.constants = append(r.constants, vartime.Product(r.weight(dealer).Raise(shareKey(r.Reshare, dealer.index))))
	}
	return nil
}

func (r *Roster) weight(dealer author) sharing.Weight {
	var all []sharing.Index
	for _, d := range r.dealers {
		all = append(all, d.index)
	}
	return sharing.Lagrange(dealer.index, all)
}

// planSplit has ξ itself sign the deal, since its holder has no card.
func (r *Roster) planSplit(public []byte) (err error) {
	if r.Split, err = aee.ParseOpenerPublicKey(public); err != nil {
		return err
	}
	h, _ := vartime.ParseG1([vartime.G1Size]byte(public)) // it has just been parsed
	r.constants = []vartime.G1{h}
	r.dealers = []author{{keyHolder, 0, func(f *File) bool { return proves(f.signature, h, holderLabel, f.statement()) }}}
	return nil
}

// File returns the roster as it is sent.
func (r *Roster) File() *File { return r.file }

// Fingerprint returns what everyone compares by another channel.
func (r *Roster) Fingerprint() Fingerprint { return r.file.fingerprint() }

// Trustees returns the members of the quorum to be made.
func (r *Roster) Trustees() (trustees []aee.Trustee) {
	for at, c := range r.cards {
		trustees = append(trustees, aee.Trustee{Index: at + 1, Name: c.Name, Key: c.Key})
	}
	return trustees
}

// Dealers names those who deal.
func (r *Roster) Dealers() string { return namesOf(r.dealers) }

// SamePlan reports whether two rosters differ only in their random bytes.
func (r *Roster) SamePlan(other *Roster) bool {
	plan := func(r *Roster) Fingerprint {
		w, _ := decode[wireRoster](r.file) // it has been parsed
		w.Random = nil
		return newFile("", KindRoster, w, nil).fingerprint()
	}
	return plan(r) == plan(other)
}

func (r *Roster) members() (members []sharing.Member) {
	for _, c := range r.cards {
		members = append(members, c.Member)
	}
	return members
}

func namesOf(authors []author) string {
	var names []string
	for _, a := range authors {
		names = append(names, a.name)
	}
	return strings.Join(names, ", ")
}
