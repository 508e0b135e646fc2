package audit

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// Why a [Follower] goes no further, besides a false history.
var (
	ErrRestarted = errors.New("the log has been restarted")
	ErrFinding   = errors.New("an entry breaks the rules")
)

// A Follower audits the log of one origin as it grows. It reads each entry
// once, and keeps of an ended case only its ID and ending.
type Follower struct {
	head    merklelog.Checkpoint // verified, and without a finding
	log     *log                 // nil until the first reading
	cases   *replay
	finding error // the first
	current bool  // cases describes head
}

// NewFollower follows the log of an earlier head. With the zero head it takes
// any log that has never been restarted.
func NewFollower(head merklelog.Checkpoint) *Follower { return &Follower{head: head} }

// Head returns the head that [Follower.Advance] last reached.
func (f *Follower) Head() merklelog.Checkpoint { return f.head }

// Advance reads the entries that are new, and returns the signed head. It fails
// with a [*HistoryError], with [ErrRestarted], with [ErrFinding], or with the
// source's own error, after which the next call goes on where this one stopped.
func (f *Follower) Advance(ctx context.Context, source Source, keys []note.Verifier) (signed []byte, err error) {
	f.current = false
	head, signed, err := fetchHead(ctx, source, keys)
	if err != nil {
		return nil, err
	}
	if f.head.Origin != "" {
		if err := follows(head, f.head); err != nil {
			return nil, withProof(err, signed, f.head)
		}
	}
	if number(head) > number(f.head) {
		return signed, fmt.Errorf("%w as %s", ErrRestarted, head.Origin)
	}
	resumed := f.log != nil
	err = f.read(ctx, source, head, keys)
	if resumed && errors.Is(err, ErrChanged) {
		// Only the whole log tells changed entries from a fork.
		f.log = nil
		err = f.read(ctx, source, head, keys)
	}
	if err = withProof(err, signed, f.head); err != nil {
		if _, isFalse := errors.AsType[*HistoryError](err); isFalse {
			f.log = nil // what was read has nothing to vouch for it
		}
		return nil, err
	}
	if f.finding != nil {
		return signed, f.finding
	}
	f.head, f.current = head, true
	f.log.roots = map[int64]tlog.Hash{head.Tree.N: head.Tree.Hash}
	return signed, nil
}

func (f *Follower) read(ctx context.Context, source Source, head merklelog.Checkpoint, keys []note.Verifier) error {
	if f.log == nil {
		l := newLog(head, nil)
		if number(head) > 0 {
			if err := l.findRestart(ctx, source, keys); err != nil {
				return err
			}
		}
		l.watch(f.head)
		f.log, f.cases, f.finding = l, newReplay(l, nil), nil
	}
	f.log.head = head
	err := f.log.read(ctx, source, func(index int64, leaf []byte) {
		if _, err := f.cases.apply(index, leaf); err != nil && f.finding == nil {
			f.finding = fmt.Errorf("%w: entry %d of %s: %w", ErrFinding, index, head.Origin, err)
		}
	})
	if err != nil || f.head.Origin == "" {
		return err
	}
	return f.log.holds(f.head)
}

// A Case is where a case stands in the log. All but Ended is zero once it has ended.
type Case struct {
	Ended     Ending
	Filing    tlog.Hash // of the entry
	Expires   time.Time
	Approvers []string
	// Approved is the log up to the case's last approval. It is zero until the
	// case has them all.
	Approved merklelog.Checkpoint
}

// Case looks a case up as of [Follower.Head]. It finds none unless the last
// call of [Follower.Advance] succeeded.
func (f *Follower) Case(id string) (c Case, found bool) {
	if !f.current {
		return c, false
	}
	t := f.cases.open[id]
	if t == nil {
		c.Ended, found = f.cases.ended[id]
		return c, found
	}
	c.Filing, c.Expires = t.filing, t.expires
	for _, a := range t.approvals {
		c.Approvers = append(c.Approvers, a.Approver)
	}
	if t.approvedIn != nil {
		c.Approved = merklelog.Checkpoint{Origin: f.head.Origin, Tree: *t.approvedIn}
	}
	return c, true
}
