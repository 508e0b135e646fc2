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

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// maxAnswer is above the largest evidence file, with its envelope.
const maxAnswer = 40 << 20

// KeyPair returns a chain, leaf first, and the leaf's key in the form that crypto/tls takes.
func KeyPair(chain []*x509.Certificate, key crypto.Signer) tls.Certificate {
	pair := tls.Certificate{PrivateKey: key, Leaf: chain[0]}
	for _, certificate := range chain {
		pair.Certificate = append(pair.Certificate, certificate.Raw)
	}
	return pair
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
	return grpc.NewClient("dns:///"+address, append([]grpc.DialOption{
		grpc.WithTransportCredentials(d),
		grpc.WithDisableServiceConfig(), // else each connection asks DNS for one
		grpc.WithDefaultServiceConfig(`{"loadBalancingConfig":[{"round_robin":{}}]}`),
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

// explain turns a failure to connect into its likely cause and remedy.
func (d *dialler) explain(e *fault.Error) *fault.Error {
	if refusal := d.refused.Load(); refusal != nil && strings.Contains(e.Message, refusal.Error()) {
		message := fmt.Sprintf("the certificate of %s is not accepted (%v): %s", d.address, refusal.Err, serverHint(refusal))
		return (&fault.Error{Kind: fault.Unavailable, Message: message}).Because(refusal)
	}
	// In TLS 1.3 the server's verdict comes after the client's handshake has ended.
	if !strings.Contains(e.Message, "remote error: tls: bad certificate") && !strings.Contains(e.Message, "remote error: tls: certificate required") {
		_, detail, found := strings.Cut(e.Message, `desc = "`)
		if !found {
			detail = e.Message
		}
		detail = strings.TrimSuffix(strings.TrimPrefix(detail, "transport: "), `"`)
		return &fault.Error{Kind: fault.Unavailable, Message: fmt.Sprintf("cannot reach %s (%s): check the address, and that the service is running", d.address, detail)}
	}
	if leaf, now := d.client.Certificate.Leaf, d.client.Now(); leaf != nil && (now.Before(leaf.NotBefore) || now.After(leaf.NotAfter)) {
		return fault.New(fault.Unauthenticated, aeev1.ErrorReason_ERROR_REASON_CERTIFICATE_EXPIRED,
			"%s refused your certificate, which is valid only %s", d.address, certpath.Validity(leaf))
	}
	return fault.New(fault.Unauthenticated, aeev1.ErrorReason_ERROR_REASON_CERTIFICATE_UNTRUSTED,
		"%s refused your certificate%s: check that it is meant for this service, comes with its intermediates and is not revoked; the service's log has the cause",
		d.address, naming(d.client.Certificate.Leaf))
}

// naming says which certificate was offered, which a profile or a variable may have chosen unnoticed.
func naming(leaf *x509.Certificate) string {
	if leaf == nil || len(leaf.URIs) == 0 {
		return ""
	}
	return " (" + text.Printable(leaf.URIs[0].String()) + ")"
}

func serverHint(err error) string {
	if _, ok := errors.AsType[x509.HostnameError](err); ok {
		return "call it by a name in its certificate"
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return "check this machine's clock"
	}
	return "check server-roots.pem in the trust directory"
}
