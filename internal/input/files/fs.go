package files

import "io/fs"

// ReadFS is [Read] for a file system whose files know their size.
func ReadFS(files fs.FS, name string, limit int64) ([]byte, error) {
	if info, err := fs.Stat(files, name); err == nil && info.Size() > limit {
		return nil, tooLarge(name, limit)
	}
	return fs.ReadFile(files, name)
}
