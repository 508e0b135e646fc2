package trust

import (
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
)

// A source is where a directory's files are.
type source struct {
	files fs.FS
	dir   string // what read takes before a name, and errors show
	read  keyfile.Reader
}

func fromFS(all fs.FS) source {
	return source{files: all, read: func(name string) ([]byte, error) { return files.ReadFS(all, name, keyfile.MaxSize) }}
}

func (s source) path(name string) string { return filepath.Join(s.dir, name) }

// lacks is false for a dangling link: a lost log.pub would silently drop a check.
func (s source) lacks(name string) bool {
	_, err := fs.Lstat(s.files, name)
	return errors.Is(err, fs.ErrNotExist)
}
