package trustee

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

const (
	headFile  = "head.checkpoint"
	claimFile = "service.lock"
)

// A state is a trustee's directory: its journal, and the head that it stored last.
type state struct {
	*journal
	headPath string
	head     merklelog.Checkpoint // zero until the log has been read once
	signed   []byte
	claim    *flock.Flock // held by a running service
}

// readState changes nothing, and can run beside the service.
func readState(dir string, now func() time.Time) (s *state, err error) {
	s = &state{journal: newJournal(dir, now), headPath: filepath.Join(dir, headFile)}
	// The journal comes first, since a head is stored before the orders that rest on it.
	if err := s.refresh(); err != nil {
		return nil, err
	}
	if s.lines == 0 {
		return nil, s.damaged(errors.New("the record of the journal's creation is missing"))
	}
	switch s.signed, err = audit.ReadCheckpoint(s.headPath); {
	case err == nil:
		s.head, err = merklelog.PeekCheckpoint(s.signed)
	case errors.Is(err, fs.ErrNotExist):
		err = nil
	}
	if err != nil {
		return nil, fmt.Errorf("%w; restore it from a copy", err)
	}
	for _, o := range s.served {
		if at := o.approvedIn(); restarts(at) > restarts(s.head) || restarts(at) == restarts(s.head) && at.Tree.N > s.head.Tree.N {
			return nil, fmt.Errorf("%s is missing or older than the journal, which has an order at %d entries of %s; "+
				"put a later checkpoint there that you trust, such as another trustee's", s.headPath, at.Tree.N, at.Origin)
		}
	}
	return s, nil
}

// claimState opens a directory for one service, and begins a journal if there is none.
func claimState(dir, trustee string, now func() time.Time, logger *slog.Logger) (s *state, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	// The kernel lifts this lock when its holder dies, so none is ever stale.
	claim := flock.New(filepath.Join(dir, claimFile), flock.SetPermissions(0o600))
	switch ok, err := claim.TryLock(); {
	case err != nil:
		return nil, err
	case !ok:
		return nil, fmt.Errorf("another trustee process is using %s; stop that one first", dir)
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, claim.Unlock())
		}
	}()
	if isNew(dir) {
		logger.Warn("beginning a new journal, with no earlier head to hold the log to; if this trustee has run before, stop it and correct --state", "state", dir)
		j := newJournal(dir, now)
		first, err := j.encode(Record{Event: Created, Detail: trustee})
		if err != nil {
			return nil, err
		}
		if err := errors.Join(files.Create(j.path, first, 0o600), files.SyncDir(filepath.Dir(filepath.Clean(dir)))); err != nil {
			return nil, err
		}
	}
	if s, err = readState(dir, now); err != nil {
		return nil, err
	}
	if err := s.belongsTo(trustee); err != nil {
		return nil, err
	}
	s.claim = claim
	return s, s.add() // shows that the journal can be written, and repairs it
}

func isNew(dir string) bool {
	_, journal := os.Lstat(filepath.Join(dir, journalFile))
	_, head := os.Lstat(filepath.Join(dir, headFile))
	return errors.Is(journal, fs.ErrNotExist) && errors.Is(head, fs.ErrNotExist)
}

func (s *state) belongsTo(trustee string) error {
	if s.trustee != trustee {
		return fmt.Errorf("%s is the journal of %s, not of %s; give each trustee its own --state", s.path, s.trustee, trustee)
	}
	return nil
}

// store makes a head the one that every later log must extend.
func (s *state) store(head merklelog.Checkpoint, signed []byte) error {
	if bytes.Equal(signed, s.signed) {
		return nil
	}
	if err := files.Replace(s.headPath, signed, 0o644); err != nil {
		return err
	}
	s.head, s.signed = head, signed
	return nil
}

func restarts(c merklelog.Checkpoint) int {
	_, n := merklelog.SplitOrigin(c.Origin)
	return n
}
