// Package serve runs a service: gRPC over mutual TLS with its checks and
// limits, and the plain HTTP port for metrics and probes.
//
// A connection passes credentials.go, and each of its calls admission.go and
// then calls.go, before a handler sees it.
package serve

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"
	"golang.org/x/time/rate"
	"google.golang.org/grpc"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"

	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/version"
)

const (
	defaultMaxMessage = 1 << 20
	window            = 512 << 10 // fixed, which spares each connection the pings that would size it
	maxHeaders        = 16 << 10
	maxStreams        = 64 // on one connection
	handshakeTimeout  = 10 * time.Second
	idleTimeout       = 30 * time.Second
	maxOpsConnections = 128
)

// Server is a running service.
type Server struct {
	config  Config
	policy  authz.Policy
	store   *mtls.Store
	metrics *metrics
	health  *health
	rates   *rates
	slots   chan struct{} // one for each call in progress
	// refusalLogs keeps a flood of refused callers from filling the disk.
	refusalLogs *rate.Limiter

	rpc           *grpc.Server
	ops           *http.Server
	addr, opsAddr string

	stopping   chan struct{}
	background sync.WaitGroup
	closeOnce  sync.Once
}

// Start listens on both ports and serves until Close.
func Start(config Config, service Service) (*Server, error) {
	config, err := config.Complete()
	if err != nil {
		return nil, err
	}
	store, err := mtls.NewStore(mtls.Files{
		Cert: config.Cert, Key: config.Key, DeviceRoots: service.DeviceRoots, StaffRoots: config.StaffRoots, CRLs: config.CRLs,
	})
	if err != nil {
		return nil, err
	}
	s := &Server{
		config:      config,
		policy:      withStandardMethods(service.Policy),
		store:       store,
		rates:       newRates(config.RateLimit),
		slots:       make(chan struct{}, config.MaxCalls),
		refusalLogs: rate.NewLimiter(10, 100),
		stopping:    make(chan struct{}),
	}
	s.health = &health{ready: service.Ready, log: config.Logger, stopping: s.stopping}
	s.rpc = s.newRPC(service)
	if s.metrics, err = newMetrics(s, service); err != nil {
		return nil, err
	}
	s.ops = s.newOps()
	if err := s.listen(); err != nil {
		return nil, err
	}
	s.background.Go(s.reload)
	config.Logger.Info("listening", "authority", service.Name, "version", version.String(), "grpc", s.addr, "ops", s.opsAddr)
	return s, nil
}

func (s *Server) newRPC(service Service) *grpc.Server {
	rpc := grpc.NewServer(
		grpc.Creds(serverCredentials{s}),
		grpc.InTapHandle(s.admit),
		grpc.UnaryInterceptor(s.unary),
		grpc.StreamInterceptor(s.stream),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.MaxRecvMsgSize(cmp.Or(service.MaxMessage, defaultMaxMessage)),
		grpc.MaxHeaderListSize(maxHeaders),
		grpc.MaxConcurrentStreams(maxStreams),
		grpc.ReadBufferSize(0), // TLS buffers already
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window),
		grpc.KeepaliveParams(keepalive.ServerParameters{
			MaxConnectionIdle:     idleTimeout,
			MaxConnectionAge:      s.config.MaxConnectionAge,
			MaxConnectionAgeGrace: s.config.CallTimeout + time.Second,
		}),
		grpc.WaitForHandlers(true),
	)
	service.Register(rpc)
	grpc_health_v1.RegisterHealthServer(rpc, s.health)
	reflection.Register(rpc)
	s.health.services = rpc.GetServiceInfo()
	return rpc
}

func (s *Server) listen() error {
	rpc, err := net.Listen("tcp", s.config.Listen)
	if err != nil {
		return err
	}
	ops, err := net.Listen("tcp", s.config.OpsListen)
	if err != nil {
		return errors.Join(err, rpc.Close())
	}
	s.addr, s.opsAddr = rpc.Addr().String(), ops.Addr().String()
	s.background.Go(func() {
		if err := s.rpc.Serve(netutil.LimitListener(rpc, s.config.MaxConnections)); err != nil && !errors.Is(err, grpc.ErrServerStopped) {
			s.config.Logger.Error("no longer accepting connections", "error", err)
			s.health.dead.Store(true)
		}
	})
	s.background.Go(func() {
		if err := s.ops.Serve(netutil.LimitListener(ops, maxOpsConnections)); !errors.Is(err, http.ErrServerClosed) {
			s.config.Logger.Error("the operations port failed", "error", err)
		}
	})
	return nil
}

// Addr returns the host and port of the gRPC listener.
func (s *Server) Addr() string { return s.addr }

// OpsAddr returns the host and port of the operations listener.
func (s *Server) OpsAddr() string { return s.opsAddr }

// Close reports the server unready, lets the calls in progress finish, and stops it.
func (s *Server) Close() (err error) {
	s.closeOnce.Do(func() {
		s.config.Logger.Info("stopping")
		close(s.stopping)
		time.Sleep(s.config.DrainDelay)
		force := time.AfterFunc(s.config.CallTimeout+time.Second, s.rpc.Stop)
		s.rpc.GracefulStop()
		force.Stop()
		err = s.ops.Close()
		s.background.Wait()
	})
	return err
}

// reload looks for new TLS files until the server stops.
func (s *Server) reload() {
	ticker := time.NewTicker(s.config.ReloadInterval)
	defer ticker.Stop()
	var logged string
	for {
		select {
		case <-s.stopping:
			return
		case <-ticker.C:
		}
		switch changed, err := s.store.Reload(); {
		case err == nil:
			logged = ""
			s.metrics.reloaded.Set(1)
			if changed {
				s.config.Logger.Info("reloaded the TLS files")
			}
		case err.Error() != logged:
			logged = err.Error()
			s.config.Logger.Error("keeping the last good TLS files", "error", err)
			s.metrics.reloaded.Set(0)
		}
	}
}

// logRefusal logs a refused caller, unless there have been too many of late.
func (s *Server) logRefusal(ctx context.Context, message string, args ...any) {
	if s.refusalLogs.Allow() {
		s.config.Logger.WarnContext(ctx, message, args...)
	}
}
