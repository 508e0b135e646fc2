package devpki

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Place is where the kit's first roadside unit stands.
const Place = "junction-1"

// Options are a kit's dates and names. Each has a default.
type Options struct {
	// Schedule defaults to weekly epochs of 10-minute slots, from the start of this week.
	Schedule aee.Schedule
	// Validity defaults to Around the group's start, and covers the present too.
	Validity Validity
	// Hosts are further names of both services, beside loopback's and "issuer" or "opener".
	Hosts    []string
	Vehicles []aee.VehicleID
	// Quorum has trustees generate the opener's key, and gives approvers a root of their own.
	Quorum bool
}

// Kit is a development directory.
type Kit struct {
	Dir
	Group     *aee.Group
	IssuerKey *aee.IssuerKey
	OpenerKey *aee.OpenerKey // nil with a quorum
	Quorum    *Quorum

	Devices, IssuerStaff, OpenerStaff, Servers, Roadside *Authority
	Approvers                                            *Authority // nil without a quorum
}

func (o Options) complete() Options {
	now := time.Now()
	o.Schedule.Epoch = cmp.Or(o.Schedule.Epoch, 7*24*time.Hour)
	o.Schedule.Slot = cmp.Or(o.Schedule.Slot, min(10*time.Minute, o.Schedule.Epoch))
	if o.Schedule.Start.IsZero() {
		o.Schedule.Start = now.Truncate(o.Schedule.Epoch)
	}
	if o.Validity == (Validity{}) {
		both := []time.Time{o.Schedule.Start, now}
		o.Validity.From = Around(slices.MinFunc(both, time.Time.Compare)).From
		o.Validity.Until = Around(slices.MaxFunc(both, time.Time.Compare)).Until
	}
	return o
}

// Create makes a kit in dir. It refuses to touch one that is already there.
func Create(dir string, options Options) (*Kit, error) {
	options = options.complete()
	k := &Kit{IssuerKey: aee.GenerateIssuerKey(), OpenerKey: aee.GenerateOpenerKey(), Dir: Dir(dir)}
	var err error
	// With a quorum too, so that a bad schedule is refused before anything is written.
	if k.Group, err = aee.NewGroup(options.Schedule, k.IssuerKey.Public(), k.OpenerKey.Public()); err != nil {
		return nil, err
	}
	if err := k.makeDirectories(); err != nil {
		return nil, err
	}
	authorities := map[string]**Authority{
		"devices": &k.Devices, "issuer-staff": &k.IssuerStaff, "opener-staff": &k.OpenerStaff, "servers": &k.Servers, "roadside": &k.Roadside,
	}
	if options.Quorum {
		if k.Quorum, err = k.holdCeremony(); err != nil {
			return nil, err
		}
		if k.Group, err = aee.NewGroup(options.Schedule, k.IssuerKey.Public(), k.Quorum.OpenerKey()); err != nil {
			return nil, err
		}
		k.OpenerKey, authorities["approvers"] = nil, &k.Approvers
	}
	for name, authority := range authorities {
		if *authority, err = NewAuthority("AEE development "+name, options.Validity); err != nil {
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
	for _, name := range append(names, "trustees") {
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
		hosts := append([]string{service, "localhost", "127.0.0.1", "::1"}, options.Hosts...)
		_, err := k.add(service+"/server", "servers", func(a *Authority) (*Identity, error) { return a.Server(hosts...) })
		errs = append(errs, err)
	}
	for _, role := range []string{"registrar", "clerk", "investigator", "approver", "auditor"} {
		_, err := k.addStaff(role, role, role+"-1")
		errs = append(errs, err)
	}
	for at := 0; options.Quorum && at < Trustees; at++ {
		name := trusteeName(at)
		_, err := k.add("trustees/"+name+"/client", "opener-staff", func(a *Authority) (*Identity, error) { return a.Staff("trustee", name) })
		errs = append(errs, err)
	}
	for _, vehicle := range options.Vehicles {
		_, err := k.AddVehicle(vehicle)
		errs = append(errs, err)
	}
	_, err := k.AddRoadside(Place)
	return errors.Join(append(errs, err)...)
}

func (k *Kit) writeKeysAndTrust() error {
	logKey, err := merklelog.GenerateKey("opener." + Domain + "/log")
	if err != nil {
		return err
	}
	const secret, public = 0o600, 0o644
	type file struct {
		name string
		data []byte
		mode os.FileMode
	}
	var opening []file
	if k.Quorum == nil {
		opening = []file{{"opener/opener.key", aee.MarshalPEM(k.OpenerKey), secret}}
	} else {
		opening = []file{{"trust/quorums.pem", k.Quorum.MarshalPEM(), public}, {"trust/approver-roots.pem", PEM(k.Approvers.Root()), public}}
	}
	for _, file := range append(opening, []file{
		{"issuer/issuer.key", aee.MarshalPEM(k.IssuerKey), secret},
		{"issuer/issuer.pub", aee.MarshalPEM(k.IssuerKey.Public()), public},
		{"issuer/staff-roots.pem", PEM(k.IssuerStaff.Root()), public},
		{"opener/opener.pub", aee.MarshalPEM(k.Group.OpenerKey()), public},
		{"opener/log.key", logKey.Marshal(), secret},
		{"opener/staff-roots.pem", PEM(k.OpenerStaff.Root()), public},
		{"trust/device-roots.pem", PEM(k.Devices.Root()), public},
		{"trust/server-roots.pem", PEM(k.Servers.Root()), public},
		{"trust/roadside-roots.pem", PEM(k.Roadside.Root()), public},
		{"trust/log.pub", []byte(logKey.Public() + "\n"), public},
		{"trust/group.pem", aee.MarshalPEM(k.Group), public}, // last: with it, the kit is whole
	}...) {
		if err := files.Create(k.Path(file.name), file.data, file.mode); err != nil {
			return err
		}
	}
	return nil
}
