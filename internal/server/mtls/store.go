package mtls

import (
	"io/fs"
	"os"
	"slices"
	"sync/atomic"
)

// Store holds the last good reading of a server's TLS files.
type Store struct {
	files   Files
	current atomic.Pointer[Trust]
	loaded  []fs.FileInfo // how the files looked just before that reading
}

// NewStore reads the files for the first time.
func NewStore(files Files) (*Store, error) {
	s := &Store{files: files}
	if _, err := s.Reload(); err != nil {
		return nil, err
	}
	return s, nil
}

// Current returns the last good reading. It is safe during a Reload.
func (s *Store) Current() *Trust { return s.current.Load() }

// Reload reads the files again if any has changed. It looks through symbolic
// links, which Kubernetes swaps. After a failure the last good set stays.
func (s *Store) Reload() (changed bool, err error) {
	var stamps []fs.FileInfo
	for _, path := range s.files.paths() {
		if path == "" {
			continue
		}
		stamp, err := os.Stat(path)
		if err != nil {
			return false, err
		}
		stamps = append(stamps, stamp)
	}
	if s.loaded != nil && slices.EqualFunc(stamps, s.loaded, unchanged) {
		return false, nil
	}
	trust, err := s.files.Load()
	if err != nil {
		return false, err
	}
	s.loaded = stamps
	s.current.Store(trust)
	return true, nil
}

func unchanged(a, b fs.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}
