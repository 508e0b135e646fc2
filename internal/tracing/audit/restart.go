package audit

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// A restart is the first entry of a log that replaced another.
type restart struct {
	leaf            []byte
	time            time.Time
	reason          string
	cited, survived merklelog.Checkpoint
	survivedSigned  []byte
}

// A lineage is the current log and what survives of those that it replaced, oldest first.
type lineage []*log

// findLineage follows the restarts back from the current log.
func findLineage(ctx context.Context, source Source, l *log, keys []note.Verifier) (lineage, error) {
	logs := lineage{l}
	for number(l.head) > 0 {
		if err := l.findRestart(ctx, source, keys); err != nil {
			return nil, err
		}
		l = newLog(l.restart.survived, l.restart.survivedSigned)
		logs = append(logs, l)
	}
	slices.Reverse(logs)
	return logs, nil
}

func (l *log) findRestart(ctx context.Context, source Source, keys []note.Verifier) error {
	leaves, err := source.Entries(ctx, l.head.Origin, 0)
	if err != nil {
		return err
	}
	if len(leaves) == 0 || l.head.Tree.N == 0 {
		return fmt.Errorf("%w: %s lacks the entry that restarted it", ErrDropped, l.head.Origin)
	}
	if l.restart, err = parseRestart(l.head, leaves[0], keys); err != nil {
		return fmt.Errorf("%w: the first entry of %s: %w", ErrChanged, l.head.Origin, err)
	}
	return nil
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
	r := &restart{leaf: leaf, time: entry.Time, reason: body.Reason, survivedSigned: []byte(body.Survived)}
	if r.cited, err = merklelog.OpenCheckpoint([]byte(body.Previous), keys); err != nil {
		return nil, err
	}
	if r.survived, err = merklelog.OpenCheckpoint(r.survivedSigned, keys); err != nil {
		return nil, err
	}
	name, _ := merklelog.SplitOrigin(head.Origin)
	if other, _ := merklelog.SplitOrigin(r.survived.Origin); other != name ||
		merklelog.NextOrigin(r.cited.Origin) != head.Origin || number(r.survived) > number(r.cited) {
		return nil, errors.New("it cites a log that did not come before")
	}
	return r, nil
}

// of returns the log with an origin, or nil if none of it survives.
func (logs lineage) of(origin string) *log {
	if i := slices.IndexFunc(logs, func(l *log) bool { return l.head.Origin == origin }); i >= 0 {
		return logs[i]
	}
	return nil
}

// holds reports whether a head that was watched for is part of the history.
func (logs lineage) holds(c merklelog.Checkpoint) bool {
	l := logs.of(c.Origin)
	return l != nil && l.holds(c) == nil
}

// cited returns the heads that the restarts admit to.
func (logs lineage) cited() (heads []merklelog.Checkpoint) {
	for _, l := range logs[1:] {
		heads = append(heads, l.restart.cited)
	}
	return heads
}

// describe says what a restart cost, by the heads that are known. before is the
// log that survived it, and has been read.
func (r *restart) describe(before *log, known []merklelog.Checkpoint) string {
	longest, diverged := map[string]int64{}, false
	for _, c := range known {
		if number(c) < number(before.head) || number(c) > number(r.cited) {
			continue
		}
		longest[c.Origin] = max(longest[c.Origin], c.Tree.N)
		diverged = diverged || c.Origin == before.head.Origin && errors.Is(before.holds(c), ErrForked)
	}
	longest[before.head.Origin] = max(0, longest[before.head.Origin]-before.head.Tree.N)
	var lost int64
	for _, n := range longest {
		lost += n
	}
	text := fmt.Sprintf("break in the log: restarted at %s, citing %s at %d entries; %d entries of %s survive, and at least %d are lost",
		text.Time(r.time), r.cited.Origin, r.cited.Tree.N, before.head.Tree.N, before.head.Origin, lost)
	if diverged {
		text += "; the survivors are not the entries that were signed for before"
	}
	return text + "; the operator's reason: " + r.reason
}

// number says how many restarts led to a checkpoint's log.
func number(c merklelog.Checkpoint) int {
	_, n := merklelog.SplitOrigin(c.Origin)
	return n
}
