package serve

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"syscall"
	"time"

	"google.golang.org/grpc/credentials"

	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/mtls"
)

// session is the identity on one connection.
type session struct {
	credentials.CommonAuthInfo

	chain  []*x509.Certificate
	mu     sync.Mutex
	caller authz.Caller
}

func (*session) AuthType() string { return "tls" }

// identify checks the caller afresh. Signatures are verified once for each set
// of TLS files, and dates and revocation lists every time.
func (s *session) identify(trust *mtls.Trust, now time.Time) (caller authz.Caller, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.caller.Trust != trust || trust.Check(s.caller.Path, now) != nil {
		s.caller, err = authz.Identify(trust, s.chain, now)
	}
	return s.caller, err
}

// serverCredentials shakes hands with the TLS files that are current.
type serverCredentials struct{ *Server }

func (c serverCredentials) ServerHandshake(raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	trust := c.store.Current()
	s := &session{CommonAuthInfo: credentials.CommonAuthInfo{SecurityLevel: credentials.PrivacyAndIntegrity}}
	config := trust.ServerConfig(func(chain []*x509.Certificate) error {
		s.chain = chain
		_, err := s.identify(trust, c.config.Now())
		return err
	})
	config.NextProtos = []string{"h2"}
	conn := tls.Server(raw, config)
	if err := conn.Handshake(); err != nil {
		c.refuse(raw, s.chain, err)
		return nil, nil, err
	}
	c.metrics.handshakes.Inc()
	return conn, s, nil
}

func (c serverCredentials) refuse(raw net.Conn, chain []*x509.Certificate, err error) {
	cause := handshakeCause(err)
	c.metrics.handshakeFailures.WithLabelValues(cause).Inc()
	if cause == causeAborted {
		return // a port check, or a client that gave up
	}
	args := []any{"cause", cause, "peer", raw.RemoteAddr().String(), "error", err}
	if len(chain) > 0 {
		args = append(args, "subject", clip(chain[0].Subject.String()), "issuer", clip(chain[0].Issuer.String()))
	}
	c.logRefusal(context.Background(), "handshake failed", args...)
	// Closing with input unread would reset the connection, and the client would
	// lose the alert that tells it why. It hangs up once it has read that.
	if raw.SetReadDeadline(time.Now().Add(time.Second)) == nil {
		_, _ = io.CopyN(io.Discard, raw, 64<<10)
	}
}

func (serverCredentials) ClientHandshake(context.Context, string, net.Conn) (net.Conn, credentials.AuthInfo, error) {
	return nil, nil, errors.ErrUnsupported
}

func (serverCredentials) Info() credentials.ProtocolInfo {
	return credentials.ProtocolInfo{SecurityProtocol: "tls"}
}

func (c serverCredentials) Clone() credentials.TransportCredentials { return c }

func (serverCredentials) OverrideServerName(string) error { return errors.ErrUnsupported }

// The causes of a failed handshake.
const (
	causeUntrusted     = "untrusted"
	causeExpired       = "expired"
	causeRevoked       = "revoked"
	causeNoIdentity    = "no_identity"
	causeNoCertificate = "no_certificate"
	causeClientRefused = "client_refused"
	causeProtocol      = "protocol"
	causeTimeout       = "timeout"
	causeAborted       = "aborted"
)

var handshakeCauses = []string{
	causeUntrusted, causeExpired, causeRevoked, causeNoIdentity, causeNoCertificate, causeClientRefused, causeProtocol, causeTimeout, causeAborted,
}

func handshakeCause(err error) string {
	op, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, mtls.ErrUntrusted):
		return causeUntrusted
	case errors.Is(err, mtls.ErrExpired):
		return causeExpired
	case errors.Is(err, mtls.ErrRevoked):
		return causeRevoked
	case errors.Is(err, authz.ErrNoIdentity):
		return causeNoIdentity
	case strings.Contains(err.Error(), "didn't provide a certificate"): // crypto/tls has no value for it
		return causeNoCertificate
	case op != nil && op.Op == "remote error":
		return causeClientRefused
	case errors.Is(err, os.ErrDeadlineExceeded):
		return causeTimeout
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		return causeAborted
	default:
		return causeProtocol
	}
}

// clip shortens a stranger's text for the log.
func clip(s string) string { return s[:min(len(s), 256)] }
