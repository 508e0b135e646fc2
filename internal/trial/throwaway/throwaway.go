// Package throwaway runs throwaway authorities on loopback from a development kit, so
// that examples, trials and tests meet the real services with nothing set up.
package throwaway

import (
	"context"
	"errors"
	"os"
	"time"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/trial/devkit"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/issuer"
)

// Epoch is how long the lab's epochs last.
const Epoch = 24 * time.Hour

// A Lab is a development kit in a temporary directory, with its issuer running.
type Lab struct {
	*devkit.Kit
	// Config takes effect at Restart.
	Config    issuer.Config
	Registrar aeev1.RegistrarServiceClient

	server *issuer.Server
	desk   *grpc.ClientConn
}

// Start makes a group whose first epoch began an hour ago by the given clock.
func Start(ctx context.Context, slot time.Duration, now func() time.Time) (*Lab, error) {
	dir, err := os.MkdirTemp("", "aee-lab-")
	if err != nil {
		return nil, err
	}
	schedule := aee.Schedule{Start: now().Add(-time.Hour).Truncate(time.Second), Epoch: Epoch, Slot: slot}
	kit, err := devkit.Create(dir, devkit.Options{Schedule: schedule})
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	l := &Lab{Kit: kit, Config: IssuerConfig(kit, kit.Path("issuer.db"), now)}
	if err := l.Restart(ctx); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Issuer returns the issuer's address, which a restart keeps.
func (l *Lab) Issuer() string { return l.Config.Listen }

// Restart starts the issuer, and stops it first if it is running.
func (l *Lab) Restart(ctx context.Context) (err error) {
	if err := l.Stop(); err != nil {
		return err
	}
	if l.server, err = issuer.Start(ctx, l.Config); err != nil {
		return err
	}
	l.Config.Listen = l.server.Addr()
	registrar, err := l.IssuerStaff.Staff("registrar", "desk-1")
	if err != nil {
		return err
	}
	l.desk, err = mtls.Dial(l.Issuer(), mtls.Client{Certificate: registrar.TLS(), Roots: l.Servers.Pool(), Now: l.Config.Now})
	l.Registrar = aeev1.NewRegistrarServiceClient(l.desk)
	return err
}

// Stop stops the issuer.
func (l *Lab) Stop() (err error) {
	if l.desk != nil {
		err, l.desk = l.desk.Close(), nil
	}
	if l.server != nil {
		err, l.server = errors.Join(err, l.server.Close()), nil
	}
	return err
}

// Close stops the issuer and removes the directory.
func (l *Lab) Close() error { return errors.Join(l.Stop(), os.RemoveAll(l.Path("."))) }

// A Vehicle is what a unit leaves the factory with.
type Vehicle struct {
	Name              string
	CertFile, KeyFile string
	TrustDir          string
	StoreDir          string // not yet made
	Issuer            string
}

// AddVehicle certifies a vehicle and has the registrar approve it.
func (l *Lab) AddVehicle(ctx context.Context, name string) (Vehicle, error) {
	id, err := aee.ParseVehicleID(name)
	if err != nil {
		return Vehicle{}, err
	}
	prefix, err := l.Kit.AddVehicle(id)
	if err != nil {
		return Vehicle{}, err
	}
	_, err = l.Registrar.ApproveVehicles(ctx, &aeev1.ApproveVehiclesRequest{VehicleIds: []string{name}})
	return Vehicle{name, prefix + ".pem", prefix + ".key", l.Path("trust"), prefix + ".store", l.Issuer()}, err
}
