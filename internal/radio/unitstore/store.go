// Package unitstore keeps an on-board unit's keys, credentials, precomputed
// hellos and used slots in a directory. Each file is replaced whole, so a power
// cut leaves either its old or its new content.
package unitstore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	lockFile    = "lock"
	keysFile    = "keys.pem"
	hellosFile  = "hellos.pem"
	usedFile    = "used.pem"
	maxFileSize = 8 << 20
)

// Errors that callers tell apart.
var (
	ErrInUse   = errors.New("another process has the store open")
	ErrKey     = errors.New("the store is encrypted, and the key is missing or wrong")
	ErrDamaged = errors.New("the file is damaged or is not part of an on-board store")
)

// Keys is all that a unit cannot make again.
type Keys struct {
	Renewed int64 `json:"renewed"` // Unix time when credentials last arrived
	Keys    []Key `json:"keys"`    // oldest first
}

// A Key is a member key with the credentials that were issued on it.
type Key struct {
	Group       []byte        `json:"group"`
	Vehicle     aee.VehicleID `json:"vehicle"`
	Secret      []byte        `json:"secret"`
	FirstAsked  aee.Epoch     `json:"first_asked"`
	LastAsked   aee.Epoch     `json:"last_asked"`
	Credentials [][]byte      `json:"credentials"`
}

// A Hello is a group signature made ahead of its slot.
type Hello struct {
	Group     []byte `json:"group"`
	Start     uint64 `json:"start"`
	Signature []byte `json:"signature"`
}

// Used is when a unit has sent. Its times are Unix milliseconds.
type Used struct {
	Spans     []Span `json:"spans"`              // of whole slots, in order
	Last      int64  `json:"last"`               // the latest message in the slot that it used last
	Reused    bool   `json:"reused"`             // whether it had used that slot before
	Announced Span   `json:"announced,omitzero"` // the slot of the last early hello, until the clock leaves it
}

// A Span runs from one time up to another.
type Span struct {
	From int64 `json:"from"`
	To   int64 `json:"to"`
}

// fileContent is what a store's files hold.
type fileContent interface{ Keys | []Hello | Used }

// A Store is an open directory, locked against other processes.
type Store struct {
	dir  string
	key  *[32]byte
	lock *flock.Flock
}

// Open locks dir, which it makes if need be. With a key, what the store writes
// is encrypted. The store stays where it is if the process changes directory.
func Open(dir string, key *[32]byte) (*Store, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := makeDir(dir); err != nil {
		return nil, err
	}
	// The kernel lifts this lock when its holder dies, so none is ever stale.
	lock := flock.New(filepath.Join(dir, lockFile), flock.SetPermissions(0o600))
	switch ok, err := lock.TryLock(); {
	case err != nil:
		return nil, err
	case !ok:
		return nil, fmt.Errorf("%s: %w", dir, ErrInUse)
	}
	s := &Store{dir: dir, key: key, lock: lock}
	s.sweep()
	return s, nil
}

// Exists reports whether a key was ever written to dir.
func Exists(dir string) error {
	_, err := os.Stat(filepath.Join(dir, keysFile))
	return err
}

// makeDir syncs each new directory into its parent, or a power cut could take
// the store away with a key in it that the issuer has already bound.
func makeDir(dir string) error {
	dir = filepath.Clean(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || filepath.Dir(dir) == dir {
		return err
	}
	if err := makeDir(filepath.Dir(dir)); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return files.SyncDir(filepath.Dir(dir))
}

// sweep removes what interrupted writes left behind, which may hold secrets.
func (s *Store) sweep() {
	entries, _ := os.ReadDir(s.dir)
	for _, e := range entries {
		for _, name := range []string{keysFile, hellosFile, usedFile} {
			if strings.HasPrefix(e.Name(), "."+name) {
				os.Remove(filepath.Join(s.dir, e.Name()))
			}
		}
	}
}

// Close lifts the lock.
func (s *Store) Close() error { return s.lock.Close() }

// Keys reads the keys. A new store has none.
func (s *Store) Keys() (Keys, error) { return load[Keys](s, keysFile) }

// SaveKeys returns once keys are on disk.
func (s *Store) SaveKeys(keys Keys) error { return save(s, keysFile, keys) }

// Hellos reads the precomputed hellos.
func (s *Store) Hellos() ([]Hello, error) { return load[[]Hello](s, hellosFile) }

// SaveHellos returns once hellos are on disk.
func (s *Store) SaveHellos(hellos []Hello) error { return save(s, hellosFile, hellos) }

// Used reads the record of used slots. A store that has none has an empty one.
func (s *Store) Used() (Used, error) { return load[Used](s, usedFile) }

// SaveUsed returns once the record is on disk.
func (s *Store) SaveUsed(used Used) error { return save(s, usedFile, used) }

// load reads a file, and encrypts it if it is plain and the store has a key.
func load[T fileContent](s *Store, name string) (content T, err error) {
	path := filepath.Join(s.dir, name)
	data, err := files.Read(path, maxFileSize)
	if errors.Is(err, fs.ErrNotExist) {
		return content, nil
	}
	if err != nil {
		return content, err
	}
	content, encrypted, err := decode[T](name, data, s.key)
	if err != nil {
		return content, fmt.Errorf("%s: %w", path, err)
	}
	if s.key != nil && !encrypted {
		err = save(s, name, content)
	}
	return content, err
}

func save[T fileContent](s *Store, name string, content T) error {
	data, err := encode(name, content, s.key)
	if err != nil {
		return err
	}
	if len(data) > maxFileSize {
		return fmt.Errorf("%s would pass its limit of %d MiB", name, maxFileSize>>20)
	}
	return files.Replace(filepath.Join(s.dir, name), data, 0o600)
}
