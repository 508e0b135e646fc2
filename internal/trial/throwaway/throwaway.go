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
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/issuer"
)

// Epoch is how long a throwaway group's epochs last.
const Epoch = 24 * time.Hour

// An Authority is a development kit in a temporary directory, with its issuer running.
type Authority struct {
	*devpki.Kit
	// Config takes effect at Restart.
	Config    issuer.Config
	Registrar aeev1.RegistrarServiceClient

	server *issuer.Server
	conn   *grpc.ClientConn
}

// Start makes a group whose first epoch began an hour ago by the given clock.
func Start(ctx context.Context, slot time.Duration, now func() time.Time) (*Authority, error) {
	dir, err := os.MkdirTemp("", "aee-throwaway-")
	if err != nil {
		return nil, err
	}
	schedule := aee.Schedule{Start: now().Add(-time.Hour).Truncate(time.Second), Epoch: Epoch, Slot: slot}
	kit, err := devpki.Create(dir, devpki.Options{Schedule: schedule})
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	a := &Authority{Kit: kit, Config: IssuerConfig(kit, kit.Path("issuer.db"), now)}
	if err := a.Restart(ctx); err != nil {
		return nil, errors.Join(err, a.Close())
	}
	return a, nil
}

// Issuer returns the issuer's address, which a restart keeps.
func (a *Authority) Issuer() string { return a.Config.Listen }

// Restart starts the issuer, and stops it first if it is running.
func (a *Authority) Restart(ctx context.Context) (err error) {
	if err := a.Stop(); err != nil {
		return err
	}
	if a.server, err = issuer.Start(ctx, a.Config); err != nil {
		return err
	}
	a.Config.Listen = a.server.Addr()
	registrar, err := a.IssuerStaff.Staff("registrar", "desk-1")
	if err != nil {
		return err
	}
	a.conn, err = mtls.Dial(a.Issuer(), mtls.Client{Certificate: registrar.TLS(), Roots: a.Servers.Pool(), Now: a.Config.Now})
	a.Registrar = aeev1.NewRegistrarServiceClient(a.conn)
	return err
}

// Stop stops the issuer.
func (a *Authority) Stop() (err error) {
	if a.conn != nil {
		err, a.conn = a.conn.Close(), nil
	}
	if a.server != nil {
		err, a.server = errors.Join(err, a.server.Close()), nil
	}
	return err
}

// Close stops the issuer and removes the directory.
func (a *Authority) Close() error { return errors.Join(a.Stop(), os.RemoveAll(a.Path("."))) }

// A Vehicle is what a unit leaves the factory with.
type Vehicle struct {
	Name              string
	CertFile, KeyFile string
	TrustDir          string
	StoreDir          string // not yet made
	Issuer            string
}

// AddVehicle certifies a vehicle and has the registrar approve it.
func (a *Authority) AddVehicle(ctx context.Context, name string) (Vehicle, error) {
	id, err := aee.ParseVehicleID(name)
	if err != nil {
		return Vehicle{}, err
	}
	prefix, err := a.Kit.AddVehicle(id)
	if err != nil {
		return Vehicle{}, err
	}
	_, err = a.Registrar.ApproveVehicles(ctx, &aeev1.ApproveVehiclesRequest{VehicleIds: []string{name}})
	return Vehicle{name, prefix + ".pem", prefix + ".key", a.Path("trust"), prefix + ".store", a.Issuer()}, err
}
