package audit

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// maxEntries bounds one log, whose cases are kept in memory.
const maxEntries = 10_000_000

// A tree is a Merkle tree that can only be added to. It keeps one hash for each
// bit that is set in its size.
type tree struct {
	size     int64
	subtrees []tlog.Hash // the complete ones, largest first
}

func (t *tree) add(leaf tlog.Hash) {
	for n := t.size; n&1 == 1; n >>= 1 {
		last := len(t.subtrees) - 1
		leaf, t.subtrees = tlog.NodeHash(t.subtrees[last], leaf), t.subtrees[:last]
	}
	t.size, t.subtrees = t.size+1, append(t.subtrees, leaf)
}

func (t *tree) root() tlog.Tree {
	if t.size == 0 {
		empty, _ := tlog.TreeHash(0, nil) // it reads nothing, so it cannot fail
		return tlog.Tree{Hash: empty}
	}
	last := len(t.subtrees) - 1
	hash := t.subtrees[last]
	for _, left := range slices.Backward(t.subtrees[:last]) {
		hash = tlog.NodeHash(left, hash)
	}
	return tlog.Tree{N: t.size, Hash: hash}
}

// A log is the history under one origin.
type log struct {
	head    merklelog.Checkpoint
	signed  []byte
	restart *restart // nil for the first log
	tree    tree     // of the entries read so far
	// roots has the tree's hash at each size that was watched for.
	roots map[int64]tlog.Hash
}

func newLog(head merklelog.Checkpoint, signed []byte) *log {
	return &log{head: head, signed: signed, roots: map[int64]tlog.Hash{0: new(tree).root().Hash}}
}

// watch names the heads that holds will be asked about. It comes before read.
func (l *log) watch(heads ...merklelog.Checkpoint) {
	for _, c := range heads {
		if c.Origin == l.head.Origin && c.Tree.N > 0 {
			l.roots[c.Tree.N] = tlog.Hash{}
		}
	}
}

// read goes on from where it last stopped. It passes each entry to visit, and
// then checks them all against the head.
func (l *log) read(ctx context.Context, source Source, visit func(index int64, leaf []byte)) error {
	origin, size := l.head.Origin, l.head.Tree.N
	if size > maxEntries {
		return fmt.Errorf("%s has %d entries, and the limit is %d", origin, size, maxEntries)
	}
	for l.tree.size < size {
		leaves, err := source.Entries(ctx, origin, l.tree.size)
		if err != nil {
			return err
		}
		if len(leaves) == 0 {
			return fmt.Errorf("%w: %s is signed for %d entries, but entry %d is not served", ErrDropped, origin, size, l.tree.size)
		}
		if l.tree.size == 0 && l.restart != nil && !bytes.Equal(leaves[0], l.restart.leaf) {
			return fmt.Errorf("%w: the first entry of %s was served in two forms", ErrChanged, origin)
		}
		for _, leaf := range leaves[:min(int64(len(leaves)), size-l.tree.size)] {
			l.tree.add(tlog.RecordHash(leaf))
			if _, watched := l.roots[l.tree.size]; watched {
				l.roots[l.tree.size] = l.tree.root().Hash
			}
			visit(l.tree.size-1, leaf)
		}
	}
	if l.tree.root() != l.head.Tree {
		return fmt.Errorf("%w: the %d entries of %s do not hash to its signed checkpoint", ErrChanged, size, origin)
	}
	return nil
}

// holds fails unless the log has only grown since an earlier head of its origin.
func (l *log) holds(earlier merklelog.Checkpoint) error {
	switch root, watched := l.roots[earlier.Tree.N]; {
	case earlier.Tree.N > l.head.Tree.N:
		return fmt.Errorf("%w: %s was signed for %d entries, and now has %d", ErrDropped, earlier.Origin, earlier.Tree.N, l.head.Tree.N)
	case !watched || root != earlier.Tree.Hash:
		return fmt.Errorf("%w: the first %d entries of %s are not those that its key signed for before", ErrForked, earlier.Tree.N, earlier.Origin)
	}
	return nil
}
