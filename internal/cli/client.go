package cli

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// callTimeout bounds one call, with the waits that the service asks for.
const callTimeout = 2 * time.Minute

// Missing returns the error for a setting that a command needs and was not given.
func Missing(flag, variable string) error {
	return Usagef("missing --%s: give the flag, set %s, or save it with `aee profile save`", flag, variable)
}

// Trust is the --trust flag.
type Trust struct {
	Trust string `env:"AEE_TRUST" placeholder:"DIR" group:"Settings" help:"The trust directory."`
}

// Load reads the trust directory, and warns of any root that it skips.
func (f Trust) Load() (*trust.Directory, error) {
	if f.Trust == "" {
		return nil, Missing("trust", "AEE_TRUST")
	}
	dir, err := trust.Load(f.Trust)
	for _, warning := range dir.Warnings() {
		fmt.Fprintln(os.Stderr, "warning:", text.Printable(warning.Error()))
	}
	return dir, err
}

// Identity is the --cert and --key flags.
type Identity struct {
	Cert string `env:"AEE_CERT" placeholder:"FILE" group:"Settings" help:"Your certificate with its intermediates: PEM, DER, or PKCS#12 with its key."`
	Key  string `env:"AEE_KEY" placeholder:"FILE" group:"Settings" help:"The certificate's private key, unless --cert holds it. A passphrase comes from a prompt or AEE_PASSPHRASE_FILE."`
}

// KeyPair reads the certificate and its key, decrypting them if need be.
func (f Identity) KeyPair() (tls.Certificate, error) {
	if f.Cert == "" {
		return tls.Certificate{}, Missing("cert", "AEE_CERT")
	}
	pair, err := secret.KeyPair(f.Cert, f.Key)
	if errors.Is(err, keyfile.ErrNoKey) {
		err = Missing("key", "AEE_KEY")
	}
	return pair, err
}

// IssuerClient is the flags of a command that calls the issuer.
type IssuerClient struct {
	Issuer string `env:"AEE_ISSUER" placeholder:"ADDR" group:"Settings" help:"The issuer's host and port."`
	Trust
	Identity
}

// Dial prepares a connection to the issuer.
func (f IssuerClient) Dial() (*grpc.ClientConn, error) {
	if f.Issuer == "" {
		return nil, Missing("issuer", "AEE_ISSUER")
	}
	return dial(f.Issuer, f.Trust, f.Identity)
}

// OpenerClient is the flags of a command that calls the opener.
type OpenerClient struct {
	Opener string `env:"AEE_OPENER" placeholder:"ADDR" group:"Settings" help:"The opener's host and port."`
	Trust
	Identity
}

// Dial prepares a connection to the opener.
func (f OpenerClient) Dial() (*grpc.ClientConn, error) {
	if f.Opener == "" {
		return nil, Missing("opener", "AEE_OPENER")
	}
	return dial(f.Opener, f.Trust, f.Identity)
}

func dial(address string, t Trust, id Identity) (*grpc.ClientConn, error) {
	dir, err := t.Load()
	if err != nil {
		return nil, err
	}
	certificate, err := id.KeyPair()
	if err != nil {
		return nil, err
	}
	return Connect(address, dir, certificate)
}

// Connect prepares a connection to a service, for a caller that has already
// read its trust directory and its certificate.
func Connect(address string, dir *trust.Directory, certificate tls.Certificate) (*grpc.ClientConn, error) {
	client := mtls.Client{Certificate: certificate, Roots: dir.ServerRoots()}
	conn, err := mtls.Dial(address, client, grpc.WithChainUnaryInterceptor(mtls.WaitWhenAsked(callTimeout), sayWhenFull(os.Stderr)))
	if err != nil {
		return nil, Usagef("%w", err)
	}
	return conn, nil
}

// sayWhenFull says once why a command waits, which would otherwise look like a hang.
func sayWhenFull(warnings io.Writer) grpc.UnaryClientInterceptor {
	var once sync.Once
	return func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
		err := invoke(ctx, method, request, reply, conn, options...)
		if fault.Is(err, aeev1.ErrorReason_ERROR_REASON_OVERLOADED) {
			once.Do(func() {
				fmt.Fprintf(warnings, "warning: the service is at capacity; trying again for up to %.0f minutes\n", callTimeout.Minutes())
			})
		}
		return err
	}
}
