// Package mtls is mutual TLS 1.3 for gRPC: a client whose errors say what went
// wrong, and a server's certificate, roots and revocation lists, which reload.
package mtls

import (
	"context"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// maxAnswer is above the largest evidence file, with its envelope.
const maxAnswer = 40 << 20

// KeyPair returns a chain, leaf first, and the leaf's key in the form that crypto/tls takes.
func KeyPair(chain []*x509.Certificate, key crypto.Signer) tls.Certificate {
	return tls.Certificate{Certificate: keyfile.DER(chain), PrivateKey: key, Leaf: chain[0]}
}

// Client is who calls, and whom it trusts.
type Client struct {
	Certificate tls.Certificate
	Roots       *x509.CertPool
	Now         func() time.Time // time.Now if nil
}

// CheckAddress reports whether Dial would take an address.
func CheckAddress(address string) error {
	if _, port, err := net.SplitHostPort(address); err != nil || port == "" || strings.Contains(address, "/") {
		return fmt.Errorf("address %s: give a host and a port, such as localhost:7410", text.Quote(address))
	}
	return nil
}

// Dial prepares a connection that spreads calls over the addresses of a host.
//
// A failed unary call returns a [*fault.Error]. If this side refused the
// server's certificate, the x509 error is its cause.
func Dial(address string, client Client, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	spread := grpc.WithDefaultServiceConfig(`{"loadBalancingConfig":[{"round_robin":{}}]}`)
	return dial("dns", address, client, append([]grpc.DialOption{spread}, options...)...)
}

func dial(resolver, address string, client Client, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	if err := CheckAddress(address); err != nil {
		return nil, err
	}
	if client.Roots == nil {
		client.Roots = x509.NewCertPool() // nil would mean the system's
	}
	if client.Now == nil {
		client.Now = time.Now
	}
	d := &dialler{address: address, client: client, TransportCredentials: credentials.NewTLS(&tls.Config{
		MinVersion: tls.VersionTLS13,
		RootCAs:    client.Roots,
		Time:       client.Now,
		// Always present it, so that the server can log what is wrong with it.
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &client.Certificate, nil },
	})}
	return grpc.NewClient(resolver+":///"+address, append([]grpc.DialOption{
		grpc.WithTransportCredentials(d),
		grpc.WithDisableServiceConfig(), // else each connection asks DNS for one
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxAnswer)),
		grpc.WithChainUnaryInterceptor(d.intercept),
	}, options...)...)
}

// dialler remembers how the last handshake ended, which gRPC passes on only as text.
type dialler struct {
	credentials.TransportCredentials
	address string
	client  Client
	refused atomic.Pointer[tls.CertificateVerificationError]
}

func (d *dialler) ClientHandshake(ctx context.Context, authority string, raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	conn, info, err := d.TransportCredentials.ClientHandshake(ctx, authority, raw)
	refusal, _ := errors.AsType[*tls.CertificateVerificationError](err)
	d.refused.Store(refusal)
	return conn, info, err
}

// Clone returns d, since nothing changes its settings.
func (d *dialler) Clone() credentials.TransportCredentials { return d }

func (d *dialler) intercept(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	err := invoke(ctx, method, request, reply, conn, options...)
	if err == nil {
		return nil
	}
	e := fault.From(err)
	switch {
	case e.Reason != "":
		return e
	case e.Kind == fault.Unavailable:
		return d.explain(e)
	default:
		return e.Because(ctx.Err())
	}
}
