// Package trustee is the service of one holder of a share of the opener's key.
// It only calls out. It follows the opener's log, cosigns it, and gives a share
// for an order that passes six checks, none of which takes the opener's word:
//
//  1. The log extends the head that was stored last, and has no finding (follow.go).
//  2. In that log the case is approved, and has not ended (checks.go).
//  3. Every logged approver has signed the order (checks.go).
//  4. The order was filed on this signature, which verifies (checks.go).
//  5. The daily limit allows it, or the operator has agreed (answer.go).
//  6. The head and the order are on disk (state.go, journal.go).
package trustee

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/server/serve"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/internal/version"
)

const (
	minPollInterval = time.Millisecond
	maxPollInterval = time.Minute // or the opener would take the trustee for dead
)

// Config is a trustee's settings.
type Config struct {
	Opener     string   `required:"" env:"AEE_OPENER" placeholder:"ADDR" help:"The opener's host and port."`
	Trust      string   `required:"" env:"AEE_TRUST" placeholder:"DIR" help:"Your own trust directory, with the groups, the quorums, the log's key, and the approvers' and servers' roots."`
	Cert       string   `required:"" env:"AEE_CERT" placeholder:"FILE" help:"The certificate spiffe://DOMAIN/trustee/NAME with which to call the opener, and its intermediates."`
	Key        string   `env:"AEE_KEY" placeholder:"FILE" help:"The certificate's private key, unless --cert holds it."`
	TrusteeKey string   `required:"" env:"AEE_TRUSTEE_KEY" placeholder:"FILE" help:"The Ed25519 key that the quorum names, which cosigns the log."`
	Shares     []string `required:"" name:"share" env:"AEE_SHARE" placeholder:"FILE" help:"Your share of a quorum's key, or a directory whose share-*.key files are. Give one for each quorum."`
	State      string   `required:"" env:"AEE_TRUSTEE_STATE" placeholder:"DIR" help:"Where the log's head and the journal are kept. It must outlive the process."`
	CRLs       []string `name:"crl" env:"AEE_CRL" placeholder:"FILE" help:"Revocation lists for approvers' certificates, in PEM or DER."`

	MinApprovals int  `default:"1" env:"AEE_MIN_APPROVALS" group:"Policy" help:"Refuse a case that needs fewer approvals than this (1 to 16)."`
	DailyLimit   int  `default:"20" env:"AEE_DAILY_LIMIT" group:"Policy" help:"Orders to serve in any 24 hours; more wait for you."`
	ConfirmEach  bool `env:"AEE_CONFIRM_EACH" group:"Policy" help:"Let every order wait until you agree to it."`

	PollInterval time.Duration `default:"1s" env:"AEE_POLL_INTERVAL" group:"Serving" help:"How often to ask the opener for entries and orders; at most a minute."`
	OpsListen    string        `default:"${ops_listen}" env:"AEE_OPS_LISTEN" placeholder:"ADDR" group:"Serving" help:"Where to serve /metrics, /healthz and /readyz, in plain HTTP (${default})."`
	serve.Logging

	Now    func() time.Time `kong:"-"` // time.Now if nil
	Logger *slog.Logger     `kong:"-"` // silent if nil
}

// complete fills in what a Config made in Go has left out. A daily limit of zero stays.
func (c Config) complete() (Config, error) {
	c.MinApprovals, c.PollInterval = cmp.Or(c.MinApprovals, 1), cmp.Or(c.PollInterval, time.Second)
	c.OpsListen, c.Logger = cmp.Or(c.OpsListen, "127.0.0.1:0"), cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	if c.Now == nil {
		c.Now = time.Now
	}
	switch {
	case c.State == "":
		return c, errors.New("--state must name a directory")
	case c.MinApprovals < 1 || c.MinApprovals > order.MaxApprovals:
		return c, fmt.Errorf("--min-approvals must be from 1 to %d, not %d", order.MaxApprovals, c.MinApprovals)
	case c.DailyLimit < 0:
		return c, errors.New("--daily-limit cannot be negative")
	case c.PollInterval < minPollInterval || c.PollInterval > maxPollInterval:
		return c, fmt.Errorf("--poll-interval must be from %v to %v, not %v", minPollInterval, maxPollInterval, c.PollInterval)
	default:
		return c, mtls.CheckAddress(c.Opener)
	}
}

// A service is what the polls share. Only their goroutine uses it, but for the atomic fields.
type service struct {
	Config
	secrets   secret.Cache
	files     *loaded
	stamps    files.Stamps // of the files, when they were last read
	failedAt  time.Time    // of that reading, if it failed
	state     *state
	follower  *audit.Follower
	metrics   *metrics
	outcomes  map[OrderID]outcome // of the last poll, so that nothing is reported twice
	overtaken map[string]bool     // the cases that were offered once after their end
	cosigned  cosigned

	reloadAsked atomic.Bool
	lastPoll    atomic.Pointer[pollResult]
}

// Server is a running trustee.
type Server struct {
	service *service
	ops     *serve.Ops
	stop    context.CancelFunc
	polling sync.WaitGroup
}

// Start reads the keys and the state, and begins to poll. The opener need not be
// running yet. ctx bounds only the start.
func Start(ctx context.Context, config Config) (_ *Server, err error) {
	s := &service{metrics: newMetrics(), overtaken: map[string]bool{}}
	if s.Config, err = config.complete(); err != nil {
		return nil, err
	}
	s.stamps = s.stampFiles()
	if err := s.load(); err != nil {
		return nil, err
	}
	if s.state, err = claimState(s.State, s.files.name, s.Now, s.Logger); err != nil {
		return nil, errors.Join(err, s.files.conn.Close())
	}
	s.follower = audit.NewFollower(s.state.head)
	s.lastPoll.Store(&pollResult{err: errors.New("the log has not been read yet")})
	s.report()

	ops, err := serve.StartOps(s.OpsListen, s.Logger, serve.Monitored{
		Name: "trustee", Collectors: s.metrics.all, Ready: s.ready,
	})
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	s.Logger.InfoContext(ctx, "listening", "authority", "trustee", "version", version.String(), "ops", ops.Addr(), "trustee", s.files.name,
		"opener", s.Opener, "state", s.State, "min_approvals", s.MinApprovals, "daily_limit", s.DailyLimit, "confirm_each", s.ConfirmEach)
	server := &Server{service: s, ops: ops}
	ctx, server.stop = context.WithCancel(context.WithoutCancel(ctx))
	server.polling.Go(func() { s.run(ctx) })
	return server, nil
}

// OpsAddr returns the host and port of the operations listener.
func (s *Server) OpsAddr() string { return s.ops.Addr() }

// Reload has the next poll read the keys and the trust directory again, changed or not.
func (s *Server) Reload() { s.service.reloadAsked.Store(true) }

// Close stops the trustee.
func (s *Server) Close() error {
	s.stop()
	s.polling.Wait()
	return errors.Join(s.ops.Close(), s.service.close())
}

func (s *service) close() error { return errors.Join(s.files.conn.Close(), s.state.claim.Unlock()) }
