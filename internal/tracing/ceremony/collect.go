package ceremony

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/curve/sharing"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

// An author is someone from whom a step needs a file.
type author struct {
	name   string
	index  sharing.Index
	signed func(*File) bool
}

func authorOf(t aee.Trustee) author {
	return author{t.Name, sharing.Index(t.Index), func(f *File) bool { return f.signedBy(t.Key) }}
}

func authorsOf(trustees []aee.Trustee) (authors []author) {
	for _, t := range trustees {
		authors = append(authors, authorOf(t))
	}
	return authors
}

// A wireReply starts the content of a deal, a confirmation and an answer.
type wireReply struct {
	Author string      `json:"author"`
	To     Fingerprint `json:"to"` // the roster's or the challenge's
}

// A collection is the replies to one roster or challenge, by author.
type collection struct {
	kind    Kind
	to      *File
	authors []author
	files   []*File // beside authors; nil where none has come
}

func newCollection(kind Kind, to *File, authors []author) *collection {
	return &collection{kind, to, authors, make([]*File, len(authors))}
}

// collect wants exactly one file from each author, and returns them in that order.
func collect(kind Kind, to *File, authors []author, files []*File) ([]*File, error) {
	c := newCollection(kind, to, authors)
	var first error
	for _, f := range files {
		if err := c.add(f); first == nil {
			first = err
		}
	}
	// A file too damaged to name its author leaves that author among the missing.
	return c.files, errors.Join(first, c.missing())
}

func (c *collection) add(f *File) error {
	noun := c.kind.noun()
	reply, err := peek(f)
	if err != nil {
		return fmt.Errorf("%s: %w; have its author send it again", f.Name, err)
	}
	at := slices.IndexFunc(c.authors, func(a author) bool { return a.name == reply.Author })
	switch {
	case at >= 0 && !c.authors[at].signed(f) && reply.To == c.to.fingerprint():
		return fmt.Errorf("%s: the %s of %s was altered: its signature does not verify; have it sent again", f.Name, noun, reply.Author)
	case reply.To != c.to.fingerprint():
		return fmt.Errorf("%s: the %s of %s is stale or altered: it is for %s %s, and this is %s; ask for the right one",
			f.Name, noun, text.Quote(reply.Author), c.to.kind.noun(), reply.To.short(), c.to.fingerprint().short())
	case at < 0:
		return fmt.Errorf("%s: the %s expects no %s of %s: the file was altered, or does not belong here", f.Name, c.to.kind.noun(), noun, text.Quote(reply.Author))
	case c.files[at] != nil && c.files[at].fingerprint() == f.fingerprint():
		return fmt.Errorf("%s: the %s of %s is doubled, as %s is the same; give it once", f.Name, noun, reply.Author, c.files[at].Name)
	case c.files[at] != nil:
		return fmt.Errorf("%s: the %s of %s is doubled, and differs from %s; find out why, and start again with a new %s",
			f.Name, noun, reply.Author, c.files[at].Name, c.to.kind.noun())
	}
	c.files[at] = f
	return nil
}

func (c *collection) missing() error {
	var names []string
	for at, f := range c.files {
		if f == nil {
			names = append(names, c.authors[at].name)
		}
	}
	if names == nil {
		return nil
	}
	return fmt.Errorf("a good %s is missing from %s", c.kind.noun(), strings.Join(names, ", "))
}

// blame is the error for a file that its author signed, and that is wrong.
func blame(f *File, a author, cause string) error {
	return fmt.Errorf("%s: the %s of %s is wrong: %s; find out why, and start again with a new roster", f.Name, f.kind.noun(), a.name, cause)
}
