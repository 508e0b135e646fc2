package audit

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// A Divergence is something that the log's key signed for, and that the log
// does not hold: a head of a log that was replaced, or a piece of evidence.
type Divergence struct {
	Head merklelog.Checkpoint
	// Opening is the index of the evidence's entry. It is 0 for a head alone,
	// since no log begins with an opening.
	Opening int64
}

// An Opening is the entry that an evidence file carries, with its head.
type Opening struct {
	Head  merklelog.Checkpoint
	Index int64
	Leaf  tlog.Hash
}

// A soughtOpening is an opening, and what the log has shown of it so far.
type soughtOpening struct {
	Opening
	logged, released bool
}

func (s *soughtOpening) look(origin string, index int64, leaf []byte, entry *merklelog.Entry) {
	if origin != s.Head.Origin || entry == nil {
		return
	}
	if index == s.Index {
		s.logged = tlog.RecordHash(leaf) == s.Leaf
	}
	if release, ok := entry.Body.(*merklelog.Release); ok && release.Opening == s.Index {
		s.released = true
	}
}

// missing says what the log lacks of the evidence, or nothing. Evidence leaves
// an opener only once its release is logged.
func (s *soughtOpening) missing(logs lineage, known []merklelog.Checkpoint) string {
	switch {
	case !s.logged:
		return "the opening that evidence was released for is not in the log; " + logs.explain(s.Head, known)
	case !logs.holds(s.Head):
		return logs.explain(s.Head, known)
	case !s.released:
		return "evidence was released for this opening, and the log holds no release"
	}
	return ""
}

// explain says how the history differs from a head of a replaced log.
func (logs lineage) explain(c merklelog.Checkpoint, known []merklelog.Checkpoint) string {
	var survivors int64
	if l := logs.of(c.Origin); l != nil {
		if err := l.holds(c); errors.Is(err, ErrForked) {
			return err.Error()
		}
		survivors = l.head.Tree.N
	}
	if slices.ContainsFunc(known, func(other merklelog.Checkpoint) bool {
		return other.Origin == c.Origin && other.Tree.N == c.Tree.N && other != c
	}) {
		return fmt.Sprintf("%v: its key signed for two different sets of %d entries of %s", ErrForked, c.Tree.N, c.Origin)
	}
	return fmt.Sprintf("%v: %s was signed for %d entries, and %d survive", ErrDropped, c.Origin, c.Tree.N, survivors)
}

// compare holds the history, once it is read, to what other people were shown.
func (a *auditor) compare() {
	diverges := func(d Divergence, index int64, text string) {
		if !slices.ContainsFunc(a.report.Findings, func(f Finding) bool { return f.Divergence == d }) {
			a.report.Findings = append(a.report.Findings, Finding{d.Head.Origin, index, text, !slices.Contains(a.Acknowledged, d), d})
		}
	}
	cited := a.logs.cited()
	for _, c := range a.Others {
		// A restart's own finding covers the head that it cites.
		if c.Tree.N > 0 && !a.logs.holds(c) && !slices.Contains(cited, c) {
			diverges(Divergence{Head: c}, c.Tree.N-1, a.logs.explain(c, a.known))
		}
	}
	for _, s := range a.sought {
		if text := s.missing(a.logs, a.known); text != "" {
			diverges(Divergence{s.Head, s.Index}, s.Index, text)
		}
	}
}
