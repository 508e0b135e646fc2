package audit

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// maxEntries bounds one log, whose tree is kept in memory.
const maxEntries = 10_000_000

// A log is the history under one origin.
type log struct {
	head    merklelog.Checkpoint
	restart *restart    // nil for the first log
	nodes   []tlog.Hash // filled by read
}

// A restart is the first entry of a log that replaced another.
type restart struct {
	leaf            []byte
	time            time.Time
	reason          string
	cited, survived merklelog.Checkpoint
}

// lineage follows the restarts back from head, and returns the logs oldest first.
func lineage(ctx context.Context, source Source, head merklelog.Checkpoint, keys []note.Verifier) ([]*log, error) {
	logs := []*log{{head: head}}
	for number(head) > 0 {
		leaves, err := source.Entries(ctx, head.Origin, 0)
		if err != nil {
			return nil, err
		}
		if len(leaves) == 0 || head.Tree.N == 0 {
			return nil, fmt.Errorf("%w: %s lacks the entry that restarted it", ErrDropped, head.Origin)
		}
		r, err := parseRestart(head, leaves[0], keys)
		if err != nil {
			return nil, fmt.Errorf("%w: the first entry of %s: %w", ErrChanged, head.Origin, err)
		}
		logs[len(logs)-1].restart, head = r, r.survived
		logs = append(logs, &log{head: head})
	}
	slices.Reverse(logs)
	return logs, nil
}

func parseRestart(head merklelog.Checkpoint, leaf []byte, keys []note.Verifier) (*restart, error) {
	entry, err := merklelog.ParseEntry(leaf)
	if err != nil {
		return nil, err
	}
	body, ok := entry.Body.(*merklelog.Restart)
	if !ok {
		return nil, errors.New("it does not cite the log before")
	}
	r := &restart{leaf: leaf, time: entry.Time, reason: body.Reason}
	if r.cited, err = merklelog.OpenCheckpoint([]byte(body.Previous), keys); err != nil {
		return nil, err
	}
	if r.survived, err = merklelog.OpenCheckpoint([]byte(body.Survived), keys); err != nil {
		return nil, err
	}
	name, _ := merklelog.SplitOrigin(head.Origin)
	if other, _ := merklelog.SplitOrigin(r.survived.Origin); other != name ||
		merklelog.NextOrigin(r.cited.Origin) != head.Origin || number(r.survived) > number(r.cited) {
		return nil, errors.New("it cites a log that did not come before")
	}
	return r, nil
}

// read passes each entry to visit, and then checks them all against the head.
func (l *log) read(ctx context.Context, source Source, visit func(index int64, leaf []byte)) error {
	origin, size := l.head.Origin, l.head.Tree.N
	if size > maxEntries {
		return fmt.Errorf("%s has %d entries, and the limit is %d", origin, size, maxEntries)
	}
	for index := int64(0); index < size; {
		leaves, err := source.Entries(ctx, origin, index)
		if err != nil {
			return err
		}
		if len(leaves) == 0 {
			return fmt.Errorf("%w: %s is signed for %d entries, but entry %d is not served", ErrDropped, origin, size, index)
		}
		if index == 0 && l.restart != nil && !bytes.Equal(leaves[0], l.restart.leaf) {
			return fmt.Errorf("%w: the first entry of %s was served in two forms", ErrChanged, origin)
		}
		for _, leaf := range leaves[:min(int64(len(leaves)), size-index)] {
			nodes, err := tlog.StoredHashes(index, leaf, l)
			if err != nil {
				return err
			}
			l.nodes = append(l.nodes, nodes...)
			visit(index, leaf)
			index++
		}
	}
	if !l.begins(l.head.Tree) {
		return fmt.Errorf("%w: the %d entries of %s do not hash to its signed checkpoint", ErrChanged, size, origin)
	}
	return nil
}

// ReadHashes implements [tlog.HashReader].
func (l *log) ReadHashes(indexes []int64) ([]tlog.Hash, error) {
	hashes := make([]tlog.Hash, len(indexes))
	for i, index := range indexes {
		hashes[i] = l.nodes[index]
	}
	return hashes, nil
}

// begins reports whether the log's first entries make up a tree.
func (l *log) begins(tree tlog.Tree) bool {
	if tree.N > l.head.Tree.N {
		return false
	}
	root, err := tlog.TreeHash(tree.N, l)
	return err == nil && root == tree.Hash
}

// holds fails unless the log has only grown since an earlier head.
func (l *log) holds(earlier merklelog.Checkpoint) error {
	switch {
	case earlier.Tree.N > l.head.Tree.N:
		return fmt.Errorf("%w: %s was signed for %d entries, and now has %d", ErrDropped, earlier.Origin, earlier.Tree.N, l.head.Tree.N)
	case !l.begins(earlier.Tree):
		return fmt.Errorf("%w: the first %d entries of %s are not those that its key signed for before", ErrForked, earlier.Tree.N, earlier.Origin)
	}
	return nil
}

// describe says what a restart cost, by the heads that it cites and that are
// known. before is the log that survived it, and has been read.
func (r *restart) describe(before *log, known []merklelog.Checkpoint) string {
	var longest int64
	diverged, lostWhole := false, map[string]int64{}
	for _, c := range append(slices.Clone(known), r.cited) {
		switch {
		case c.Origin == before.head.Origin:
			longest = max(longest, c.Tree.N)
			diverged = diverged || errors.Is(before.holds(c), ErrForked)
		case number(c) > number(before.head) && number(c) <= number(r.cited):
			lostWhole[c.Origin] = max(lostWhole[c.Origin], c.Tree.N)
		}
	}
	lost := max(0, longest-before.head.Tree.N)
	for _, n := range lostWhole {
		lost += n
	}
	text := fmt.Sprintf("break in the log: restarted at %s, citing %s at %d entries; %d entries of %s survive, and at least %d are lost",
		text.Time(r.time), r.cited.Origin, r.cited.Tree.N, before.head.Tree.N, before.head.Origin, lost)
	if diverged {
		text += "; the survivors are not the entries that were signed for before"
	}
	return text + "; the operator's reason: " + r.reason
}
