// Package trust loads a trust directory: the public files that a vehicle or a
// judge pins, and must get by a way that neither authority controls alone.
//
//	group.pem           the group and its successors (required)
//	device-roots.pem    the manufacturers' roots, which certify vehicles
//	log.pub             the keys of the opener's log, one a line
//	server-roots.pem    the roots of the services' TLS certificates
//	roadside-roots.pem  the roots of roadside units' certificates
//	quorums.pem         the quorums that hold opener keys, oldest first
//	approver-roots.pem  the roots of those who approve a quorum's openings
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
	"sync"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

const maxLogKeysSize = 64 << 10

// A Directory is a trust directory as it was when loaded. It never changes, and
// is safe for concurrent use. A nil or zero one trusts nothing.
type Directory struct {
	groups                             *aee.Groups
	device, server, roadside, approver certpath.Roots
	logKeys                            []note.Verifier
	quorums                            func() ([]*aee.Quorum, error)
	misnamed                           error
}

// Load reads a trust directory. A path that cannot be read gives a
// [*fs.PathError]; a damaged file is an error that names it.
func Load(dir string) (*Directory, error) {
	return source{os.DirFS(filepath.Clean(dir)), dir, keyfile.Plain}.load()
}

// LoadFS is [Load] for files that are embedded or in memory.
func LoadFS(files fs.FS) (*Directory, error) { return fromFS(files).load() }

func (s source) load() (*Directory, error) {
	groups, err := keyfile.Parse(s.read, s.path("group.pem"), aee.ParseGroupsPEM)
	if err != nil {
		return nil, fmt.Errorf("trust directory: %w", err)
	}
	d := &Directory{
		groups: groups, quorums: s.quorums(),
		misnamed: s.misnamed("device-roots.pem", "log.pub", "quorums.pem", "approver-roots.pem"),
	}
	if err := errors.Join(
		optional(&d.device, s, "device-roots.pem", certpath.ReadRoots),
		optional(&d.server, s, "server-roots.pem", certpath.ReadRoots),
		optional(&d.roadside, s, "roadside-roots.pem", certpath.ReadRoots),
		optional(&d.approver, s, "approver-roots.pem", certpath.ReadRoots),
		optional(&d.logKeys, s, "log.pub", readLogKeys),
	); err != nil {
		return nil, fmt.Errorf("trust directory: %w", err)
	}
	return d, nil
}

func optional[T any](into *T, s source, name string, read func(keyfile.Reader, string) (T, error)) (err error) {
	if !s.lacks(name) {
		*into, err = read(s.read, s.path(name))
	}
	return err
}

// quorums reads the file now and decodes it when asked, so that a vehicle, which
// never asks, is neither slowed nor stopped by it.
func (s source) quorums() func() ([]*aee.Quorum, error) {
	if s.lacks("quorums.pem") {
		return nil
	}
	path := s.path("quorums.pem")
	data, err := s.read(path)
	return sync.OnceValues(func() (quorums []*aee.Quorum, _ error) {
		if err == nil {
			quorums, err = aee.ParseQuorumsPEM(data)
		}
		if err != nil {
			return nil, fmt.Errorf("%w: %s: %w", ErrIncomplete, path, err)
		}
		return quorums, nil
	})
}

func readLogKeys(read keyfile.Reader, path string) ([]note.Verifier, error) {
	data, err := read(path)
	if err != nil {
		return nil, err
	}
	if len(data) > maxLogKeysSize {
		return nil, fmt.Errorf("%s: %w: the limit is %d bytes; check that this is the right file", path, files.ErrTooLarge, maxLogKeysSize)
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
func (d *Directory) DeviceRoots() *x509.CertPool { return d.orZero().device.Pool() }

// ServerRoots returns the roots of the services' certificates.
func (d *Directory) ServerRoots() *x509.CertPool { return d.orZero().server.Pool() }

// RoadsideRoots returns the roots of roadside units' certificates.
func (d *Directory) RoadsideRoots() *x509.CertPool {
	return keyfile.Pool(d.orZero().roadside.Certificates)
}

// ApproverRoots returns the roots under which approvals count for a quorum.
func (d *Directory) ApproverRoots() *x509.CertPool { return d.orZero().approver.Pool() }

// Quorums returns the quorums that serve a group, oldest first: none if a single
// key opens its signatures. Vehicles ignore quorums.pem, so damage to that file
// is reported here and not by [Load].
func (d *Directory) Quorums(g *aee.Group) ([]*aee.Quorum, error) {
	if d.orZero().quorums == nil {
		return nil, nil
	}
	all, err := d.quorums()
	return slices.DeleteFunc(slices.Clone(all), func(q *aee.Quorum) bool { return !q.Serves(g) }), err
}

// Check reports, as [ErrIncomplete], what a vehicle can ignore and an authority
// or a judge cannot: a damaged quorums.pem, or a file under a near miss of its name.
func (d *Directory) Check() error {
	_, err := d.Quorums(nil)
	return errors.Join(d.orZero().misnamed, err)
}

// Warnings names each root that was skipped, since it can vouch for nobody.
func (d *Directory) Warnings() []error {
	d = d.orZero()
	return slices.Concat(d.device.Skipped, d.server.Skipped, d.roadside.Skipped, d.approver.Skipped)
}

// LogKeys returns the keys that may sign the opener's log: none without log.pub.
func (d *Directory) LogKeys() []note.Verifier { return slices.Clone(d.orZero().logKeys) }

func (d *Directory) orZero() *Directory { return cmp.Or(d, &Directory{}) }
