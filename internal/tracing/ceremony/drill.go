package ceremony

import (
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A Drill asks a quorum's trustees to prove that they still hold their shares.
// An answer is a proof to the base u, so it opens nothing.
type Drill struct {
	Quorum *aee.Quorum
	Time   time.Time

	file *File
}

type wireDrill struct {
	Quorum []byte    `json:"quorum"`
	Time   time.Time `json:"time"`
	Random []byte    `json:"random"`
}

type wireAnswer struct {
	wireReply
	Proof []byte `json:"proof"`
}

// NewDrill returns a challenge that no earlier answer fits.
func NewDrill(q *aee.Quorum, now time.Time) *Drill {
	w := wireDrill{q.Bytes(), now.UTC().Truncate(time.Second), make([]byte, 32)}
	rand.Read(w.Random)
	return &Drill{q, w.Time, newFile("challenge", KindDrill, w, nil)}
}

// ParseDrill reads a challenge.
func ParseDrill(f *File) (*Drill, error) {
	w, err := decode[wireDrill](f)
	if err == nil {
		var q *aee.Quorum
		if q, err = aee.ParseQuorum(w.Quorum); err == nil {
			return &Drill{q, w.Time, f}, nil
		}
	}
	return nil, fmt.Errorf("%s: %w; have it sent again", f.Name, errDamaged)
}

// File returns the challenge as it is sent.
func (d *Drill) File() *File { return d.file }

// Answer proves that the directory holds its share in the drill's quorum, and its signing key.
func (dir Directory) Answer(d *Drill) (*File, error) {
	share, key, err := dir.holding(d.Quorum)
	if err != nil {
		return nil, err
	}
	name, to := share.Trustee().Name, d.file.fingerprint()
	proof := sharing.Prove(secretOf(share), drillLabel, d.file.statement())
	return newFile("answer-"+to.short()+"-"+name, KindAnswer, wireAnswer{wireReply{name, to}, proof[:]}, signedBy(key)), nil
}

// Check returns the trustees who have proved that they hold their shares, and an
// error unless all have. One fault does not hide the other answers.
func (d *Drill) Check(answers []*File) (proved []aee.Trustee, err error) {
	trustees := d.Quorum.Trustees()
	c := newCollection(KindAnswer, d.file, authorsOf(trustees))
	for _, f := range answers {
		err = errors.Join(err, c.add(f))
	}
	for at, f := range c.files {
		if f == nil {
			continue
		}
		if w, damaged := decode[wireAnswer](f); damaged == nil && proves(w.Proof, shareKey(d.Quorum, c.authors[at].index), drillLabel, d.file.statement()) {
			proved = append(proved, trustees[at])
		} else {
			err = errors.Join(err, fmt.Errorf("%s: the answer of %s does not prove a share", f.Name, trustees[at].Name))
		}
	}
	return proved, errors.Join(err, c.missing())
}
