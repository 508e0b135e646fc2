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
	DatabaseConns int      `default:"16" env:"AEE_DATABASE_CONNS" positive:"" help:"Most connections to the database."`
	EpochsAhead   int      `default:"3" env:"AEE_EPOCHS_AHEAD" help:"How many epochs a vehicle may hold beyond the current one (0 to 63)."`

	ExtendedDevices bool `env:"AEE_EXTENDED_DEVICES" help:"Also enrol devices whose certificates or signatures need a judge later than the first release. Upgrade openers and courts first."`
}

func (c Config) checkEpochsAhead() error {
	if c.EpochsAhead < 0 || c.EpochsAhead > issuerschema.MaxEpochsAhead {
		return fmt.Errorf("--epochs-ahead is %d; it must be 0 to %d", c.EpochsAhead, issuerschema.MaxEpochsAhead)
	}
	return nil
}

func (c Config) database() database.Config {
	return database.Config{URL: c.Database, MaxConns: c.DatabaseConns, Logger: c.Logger}
}

// trusting returns a service with the trust directory's roots, and nothing else yet.
func (c Config) trusting() serve.Service {
	return serve.Service{DeviceRoots: filepath.Join(c.Trust, deviceRootsFile), ServerRoots: filepath.Join(c.Trust, "server-roots.pem")}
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
	if err := config.checkEpochsAhead(); err != nil {
		return nil, err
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
	db, err := database.Open(ctx, config.database())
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
	offer := config.trusting()
	offer.Name, offer.Policy, offer.Register, offer.Ready = "issuer", policy, s.registerServers, s.store.ready
	offer.Collectors = []prometheus.Collector{s.metrics.enrolments, s.metrics.credentials, s.metrics.refusals, fleetCollector{s}, db.Collector("issuer")}
	server := &Server{db: db}
	server.Server, err = serve.Start(config.Config, offer)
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
	return database.Migrate(ctx, database.Config{URL: url}, issuerschema.Schema)
}
