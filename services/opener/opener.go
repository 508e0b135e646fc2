// Package opener is the tracing authority's service. It names the vehicle behind
// a signature once other people have approved the case, and commits every step
// to a Merkle log first.
//
// A case's rules are in filing.go, deciding.go and opening.go, and those for a
// quorum's trustees in orders.go and cosigning.go. Handlers are in grpc_*.go and
// queries in store*.go; registry.go reads the issuer's table.
package opener

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/serve"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	openerschema "github.com/aee-v2x/aee/migrations/opener"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const (
	maxApprovals = 16
	// maxRequest holds the largest filing: its messages, with a signature each.
	maxRequest = maxMessageBytes + 2<<20
)

// Config is the opener's settings.
type Config struct {
	serve.Config `embed:""`

	Trust         string   `required:"" env:"AEE_TRUST" placeholder:"DIR" help:"Trust directory, with the groups, the manufacturers' roots and the log's public key."`
	OpenerKeys    []string `name:"opener-key" env:"AEE_OPENER_KEY" placeholder:"FILE" help:"Opener's private key. Give one for each group that no quorum serves."`
	LogKey        string   `required:"" env:"AEE_LOG_KEY" placeholder:"FILE" help:"Audit log's private key."`
	Database      string   `default:"opener.db" env:"AEE_DATABASE" nopassword:"" placeholder:"URL" help:"Where cases and log are kept: a postgres:// URL, or the path of an SQLite file (${default})."`
	Registry      string   `default:"issuer.db" env:"AEE_REGISTRY" nopassword:"" placeholder:"URL" help:"The issuer's registration table, which is only read: a postgres:// URL, or the path of an SQLite file (${default})."`
	DatabaseConns int      `default:"16" env:"AEE_DATABASE_CONNS" positive:"" help:"Most connections to each of the two databases."`
	Approvals     int      `default:"1" env:"AEE_APPROVALS" help:"How many people besides its filer must approve a new case (1 to 16)."`
}

// service holds what the rules need.
type service struct {
	approvals int
	keys      keyring
	logKey    *merklelog.Key
	trustPath string
	lastTrust atomic.Pointer[trust.Directory]
	store     *store
	registry  registry
	metrics   *metrics
	logger    *slog.Logger
}

// Server is a running opener.
type Server struct {
	*serve.Server
	service *service
}

// Start checks the keys against the trust directory, opens both databases and
// begins to serve. ctx bounds only the start.
func Start(ctx context.Context, config Config) (_ *Server, err error) {
	if config.Config, err = config.Complete(); err != nil {
		return nil, err
	}
	s, err := newService(ctx, config)
	if err != nil {
		return nil, err
	}
	server, err := serve.Start(config.Config, serve.Service{
		Name:          "opener",
		ApproverRoots: filepath.Join(config.Trust, "approver-roots.pem"),
		ServerRoots:   filepath.Join(config.Trust, "server-roots.pem"),
		Policy:        policy,
		Register: func(r grpc.ServiceRegistrar) {
			r.RegisterService(boundedCaseService(), caseServer{rules: s})
			aeev1.RegisterAuditServiceServer(r, auditServer{rules: s})
			aeev1.RegisterTrusteeServiceServer(r, trusteeServer{rules: s})
		},
		// Not the registry: filing, deciding and auditing go on without it.
		Ready:      func(ctx context.Context) error { _, err := currentTree(ctx, s.store.db); return err },
		Collectors: []prometheus.Collector{s.metrics, s.store.db.Collector("opener"), s.registry.db.Collector("registry")},
		MaxMessage: maxRequest,
	})
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return &Server{server, s}, nil
}

// Close lets the calls in progress finish, and stops.
func (s *Server) Close() error { return errors.Join(s.Server.Close(), s.service.close()) }

// Migrate brings the opener's schema up to date. On Postgres it takes the owner's role.
func Migrate(ctx context.Context, url string) error {
	db, err := database.Open(ctx, database.Config{URL: url})
	if err != nil {
		return err
	}
	return errors.Join(db.Migrate(ctx, openerschema.Schema), db.Close())
}

func newService(ctx context.Context, config Config) (s *service, err error) {
	s = &service{approvals: cmp.Or(config.Approvals, 1), trustPath: config.Trust, logger: config.Logger}
	if s.approvals < 1 || s.approvals > maxApprovals {
		return nil, fmt.Errorf("a case can need from 1 to %d approvals, not %d", maxApprovals, s.approvals)
	}
	if s.logKey, err = loadLogKey(config.LogKey); err != nil {
		return nil, err
	}
	dir, err := loadTrust(config.Trust, s.logKey)
	if err != nil {
		return nil, err
	}
	s.lastTrust.Store(dir)
	if err := evidence.PrecheckTrust(dir); err != nil {
		s.logger.WarnContext(ctx, "no case can be opened", "error", err)
	}
	if s.keys, err = loadKeyring(config.OpenerKeys, dir); err != nil {
		return nil, err
	}
	if s.registry, err = openRegistry(ctx, database.Config{URL: config.Registry, MaxConns: config.DatabaseConns, Logger: s.logger}); err != nil {
		return nil, err
	}
	own := database.Config{URL: config.Database, MaxConns: config.DatabaseConns, Logger: s.logger}
	if s.store, err = openStore(ctx, own, s.logKey, config.Now); err != nil {
		return nil, errors.Join(err, s.registry.db.Close())
	}
	if err := s.warnOfKeys(ctx, dir); err != nil {
		return nil, errors.Join(err, s.close())
	}
	s.metrics = newMetrics(s)
	return s, nil
}

func (s *service) close() error { return errors.Join(s.store.db.Close(), s.registry.db.Close()) }
