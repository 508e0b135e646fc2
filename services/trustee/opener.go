package trustee

import (
	"crypto"
	"crypto/x509"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const (
	callTimeout = 30 * time.Second
	// maxReconnectDelay is far below gRPC's two minutes, for which a filer would
	// wait after each of the opener's outages.
	maxReconnectDelay = 2 * time.Second
)

func dial(c Config, chain []*x509.Certificate, key crypto.Signer, dir *trust.Directory) (*grpc.ClientConn, error) {
	reconnect := grpc.ConnectParams{Backoff: backoff.DefaultConfig, MinConnectTimeout: callTimeout}
	reconnect.Backoff.BaseDelay, reconnect.Backoff.MaxDelay = min(c.PollInterval, maxReconnectDelay), maxReconnectDelay
	client := mtls.Client{Certificate: mtls.KeyPair(chain, key), Roots: dir.ServerRoots(), Now: c.Now}
	return mtls.Dial(c.Opener, client, grpc.WithConnectParams(reconnect), grpc.WithChainUnaryInterceptor(mtls.WaitWhenAsked(callTimeout)))
}

func (l *loaded) log() audit.Source { return audit.Remote{Client: aeev1.NewAuditServiceClient(l.conn)} }

func (l *loaded) opener() aeev1.TrusteeServiceClient { return aeev1.NewTrusteeServiceClient(l.conn) }
