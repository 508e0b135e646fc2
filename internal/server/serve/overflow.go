package serve

import (
	"context"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/tap"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

const (
	// maxOverflow is how many connections past the limit are told so at one time.
	maxOverflow = 256
	// overflowAge is how long one stays, so that its client soon tries for a place again.
	overflowAge = time.Second
)

// newOverflow returns the server for connections past the limit, which refuses
// every call. That costs a handshake, but any gRPC client understands it, where a
// closed connection looks like a wrong address and a waiting one like a dead service.
func (s *Server) newOverflow() *grpc.Server {
	return grpc.NewServer(
		grpc.Creds(serverCredentials{s}),
		grpc.InTapHandle(func(ctx context.Context, call *tap.Info) (context.Context, error) {
			return ctx, s.refuseCall(ctx, call.FullMethodName, fault.New(fault.Unavailable, aeev1.ErrorReason_ERROR_REASON_OVERLOADED,
				"the service has no room for another connection; try again shortly").RetryIn(overflowAge+rand.N(2*time.Second)))
		}),
		grpc.ConnectionTimeout(handshakeTimeout),
		grpc.MaxHeaderListSize(maxHeaders),
		grpc.ReadBufferSize(0),
		grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionAge: overflowAge, MaxConnectionAgeGrace: handshakeTimeout}),
	)
}

// limitedListener accepts connections as they come. It returns those that have a
// place, hands the next ones to the overflow, and closes the rest.
type limitedListener struct {
	net.Listener
	places   chan struct{}
	overflow *overflowListener
	refused  func(conn net.Conn, told bool)
}

func (s *Server) limit(listener net.Listener) *limitedListener {
	return &limitedListener{
		Listener: listener,
		places:   s.connections,
		overflow: &overflowListener{
			addr: listener.Addr(), places: make(chan struct{}, maxOverflow), conns: make(chan net.Conn), closed: make(chan struct{}),
		},
		refused: func(conn net.Conn, told bool) {
			s.metrics.refusedConnections.Inc()
			s.logRefusal(context.Background(), "connection refused; add replicas or raise --max-connections",
				"peer", conn.RemoteAddr().String(), "limit", cap(s.connections), "told", told)
		},
	}
}

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if placed, ok := place(conn, l.places); ok {
			return placed, nil
		}
		told := l.overflow.offer(conn)
		if l.refused(conn, told); !told {
			_ = conn.Close() // nothing was written
		}
	}
}

// overflowListener is what the overflow's server accepts from.
type overflowListener struct {
	addr    net.Addr
	places  chan struct{}
	conns   chan net.Conn
	closed  chan struct{}
	closing sync.Once
}

func (l *overflowListener) offer(conn net.Conn) bool {
	placed, ok := place(conn, l.places)
	if !ok {
		return false
	}
	select {
	case l.conns <- placed:
		return true
	case <-l.closed:
		return false
	}
}

func (l *overflowListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *overflowListener) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return nil
}

func (l *overflowListener) Addr() net.Addr { return l.addr }

// placedConn holds a place until it is closed.
type placedConn struct {
	net.Conn
	release func()
}

func place(conn net.Conn, places chan struct{}) (net.Conn, bool) {
	select {
	case places <- struct{}{}:
		return &placedConn{conn, sync.OnceFunc(func() { <-places })}, true
	default:
		return nil, false
	}
}

func (c *placedConn) Close() error {
	defer c.release()
	return c.Conn.Close()
}
