package mtls

import (
	"sync"
	"sync/atomic"

	"github.com/aee-v2x/aee/internal/input/files"
)

// Store holds the last good reading of a server's TLS files.
type Store struct {
	files   Files
	current atomic.Pointer[Trust]

	mu     sync.Mutex
	loaded files.Stamps // how the files looked just before that reading
}

// NewStore reads the files for the first time.
func NewStore(f Files) (*Store, error) {
	s := &Store{files: f}
	if _, err := s.Reload(); err != nil {
		return nil, err
	}
	return s, nil
}

// Current returns the last good reading. It is safe during a Reload.
func (s *Store) Current() *Trust { return s.current.Load() }

// Reload reads the files again if any has changed. It looks through symbolic
// links, which Kubernetes swaps. After a failure the last good set stays.
func (s *Store) Reload() (changed bool, err error) { return s.reload(false) }

// ForceReload is Reload, whether or not the files look changed.
func (s *Store) ForceReload() error {
	_, err := s.reload(true)
	return err
}

func (s *Store) reload(force bool) (changed bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	stamps := files.Stamp(s.files.paths()...)
	if !force && s.loaded != nil && stamps.Equal(s.loaded) {
		return false, nil
	}
	s.loaded = nil // a failure is tried again, since time alone may mend it
	trust, err := s.files.Load()
	if last := s.Current(); err == nil && last != nil {
		err = trust.succeed(last)
	}
	if err != nil {
		return false, err
	}
	s.loaded = stamps
	s.current.Store(trust)
	return true, nil
}
