package report

import (
	"crypto/sha256"
	"errors"
	"io/fs"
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
	source := Source{File: filepath.Base(evidencePath), Time: now}
	for _, name := range []string{"group.pem", "device-roots.pem", "log.pub", "quorums.pem", "approver-roots.pem"} {
		data, err := files.Read(filepath.Join(trustDir, name), keyfile.MaxSize)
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
