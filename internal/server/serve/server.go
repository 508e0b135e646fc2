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
	"fmt"
	"net"
	"sync"
	"time"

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
)

// Server is a running service.
type Server struct {
	config      Config
	policy      authz.Policy
	store       *mtls.Store
	metrics     *metrics
	rates       *rates
	slots       chan struct{} // one for each call in progress
	connections chan struct{} // one for each open connection
	// refusalLogs keeps a flood of refused callers from filling the disk.
	refusalLogs *rate.Limiter

	rpc, overflow *grpc.Server
	addr          string
	ops           *Ops

	reloads    reloads
	background sync.WaitGroup
	closeOnce  sync.Once
}

// Start listens on both ports and serves until Close.
func Start(config Config, service Service) (*Server, error) {
	config, err := config.Complete()
	if err != nil {
		return nil, err
	}
	store, err := mtls.NewStore(config.tlsFiles(service))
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
		connections: make(chan struct{}, config.MaxConnections),
	}
	s.ops, err = newOps(config.Logger, Monitored{Name: service.Name, Ready: service.Ready, Collectors: service.Collectors})
	if err != nil {
		return nil, err
	}
	s.rpc, s.overflow, s.metrics = s.newRPC(service), s.newOverflow(), newMetrics(s, service)
	if err := s.listen(); err != nil {
		return nil, err
	}
	s.logWarnings()
	s.background.Go(s.watchFiles)
	config.Logger.Info("listening", "authority", service.Name, "version", version.String(), "crl_files", len(config.CRLs), "grpc", s.addr, "ops", s.ops.Addr())
	return s, nil
}

func (s *Server) newRPC(service Service) *grpc.Server {
	rpc := grpc.NewServer(
		grpc.Creds(serverCredentials{s}),
		grpc.InTapHandle(s.admit),
		grpc.UnaryInterceptor(s.unary),
		grpc.StreamInterceptor(s.stream),
		grpc.StatsHandler(unreadCalls{s}),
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
	health := &health{readiness: s.ops.readiness}
	grpc_health_v1.RegisterHealthServer(rpc, health)
	reflection.Register(rpc)
	health.services = rpc.GetServiceInfo()
	return rpc
}

func (s *Server) listen() error {
	listener, err := net.Listen("tcp", s.config.Listen)
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	if err := s.ops.listen(s.config.OpsListen); err != nil {
		return errors.Join(err, listener.Close())
	}
	s.addr = listener.Addr().String()
	limited := s.limit(listener)
	s.accept(s.rpc, limited)
	s.accept(s.overflow, limited.overflow)
	return nil
}

func (s *Server) accept(server *grpc.Server, listener net.Listener) {
	s.background.Go(func() {
		if err := server.Serve(listener); err != nil && !errors.Is(err, grpc.ErrServerStopped) {
			s.config.Logger.Error("no longer accepting connections", "error", err)
			s.ops.readiness.dead.Store(true)
		}
	})
}

// Addr returns the host and port of the gRPC listener.
func (s *Server) Addr() string { return s.addr }

// OpsAddr returns the host and port of the operations listener.
func (s *Server) OpsAddr() string { return s.ops.Addr() }

// Close reports the server unready, lets the calls in progress finish, and stops it.
func (s *Server) Close() (err error) {
	s.closeOnce.Do(func() {
		s.config.Logger.Info("stopping")
		close(s.ops.readiness.stopping)
		time.Sleep(s.config.DrainDelay)
		force := time.AfterFunc(s.config.CallTimeout+time.Second, s.rpc.Stop)
		s.rpc.GracefulStop()
		force.Stop()
		s.overflow.Stop()
		err = s.ops.Close()
		s.background.Wait()
	})
	return err
}

// logRefusal logs a refused caller, unless there have been too many of late.
func (s *Server) logRefusal(ctx context.Context, message string, args ...any) {
	if s.refusalLogs.Allow() {
		s.config.Logger.WarnContext(ctx, message, args...)
	}
}
