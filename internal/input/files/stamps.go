package files

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// Stamps is how some files looked, for telling when to read them again. It looks
// through symbolic links, which Kubernetes and updaters swap.
type Stamps []fs.FileInfo

// Stamp looks at files. One that is missing has a nil stamp, and is for its reader to report.
func Stamp(paths ...string) Stamps {
	stamps := make(Stamps, len(paths))
	for i, path := range paths {
		stamps[i], _ = os.Stat(path)
	}
	return stamps
}

// StampDir looks at the files that are directly in a directory.
func StampDir(dir string) (stamps Stamps) {
	entries, _ := os.ReadDir(dir) // its reader reports that too
	for _, entry := range entries {
		if info, err := os.Stat(filepath.Join(dir, entry.Name())); err == nil && !info.IsDir() {
			stamps = append(stamps, info)
		}
	}
	return stamps
}

// Equal reports whether no file has come, gone or changed.
func (s Stamps) Equal(other Stamps) bool {
	return slices.EqualFunc(s, other, func(a, b fs.FileInfo) bool {
		if a == nil || b == nil {
			return a == b
		}
		return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
	})
}
