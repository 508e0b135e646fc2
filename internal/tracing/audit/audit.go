// Package audit verifies the opener's log from outside. It reads every entry,
// computes the tree itself, and replays the cases against the rules.
//
// [Run] does so once, and a [Job] with an auditor's files. A [Follower] keeps
// doing so as the log grows, for a trustee.
package audit

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
)

// The ways in which a log's history can be false.
var (
	ErrChanged = errors.New("the log has been changed")
	ErrDropped = errors.New("the log has dropped entries")
	ErrForked  = errors.New("the log has forked")
)

// A HistoryError is [ErrChanged], [ErrDropped] or [ErrForked], with its proof.
type HistoryError struct {
	Served  []byte               // the signed head that the source gave
	Against merklelog.Checkpoint // the head that it contradicts, if another one
	error
}

// Unwrap returns the way in which the history is false.
func (e *HistoryError) Unwrap() error { return e.error }

// withProof passes other errors on as they are.
func withProof(err error, served []byte, against merklelog.Checkpoint) error {
	if errors.Is(err, ErrChanged) || errors.Is(err, ErrDropped) || errors.Is(err, ErrForked) {
		return &HistoryError{served, against, err}
	}
	return err
}

// Config is what an auditor brings.
type Config struct {
	Keys []note.Verifier
	// Quorums are those whose trustees' cosignatures are wanted.
	Quorums []*aee.Quorum
	// Last is the head at the auditor's previous audit, or zero.
	Last merklelog.Checkpoint
	// Others are heads that other people were shown.
	Others []merklelog.Checkpoint
	// Evidence is openings that were released.
	Evidence []Opening
	// Acknowledged are the divergences that earlier audits took note of.
	Acknowledged []Divergence
	// Period bounds the counts. It does not bound what is verified.
	Period Period
	Now    time.Time
	// Log, if set, is told of each log before its entries, oldest first.
	Log func(head merklelog.Checkpoint, signed []byte)
	// Leaf, if set, is given each entry before the tree has vouched for it.
	Leaf func(leaf []byte)
	// Each, if set, is given each entry that parses, just as early.
	Each func(origin string, index int64, entry *merklelog.Entry)
}

// A Report is the result of auditing a log whose history holds.
type Report struct {
	Head     merklelog.Checkpoint
	Signed   []byte // Head, to remember
	Findings []Finding
	Counts   Counts
	// Cosignatures are verified, but may be of heads that a restart lost.
	Cosignatures []Cosignature
	// Warnings say what was set aside.
	Warnings []string

	logs lineage
}

// Holds reports whether the history contains a head that the [Config] named.
func (r *Report) Holds(c merklelog.Checkpoint) bool { return r.logs.holds(c) }

// A Finding is a restart of the log, an entry that breaks the rules, or a divergence.
type Finding struct {
	Origin string `json:"origin"`
	Index  int64  `json:"index"`
	Text   string `json:"text"`
	New    bool   `json:"new"` // no earlier audit took note of it

	Divergence Divergence `json:"-"` // zero for the other two
}

// An auditor is one run's working state.
type auditor struct {
	Config
	source Source
	logs   lineage
	known  []merklelog.Checkpoint // every head that the key is known to have signed
	sought []soughtOpening
	report Report
}

// Run audits the current log and what survives of those that it replaced. A
// false history gives a [*HistoryError].
func Run(ctx context.Context, source Source, config Config) (*Report, error) {
	a := &auditor{Config: config, source: source}
	// First, so that none is of a later head than the one audited.
	if err := a.gatherCosignatures(ctx, ""); err != nil {
		return nil, err
	}
	head, signed, err := fetchHead(ctx, source, config.Keys)
	if err != nil {
		return nil, err
	}
	a.report.Head, a.report.Signed = head, signed
	if err := a.prepare(ctx); err != nil {
		return nil, withProof(err, signed, merklelog.Checkpoint{})
	}
	for _, c := range a.known {
		if err := follows(head, c); err != nil {
			return nil, withProof(err, signed, c)
		}
	}
	if err := a.replay(ctx); err != nil {
		return nil, withProof(err, signed, merklelog.Checkpoint{})
	}
	for _, c := range a.known {
		if c.Origin == head.Origin {
			if err := a.logs.of(c.Origin).holds(c); err != nil {
				return nil, withProof(err, signed, c)
			}
		}
	}
	a.markNew()
	a.compare()
	a.report.logs = a.logs
	return &a.report, nil
}

// follows fails unless head is of an earlier head's log, or of one that replaced it.
func follows(head, earlier merklelog.Checkpoint) error {
	name, restarts := merklelog.SplitOrigin(head.Origin)
	switch other, earlierRestarts := merklelog.SplitOrigin(earlier.Origin); {
	case other != name:
		return fmt.Errorf("the opener serves the log %s, but a checkpoint is of the log %s", name, other)
	case earlierRestarts > restarts:
		return fmt.Errorf("%w: the opener has gone back from %s to %s", ErrDropped, earlier.Origin, head.Origin)
	}
	return nil
}

// prepare finds the logs to read, and the heads to hold them to.
func (a *auditor) prepare(ctx context.Context) (err error) {
	if a.logs, err = findLineage(ctx, a.source, newLog(a.report.Head, a.report.Signed), a.Keys); err != nil {
		return err
	}
	for _, l := range a.logs[:len(a.logs)-1] {
		if err := a.gatherCosignatures(ctx, l.head.Origin); err != nil {
			return err
		}
	}
	a.Others = slices.Clone(a.Others)
	for _, c := range a.report.Cosignatures {
		a.Others = append(a.Others, c.Head)
	}
	if a.Last.Origin != "" {
		a.known = append(a.known, a.Last)
	}
	a.known = slices.Concat(a.known, a.Others, a.logs.cited())
	for _, o := range a.Evidence {
		a.known, a.sought = append(a.known, o.Head), append(a.sought, soughtOpening{Opening: o})
	}
	for _, d := range a.Acknowledged {
		a.known = append(a.known, d.Head)
	}
	return nil
}

// replay reads each log, and notes its restart and the rules that it breaks.
func (a *auditor) replay(ctx context.Context) error {
	counter := newCounter(a.Period)
	for i, l := range a.logs {
		find := func(index int64, text string) {
			a.report.Findings = append(a.report.Findings, Finding{Origin: l.head.Origin, Index: index, Text: text})
		}
		if l.restart != nil {
			find(0, l.restart.describe(a.logs[i-1], a.known))
		}
		if a.Log != nil {
			a.Log(l.head, l.signed)
		}
		l.watch(a.known...)
		cases := newReplay(l, counter)
		err := l.read(ctx, a.source, func(index int64, leaf []byte) {
			entry, err := cases.apply(index, leaf)
			if err != nil {
				find(index, err.Error())
			}
			for s := range a.sought {
				a.sought[s].look(l.head.Origin, index, leaf, entry)
			}
			if a.Each != nil && entry != nil {
				a.Each(l.head.Origin, index, entry)
			}
			if a.Leaf != nil {
				a.Leaf(leaf)
			}
		})
		if err != nil {
			return err
		}
		if i+1 < len(a.logs) {
			cases.lapse(a.logs[i+1].restart.time, true)
		} else {
			cases.lapse(a.Now, false)
		}
	}
	a.report.Counts = counter.total()
	return nil
}

// markNew tells the findings that the last audit covered from the rest. If a
// restart lost its head, nothing shows that it saw these very entries.
func (a *auditor) markNew() {
	covers := a.Last.Tree.N > 0 && a.logs.holds(a.Last)
	for i, f := range a.report.Findings {
		_, restarts := merklelog.SplitOrigin(f.Origin)
		seen := restarts < number(a.Last) || f.Origin == a.Last.Origin && f.Index < a.Last.Tree.N
		a.report.Findings[i].New = !covers || !seen
	}
}
