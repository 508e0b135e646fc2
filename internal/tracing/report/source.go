package report

import (
	"crypto/sha256"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
)

// A Source says what was judged, and against what.
type Source struct {
	File  string // the evidence file's name
	Time  time.Time
	Trust []TrustFile
}

// A TrustFile is a file of the trust directory, with its fingerprint.
type TrustFile struct {
	Name   string
	SHA256 []byte
}

// NewSource fingerprints those files of a trust directory on which a verdict rests.
func NewSource(evidencePath, trustDir string, now time.Time) (Source, error) {
	return NewSourceFS(filepath.Base(evidencePath), os.DirFS(trustDir), now)
}

// NewSourceFS is [NewSource] for trust files that may be in memory.
func NewSourceFS(evidenceName string, trustFiles fs.FS, now time.Time) (Source, error) {
	source := Source{File: evidenceName, Time: now}
	for _, name := range []string{"group.pem", "device-roots.pem", "log.pub", "quorums.pem", "approver-roots.pem"} {
		data, err := files.ReadFS(trustFiles, name, keyfile.MaxSize)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return source, err
		}
		digest := sha256.Sum256(data)
		source.Trust = append(source.Trust, TrustFile{name, digest[:]})
	}
	return source, nil
}
