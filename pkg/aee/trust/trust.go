// Package trust loads a trust directory: the public files that a vehicle or a
// judge pins, and must get by a way that neither authority controls alone.
//
//	group.pem           the group and its successors (required)
//	device-roots.pem    the manufacturers' roots, which certify vehicles
//	log.pub             the keys of the opener's log, one a line
//	server-roots.pem    the roots of the services' TLS certificates
//	roadside-roots.pem  the roots of roadside units' certificates
//
// A root file that is absent trusts nobody.
package trust

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

const maxLogKeysSize = 64 << 10

// A Directory is a trust directory as it was when loaded. It never changes, and
// is safe for concurrent use. A nil or zero one trusts nothing.
type Directory struct {
	groups                   *aee.Groups
	device, server, roadside []*x509.Certificate
	logKeys                  []note.Verifier
}

// Load reads a trust directory. A path that cannot be read gives a
// [*fs.PathError]; a damaged file is an error that names it.
func Load(dir string) (*Directory, error) {
	groups, err := keyfile.Groups(filepath.Join(dir, "group.pem"))
	if err != nil {
		return nil, fmt.Errorf("trust directory: %w", err)
	}
	d := &Directory{groups: groups}
	if err := errors.Join(
		optional(&d.device, filepath.Join(dir, "device-roots.pem"), keyfile.Certificates),
		optional(&d.server, filepath.Join(dir, "server-roots.pem"), keyfile.Certificates),
		optional(&d.roadside, filepath.Join(dir, "roadside-roots.pem"), keyfile.Certificates),
		optional(&d.logKeys, filepath.Join(dir, "log.pub"), readLogKeys),
	); err != nil {
		return nil, fmt.Errorf("trust directory: %w", err)
	}
	return d, nil
}

// optional reads a file that may be absent. A dangling link is not absent: a
// lost log.pub would silently drop a check.
func optional[T any](into *T, path string, read func(string) (T, error)) (err error) {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	*into, err = read(path)
	return err
}

func readLogKeys(path string) ([]note.Verifier, error) {
	data, err := files.Read(path, maxLogKeysSize)
	if err != nil {
		return nil, err
	}
	if data, err = text.Decode(data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var keys []note.Verifier
	for line := range strings.FieldsSeq(string(data)) {
		key, err := note.NewVerifier(line)
		if err != nil {
			return nil, fmt.Errorf("%s: entry %d is not a public log key of the form NAME+HASH+KEY; copy the file again", path, len(keys)+1)
		}
		keys = append(keys, key)
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("%s: the file holds no key; copy it again, or remove it to leave the log unchecked", path)
	}
	return keys, nil
}

// Groups returns the trusted groups.
func (d *Directory) Groups() *aee.Groups { return d.orZero().groups }

// DeviceRoots returns the manufacturers' roots. Like the other pools it is the
// caller's own, and never nil.
func (d *Directory) DeviceRoots() *x509.CertPool { return keyfile.Pool(d.orZero().device) }

// ServerRoots returns the roots of the services' certificates.
func (d *Directory) ServerRoots() *x509.CertPool { return keyfile.Pool(d.orZero().server) }

// RoadsideRoots returns the roots of roadside units' certificates.
func (d *Directory) RoadsideRoots() *x509.CertPool { return keyfile.Pool(d.orZero().roadside) }

// LogKeys returns the keys that may sign the opener's log: none without log.pub.
func (d *Directory) LogKeys() []note.Verifier { return slices.Clone(d.orZero().logKeys) }

func (d *Directory) orZero() *Directory { return cmp.Or(d, &Directory{}) }
