// Package devkit makes everything that a trial of the system needs, in one
// directory: both authorities' keys, a group, certificate authorities,
// certificates and a trust directory. Whoever holds it holds every power, so it
// is never for production.
package devkit

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/auditlog"
	"github.com/aee-v2x/aee/internal/files"
	"github.com/aee-v2x/aee/internal/pemfile"
	"github.com/aee-v2x/aee/internal/pki"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Place is where the kit's first roadside unit stands.
const Place = "junction-1"

// Options are a kit's dates and names. Each has a default.
type Options struct {
	// Schedule defaults to weekly epochs of 10-minute slots, from the start of this week.
	Schedule aee.Schedule
	// Validity defaults to pki.Around the group's start, and covers the present too.
	Validity pki.Validity
	// Hosts are further names of both services, beside loopback's and "issuer" or "opener".
	Hosts    []string
	Vehicles []aee.VehicleID
}

// Kit is a development directory.
type Kit struct {
	Group     *aee.Group
	IssuerKey *aee.IssuerKey
	OpenerKey *aee.OpenerKey

	Devices, IssuerStaff, OpenerStaff, Servers, Roadside *pki.Authority

	dir string
}

// Path returns the path of one of the kit's files, such as "issuer/server.pem".
func (k *Kit) Path(name string) string { return filepath.Join(k.dir, filepath.FromSlash(name)) }

func (k *Kit) authorities() map[string]**pki.Authority {
	return map[string]**pki.Authority{
		"devices": &k.Devices, "issuer-staff": &k.IssuerStaff, "opener-staff": &k.OpenerStaff, "servers": &k.Servers, "roadside": &k.Roadside,
	}
}

func (o Options) complete() Options {
	now := time.Now()
	o.Schedule.Epoch = cmp.Or(o.Schedule.Epoch, 7*24*time.Hour)
	o.Schedule.Slot = cmp.Or(o.Schedule.Slot, min(10*time.Minute, o.Schedule.Epoch))
	if o.Schedule.Start.IsZero() {
		o.Schedule.Start = now.Truncate(o.Schedule.Epoch)
	}
	if o.Validity == (pki.Validity{}) {
		both := []time.Time{o.Schedule.Start, now}
		o.Validity.From = pki.Around(slices.MinFunc(both, time.Time.Compare)).From
		o.Validity.Until = pki.Around(slices.MaxFunc(both, time.Time.Compare)).Until
	}
	return o
}

// Create makes a kit in dir. It refuses to touch one that is already there.
func Create(dir string, options Options) (*Kit, error) {
	options = options.complete()
	k := &Kit{IssuerKey: aee.GenerateIssuerKey(), OpenerKey: aee.GenerateOpenerKey(), dir: dir}
	var err error
	if k.Group, err = aee.NewGroup(options.Schedule, k.IssuerKey.Public(), k.OpenerKey.Public()); err != nil {
		return nil, err
	}
	if err := k.makeDirectories(); err != nil {
		return nil, err
	}
	for name, authority := range k.authorities() {
		if *authority, err = pki.NewAuthority("AEE development "+name, options.Validity); err != nil {
			return nil, err
		}
		if err := (*authority).Write(k.Path("ca/" + name)); err != nil {
			return nil, err
		}
	}
	if err := k.certify(options); err != nil {
		return nil, err
	}
	return k, k.writeKeysAndTrust()
}

func (k *Kit) makeDirectories() error {
	names := []string{"trust", "ca", "issuer", "opener", "staff", "vehicles", "roadside"}
	for _, name := range names {
		if _, err := os.Lstat(k.Path(name)); err == nil {
			return fmt.Errorf("%s is already there: choose another directory, or remove the old keys first", k.Path(name))
		}
	}
	if err := os.MkdirAll(k.Path("trust"), 0o755); err != nil {
		return err
	}
	for _, name := range names[1:] {
		if err := os.Mkdir(k.Path(name), 0o700); err != nil {
			return err
		}
	}
	return nil
}

func (k *Kit) certify(options Options) error {
	var errs []error
	for _, service := range []string{"issuer", "opener"} {
		id, err := k.Servers.Server(append([]string{service, "localhost", "127.0.0.1", "::1"}, options.Hosts...)...)
		errs = append(errs, k.write(service+"/server", id, err))
	}
	for _, role := range []string{"registrar", "investigator", "approver", "auditor"} {
		id, err := k.staffAuthority(role).Staff(role, role+"-1")
		errs = append(errs, k.write("staff/"+role, id, err))
	}
	for _, vehicle := range options.Vehicles {
		_, err := k.AddVehicle(vehicle)
		errs = append(errs, err)
	}
	_, err := k.AddRoadside(Place)
	return errors.Join(append(errs, err)...)
}

func (k *Kit) writeKeysAndTrust() error {
	logKey, err := auditlog.GenerateKey("opener." + pki.Domain + "/log")
	if err != nil {
		return err
	}
	const secret, public = 0o600, 0o644
	for _, file := range []struct {
		name string
		data []byte
		mode os.FileMode
	}{
		{"issuer/issuer.key", aee.MarshalPEM(k.IssuerKey), secret},
		{"issuer/issuer.pub", aee.MarshalPEM(k.IssuerKey.Public()), public},
		{"issuer/staff-roots.pem", pki.PEM(k.IssuerStaff.Root()), public},
		{"opener/opener.key", aee.MarshalPEM(k.OpenerKey), secret},
		{"opener/opener.pub", aee.MarshalPEM(k.OpenerKey.Public()), public},
		{"opener/log.key", logKey.Marshal(), secret},
		{"opener/staff-roots.pem", pki.PEM(k.OpenerStaff.Root()), public},
		{"trust/device-roots.pem", pki.PEM(k.Devices.Root()), public},
		{"trust/server-roots.pem", pki.PEM(k.Servers.Root()), public},
		{"trust/roadside-roots.pem", pki.PEM(k.Roadside.Root()), public},
		{"trust/log.pub", []byte(logKey.Public() + "\n"), public},
		{"trust/group.pem", aee.MarshalPEM(k.Group), public}, // last: with it, the kit is whole
	} {
		if err := files.Create(k.Path(file.name), file.data, file.mode); err != nil {
			return err
		}
	}
	return nil
}

// Open reads a kit that Create made. Its Group is the first.
func Open(dir string) (*Kit, error) {
	k := &Kit{dir: dir}
	groups, err := pemfile.Groups(k.Path("trust/group.pem"))
	if err != nil {
		return nil, fmt.Errorf("%s was not made by `aee dev init`: %w", dir, err)
	}
	k.Group = groups.All()[0]
	if k.IssuerKey, err = pemfile.Load[*aee.IssuerKey](k.Path("issuer/issuer.key")); err != nil {
		return nil, err
	}
	if k.OpenerKey, err = pemfile.Load[*aee.OpenerKey](k.Path("opener/opener.key")); err != nil {
		return nil, err
	}
	for name, authority := range k.authorities() {
		if *authority, err = pki.LoadAuthority(k.Path("ca/" + name)); err != nil {
			return nil, err
		}
	}
	return k, nil
}

// AddVehicle writes a device certificate and its key, and returns their path without .pem or .key.
func (k *Kit) AddVehicle(vehicle aee.VehicleID) (string, error) {
	name := "vehicles/" + vehicle.String()
	id, err := k.Devices.Device(vehicle.String())
	return k.Path(name), k.write(name, id, err)
}

// AddStaff is AddVehicle for a person, under the root of the role's authority.
func (k *Kit) AddStaff(role, person string) (string, error) {
	name := "staff/" + url.QueryEscape(role+"-"+person)
	id, err := k.staffAuthority(role).Staff(role, person)
	return k.Path(name), k.write(name, id, err)
}

// AddRoadside is AddVehicle for the roadside unit at a place.
func (k *Kit) AddRoadside(place string) (string, error) {
	name := "roadside/" + url.QueryEscape(place)
	id, err := k.Roadside.Roadside(place)
	return k.Path(name), k.write(name, id, err)
}

func (k *Kit) staffAuthority(role string) *pki.Authority {
	if role == "registrar" {
		return k.IssuerStaff
	}
	return k.OpenerStaff
}

// write saves an identity, unless making it failed with err.
func (k *Kit) write(name string, id *pki.Identity, err error) error {
	if err != nil {
		return err
	}
	return id.Write(k.Path(name))
}
