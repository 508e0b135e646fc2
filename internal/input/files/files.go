// Package files reads within a limit, tells when files have changed, and writes so
// that a crash or a power cut leaves either the whole new file or what was there before.
package files

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// ErrTooLarge means that a file is longer than its kind may be.
var ErrTooLarge = errors.New("file too large")

// Read returns the content of a file of at most limit bytes. A path that cannot
// be read gives a [*fs.PathError].
func Read(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, tooLarge(path, limit)
	}
	return data, nil
}

func tooLarge(path string, limit int64) error {
	return fmt.Errorf("%s: %w: the limit is %d bytes; check that this is the right file", path, ErrTooLarge, limit)
}

// Create writes a new file. It fails with [fs.ErrExist] rather than overwrite one.
func Create(path string, data []byte, perm fs.FileMode) error {
	return publish(path, data, perm, func(staged, path string) error {
		err := os.Link(staged, path)
		if err == nil || errors.Is(err, fs.ErrExist) {
			return err
		}
		// FAT, as on the USB stick of a key ceremony, has no links: claim the name first.
		claim, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
		if err != nil {
			return err
		}
		return errors.Join(claim.Close(), os.Rename(staged, path))
	})
}

// Replace writes a file, whether or not it exists.
func Replace(path string, data []byte, perm fs.FileMode) error {
	// Renaming over /dev/stdout or a pipe would replace the device itself.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, data, perm)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	return publish(path, data, perm, os.Rename)
}

// publish stages data beside path, and gives it its name once it is on disk.
func publish(path string, data []byte, perm fs.FileMode, name func(staged, path string) error) error {
	dir := filepath.Dir(path)
	f, err := os.CreateTemp(dir, "."+filepath.Base(path)+".tmp*")
	if err != nil {
		return writeError(path, err)
	}
	defer os.Remove(f.Name())
	_, err = f.Write(data)
	if err := errors.Join(err, f.Chmod(perm), f.Sync(), f.Close()); err != nil {
		return writeError(path, err)
	}
	if err := name(f.Name(), path); err != nil {
		return writeError(path, err)
	}
	return SyncDir(dir)
}

// writeError names the file that the user asked for, not the staged one.
func writeError(path string, err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return &fs.PathError{Op: "write", Path: path, Err: err}
}

// SyncDir makes a directory's new and removed names survive a power cut.
func SyncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot sync a directory
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

// WithoutPath keeps a variable's value out of an error, since people put the
// secret itself where its file's name belongs.
func WithoutPath(err error) error {
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		return &os.PathError{Op: failure.Op, Path: "the file that it names", Err: failure.Err}
	}
	return err
}
