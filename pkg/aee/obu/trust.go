package obu

import (
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const trustPoll = time.Second

var errNoTrust = errors.New("the configuration needs a Trust from OpenTrust")

// A Trust follows a trust directory. While in use it looks for a replacement
// about once a second, and keeps the last good content if that is broken. Any
// number of units and receivers may share one.
//
// Whoever can write the directory decides whom the vehicle trusts, so deliver
// it as you do firmware, by signed updates.
type Trust struct {
	dir     string
	opened  time.Time
	due     atomic.Int64 // a time.Duration since opened
	current atomic.Pointer[trust.Directory]

	mu     sync.Mutex
	stamps files.Stamps // as they were before the last load
	fault  error        // why the last load failed
}

// OpenTrust loads a trust directory. A relative path is fixed now, while symbolic
// links in it are followed anew at each look.
func OpenTrust(dir string) (*Trust, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	t := &Trust{dir: dir, opened: time.Now()}
	t.due.Store(int64(trustPoll))
	if err := t.Reload(); err != nil {
		return nil, err
	}
	return t, nil
}

// Reload reads the directory now. Call it after an update to learn whether the
// new content was taken.
func (t *Trust) Reload() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.load(files.StampDir(t.dir))
}

// Directory returns the current content.
func (t *Trust) Directory() *trust.Directory {
	// This is a polling interval, so it runs on the monotonic clock.
	if age := time.Since(t.opened); int64(age) >= t.due.Load() && t.mu.TryLock() {
		t.due.Store(int64(age + trustPoll))
		if stamps := files.StampDir(t.dir); !stamps.Equal(t.stamps) || t.fault != nil {
			_ = t.load(stamps) // Reload and Unit.Warnings report the error
		}
		t.mu.Unlock()
	}
	return t.current.Load()
}

func (t *Trust) groups() *aee.Groups { return t.Directory().Groups() }

// ignored says why the directory's present content is not in use, if it is not.
func (t *Trust) ignored() error {
	t.Directory()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.fault == nil {
		return nil
	}
	return fmt.Errorf("the unit keeps the last good trust directory: %w", t.fault)
}

func (t *Trust) usable() bool { return t != nil && t.current.Load() != nil }

func (t *Trust) load(stamps files.Stamps) error {
	d, err := trust.Load(t.dir)
	if t.fault = err; err != nil {
		return err
	}
	t.stamps = stamps
	t.current.Store(d)
	return nil
}
