// Package audit verifies the opener's log from outside. It reads every entry,
// computes the tree itself, and replays the cases against the rules.
package audit

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// The ways in which a log's history can be false.
var (
	ErrChanged = errors.New("the log has been changed")
	ErrDropped = errors.New("the log has dropped entries")
	ErrForked  = errors.New("the log has forked")
)

// A Source serves a log. Nothing that it says is believed.
type Source interface {
	// Checkpoint returns the signed head of the current log.
	Checkpoint(ctx context.Context) ([]byte, error)
	// Entries returns some consecutive leaves from start on, or none at the end.
	Entries(ctx context.Context, origin string, start int64) ([][]byte, error)
}

// Config is what an auditor brings.
type Config struct {
	Keys []note.Verifier
	// Last is the head at the auditor's previous audit, or zero.
	Last merklelog.Checkpoint
	// Others are heads that other people were shown.
	Others []merklelog.Checkpoint
	// Period bounds the counts. It does not bound what is verified.
	Period Period
	Now    time.Time
	// Leaf, if set, is given each entry before the tree has vouched for it.
	Leaf func(leaf []byte)
}

// A Report is the result of auditing a log whose history holds.
type Report struct {
	Head     merklelog.Checkpoint
	Signed   []byte // Head, to remember
	Findings []Finding
	Counts   Counts
}

// A Finding is a restart of the log, or an entry that breaks the rules.
type Finding struct {
	Origin string `json:"origin"`
	Index  int64  `json:"index"`
	Text   string `json:"text"`
	New    bool   `json:"new"` // the previous audit did not cover it
}

// resaved undoes other line ends, and Windows-1252's spelling of the dash before
// a signature. A wrong guess cannot verify.
var resaved = strings.NewReplacer("\r\n\x97", "\n—", "\n\x97", "\n—", "\r\n", "\n", "\r", "\n")

// ReadCheckpoint reads a signed checkpoint from a file, which may have come
// through Windows or by mail.
func ReadCheckpoint(path string) ([]byte, error) {
	data, err := files.Read(path, 2*merklelog.MaxCheckpointSize)
	if err != nil {
		return nil, err
	}
	if data, err = text.Decode(data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var signed []byte
	for line := range strings.Lines(strings.TrimSpace(resaved.Replace(string(data)))) {
		signed = append(signed, strings.TrimSpace(line)+"\n"...)
	}
	if _, err := merklelog.PeekCheckpoint(signed); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return signed, nil
}

// Run audits the current log and what survives of those that it replaced. A
// false history gives an error that wraps [ErrChanged], [ErrDropped] or [ErrForked].
func Run(ctx context.Context, source Source, config Config) (*Report, error) {
	signed, err := source.Checkpoint(ctx)
	if err != nil {
		return nil, err
	}
	head, err := merklelog.OpenCheckpoint(signed, config.Keys)
	if err != nil {
		return nil, fmt.Errorf("the opener's %w", err)
	}
	known := slices.Clone(config.Others)
	if config.Last.Origin != "" {
		known = append(known, config.Last)
	}
	name, _ := merklelog.SplitOrigin(head.Origin)
	for _, c := range known {
		if other, _ := merklelog.SplitOrigin(c.Origin); other != name {
			return nil, fmt.Errorf("the opener serves the log %s, but a checkpoint is of the log %s", name, other)
		}
		if number(c) > number(head) {
			return nil, fmt.Errorf("%w: the opener has gone back from %s to %s", ErrDropped, c.Origin, head.Origin)
		}
	}
	logs, err := lineage(ctx, source, head, config.Keys)
	if err != nil {
		return nil, err
	}

	report := &Report{Head: head, Signed: signed}
	counter := newCounter(config.Period)
	for i, log := range logs {
		find := func(index int64, text string) {
			seen := number(config.Last) > number(log.head) || config.Last.Origin == log.head.Origin && index < config.Last.Tree.N
			report.Findings = append(report.Findings, Finding{log.head.Origin, index, text, !seen})
		}
		if log.restart != nil {
			find(0, log.restart.describe(logs[i-1], known))
		}
		cases := newReplay(counter)
		err := log.read(ctx, source, func(index int64, leaf []byte) {
			if index > 0 || log.restart == nil {
				if err := cases.apply(index, leaf); err != nil {
					find(index, err.Error())
				}
			}
			if config.Leaf != nil {
				config.Leaf(leaf)
			}
		})
		if err != nil {
			return nil, err
		}
		if i+1 < len(logs) {
			cases.lapse(logs[i+1].restart.time, true)
		} else {
			cases.lapse(config.Now, false)
		}
	}
	for _, c := range known {
		if c.Origin == head.Origin {
			if err := logs[len(logs)-1].holds(c); err != nil {
				return nil, err
			}
		}
	}
	report.Counts = counter.total()
	return report, nil
}

// number says how many restarts led to a checkpoint's log.
func number(c merklelog.Checkpoint) int {
	_, n := merklelog.SplitOrigin(c.Origin)
	return n
}
