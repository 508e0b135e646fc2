package audit

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// Saved entries are one a line, and each log has a file of its own, beside its
// checkpoint: FILE for the current log, and FILE.log-N for what survives of the
// one that began at the Nth restart.
const checkpointSuffix = ".checkpoint"

func replacedLogPath(path, origin string) string {
	_, restarts := merklelog.SplitOrigin(origin)
	return fmt.Sprint(path, ".log-", restarts)
}

// A saver writes entries as they are read. Its files take their names only once
// the entries are verified.
type saver struct {
	path string
	logs []stagedLog
	err  error // the first
}

type stagedLog struct {
	origin string
	signed []byte
	file   *os.File
	out    *bufio.Writer
}

func refuseExisting(paths ...string) error {
	for _, path := range paths {
		if !absent(path) {
			return &fs.PathError{Op: "write", Path: path, Err: fs.ErrExist}
		}
	}
	return nil
}

func (s *saver) begin(head merklelog.Checkpoint, signed []byte) {
	if s.err != nil {
		return
	}
	file, err := os.CreateTemp(filepath.Dir(s.path), "."+filepath.Base(s.path)+".tmp*")
	if err != nil {
		s.err = &fs.PathError{Op: "write", Path: s.path, Err: errors.Unwrap(err)}
		return
	}
	s.logs = append(s.logs, stagedLog{head.Origin, signed, file, bufio.NewWriter(file)})
}

func (s *saver) add(leaf []byte) {
	if s.err == nil && !oneLine(leaf) {
		s.err = fmt.Errorf("%s cannot be written, since an entry is not one line; audit without --out to see which", s.path)
	}
	if s.err == nil {
		_, s.err = fmt.Fprintf(s.logs[len(s.logs)-1].out, "%s\n", leaf)
	}
}

// finish names the files, and returns those of the entries, oldest log first.
func (s *saver) finish() (paths []string, _ error) {
	for i, l := range s.logs {
		path := s.path
		if i+1 < len(s.logs) {
			path = replacedLogPath(path, l.origin)
		}
		paths = append(paths, path)
		s.err = errors.Join(s.err, l.out.Flush(), l.file.Sync(), l.file.Close(), refuseExisting(path, path+checkpointSuffix))
	}
	if s.err != nil {
		return nil, s.err
	}
	for i, l := range s.logs {
		if err := os.Rename(l.file.Name(), paths[i]); err != nil {
			return nil, err
		}
		if err := files.Create(paths[i]+checkpointSuffix, l.signed, 0o644); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// discard removes what finish has not named.
func (s *saver) discard() {
	for _, l := range s.logs {
		_, _ = l.file.Close(), os.Remove(l.file.Name()) // both fail after finish
	}
}

// saved is the [Source] of what a saver wrote.
type saved struct {
	path   string
	signed []byte
	head   merklelog.Checkpoint // not verified

	file   *os.File // of the origin that is being read
	origin string
	lines  *bufio.Scanner
	next   int64
}

func openSaved(path string) (s *saved, err error) {
	s = &saved{path: path}
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	if s.signed, err = ReadCheckpoint(path + checkpointSuffix); err != nil {
		return nil, fmt.Errorf("%w; saved entries need their checkpoint, which is the state file as it was after that audit", err)
	}
	s.head, err = merklelog.PeekCheckpoint(s.signed)
	return s, err
}

func (s *saved) Checkpoint(context.Context) ([]byte, error) { return s.signed, nil }

func (s *saved) Cosignatures(context.Context, string) ([][]byte, error) { return nil, nil }

func (s *saved) Entries(ctx context.Context, origin string, start int64) (leaves [][]byte, err error) {
	const page = 1000
	if origin != s.origin || start < s.next {
		if err := s.rewind(origin); err != nil {
			return nil, err
		}
	}
	for len(leaves) < page && s.lines.Scan() {
		if len(s.lines.Bytes()) == 0 {
			continue
		}
		if s.next++; s.next > start {
			leaves = append(leaves, []byte(s.lines.Text()))
		}
	}
	if err := s.lines.Err(); err != nil {
		return nil, fmt.Errorf("%s: entry %d: %w", s.file.Name(), s.next, err)
	}
	return leaves, ctx.Err()
}

func (s *saved) rewind(origin string) (err error) {
	path := s.path
	if origin != s.head.Origin {
		path = replacedLogPath(path, origin)
	}
	s.close()
	if s.file, err = os.Open(path); err != nil {
		return err
	}
	s.origin, s.lines, s.next = origin, bufio.NewScanner(text.NewReader(s.file)), 0
	s.lines.Buffer(nil, 2*merklelog.MaxEntrySize)
	return nil
}

// checkEnds fails if a file goes on past its checkpoint.
func (s *saved) checkEnds(ctx context.Context, logs lineage) error {
	for _, l := range logs {
		more, err := s.Entries(ctx, l.head.Origin, l.head.Tree.N)
		if err != nil {
			return err
		}
		if len(more) > 0 {
			return fmt.Errorf("%s has more than the %d entries that its checkpoint signs for", s.file.Name(), l.head.Tree.N)
		}
	}
	return nil
}

func (s *saved) close() { _ = s.file.Close() } // it was only read, or is nil
