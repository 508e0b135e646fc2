// Package issuer is the registration authority's service. It admits vehicles,
// issues their credentials, and keeps the table by which they can be traced.
//
// The rules (enrol.go, staff.go, holds.go, vehicle.go) know neither gRPC nor
// SQL; handlers are in grpc_*.go and queries in store*.go. A change to a vehicle
// is read, decided, and committed only if the vehicle has not changed since, so
// replicas need no lock and an enrolment takes two round trips to the database.
package issuer

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/serve"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const deviceRootsFile = "device-roots.pem"

// Config is an issuer's settings.
type Config struct {
	serve.Config `embed:""`

	Trust         string   `required:"" env:"AEE_TRUST" placeholder:"DIR" help:"Trust directory, with the groups and the manufacturers' roots."`
	IssuerKeys    []string `required:"" name:"issuer-key" env:"AEE_ISSUER_KEY" placeholder:"FILE" help:"Issuer's private key. Give one for each group that is in force or to come."`
	Database      string   `default:"issuer.db" env:"AEE_DATABASE" nopassword:"" placeholder:"URL" help:"A postgres:// URL, or the path of an SQLite file (${default})."`
	DatabaseConns int      `default:"16" env:"AEE_DATABASE_CONNS" help:"Most connections to the database."`
	EpochsAhead   int      `default:"3" env:"AEE_EPOCHS_AHEAD" help:"How many epochs a vehicle may hold beyond the current one (0 to 63)."`

	ExtendedDevices bool `env:"AEE_EXTENDED_DEVICES" help:"Also enrol devices whose certificates or signatures need a judge later than the first release. Upgrade openers and courts first."`
}

// service holds what the rules need.
type service struct {
	store    store
	calendar *calendar
	trustDir string
	now      func() time.Time
	logger   *slog.Logger
	metrics  *metrics
	prepared atomic.Pointer[[]period] // the epochs known to have partitions

	extendedDevices bool
}

// Server is a running issuer.
type Server struct {
	*serve.Server

	db         *database.DB
	stopUpkeep context.CancelFunc
	upkeep     sync.WaitGroup
}

// Start starts an issuer, which runs until Close. The context bounds only the start.
func Start(ctx context.Context, config Config) (_ *Server, err error) {
	if config.EpochsAhead < 0 || config.EpochsAhead > issuerschema.MaxEpochsAhead {
		return nil, fmt.Errorf("--epochs-ahead is %d; it must be 0 to %d", config.EpochsAhead, issuerschema.MaxEpochsAhead)
	}
	if config.Config, err = config.Complete(); err != nil {
		return nil, err
	}
	dir, err := trust.Load(config.Trust)
	if err != nil {
		return nil, err
	}
	cal, err := loadCalendar(dir.Groups(), config.IssuerKeys, config.EpochsAhead, config.Now())
	if err != nil {
		return nil, err
	}
	db, err := database.Open(ctx, database.Config{URL: config.Database, MaxConns: config.DatabaseConns})
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, db.Close())
		}
	}()
	s := &service{store: store{db}, calendar: cal, trustDir: config.Trust, now: config.Now, logger: config.Logger, metrics: newMetrics(), extendedDevices: config.ExtendedDevices}
	if err := s.settle(ctx); err != nil {
		return nil, err
	}
	server := &Server{db: db}
	server.Server, err = serve.Start(config.Config, serve.Service{
		Name:        "issuer",
		DeviceRoots: filepath.Join(config.Trust, deviceRootsFile),
		Policy:      policy,
		Register: func(r grpc.ServiceRegistrar) {
			aeev1.RegisterEnrolmentServiceServer(r, enrolmentServer{rules: s})
			aeev1.RegisterRegistrarServiceServer(r, registrarServer{rules: s})
		},
		Ready: s.store.ready,
		Collectors: []prometheus.Collector{
			s.metrics.enrolments, s.metrics.credentials, s.metrics.refusals, fleetCollector{s}, db.Collector("issuer"),
		},
	})
	if err != nil {
		return nil, err
	}
	ctx, server.stopUpkeep = context.WithCancel(context.WithoutCancel(ctx))
	server.upkeep.Go(func() { s.keepUp(ctx) })
	return server, nil
}

// Close lets running calls finish, and stops the issuer.
func (s *Server) Close() error {
	err := s.Server.Close()
	s.stopUpkeep()
	s.upkeep.Wait()
	return errors.Join(err, s.db.Close())
}

// Migrate brings the issuer's schema up to date. On Postgres it takes the owner's role.
func Migrate(ctx context.Context, url string) error {
	db, err := database.Open(ctx, database.Config{URL: url})
	if err != nil {
		return err
	}
	return errors.Join(db.Migrate(ctx, issuerschema.Schema), db.Close())
}
