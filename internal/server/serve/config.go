package serve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/alecthomas/kong"
	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"

	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/mtls"
)

const anyLoopbackPort = "127.0.0.1:0"

// Config is the settings that both services have. A zero limit means its
// default, and an empty address a free port on loopback.
type Config struct {
	Listen    string `env:"AEE_LISTEN" default:"${listen}" placeholder:"ADDR" group:"Serving" help:"Where to serve gRPC (${default})."`
	OpsListen string `env:"AEE_OPS_LISTEN" default:"${ops_listen}" placeholder:"ADDR" group:"Serving" help:"Where to serve /metrics, /healthz and /readyz, in plain HTTP (${default})."`

	Cert       string   `env:"AEE_CERT" required:"" placeholder:"FILE" group:"Serving" help:"The service's certificate, followed by its intermediates."`
	Key        string   `env:"AEE_KEY" placeholder:"FILE" group:"Serving" help:"The certificate's private key, unless --cert holds it."`
	StaffRoots string   `env:"AEE_STAFF_ROOTS" required:"" placeholder:"FILE" group:"Serving" help:"The roots that vouch for this authority's staff."`
	CRLs       []string `env:"AEE_CRL" name:"crl" placeholder:"FILE" group:"Serving" help:"Revocation lists for callers' certificates, in PEM or DER."`

	Logging `embed:""`

	RateLimit        int           `env:"AEE_RATE_LIMIT" default:"100" positive:"" group:"Limits" help:"Calls a second for each caller, who may burst to twice as many."`
	MaxCalls         int           `env:"AEE_MAX_CALLS" default:"256" positive:"" group:"Limits" help:"Calls in progress; more are shed with a retry hint."`
	MaxConnections   int           `env:"AEE_MAX_CONNECTIONS" default:"2048" positive:"" group:"Limits" help:"Open connections; more are refused with a retry hint."`
	CallTimeout      time.Duration `env:"AEE_CALL_TIMEOUT" default:"30s" positive:"" group:"Limits" help:"The longest that a call may take."`
	MaxConnectionAge time.Duration `env:"AEE_MAX_CONNECTION_AGE" default:"5m" positive:"" group:"Limits" help:"When a client must reconnect, and so finds new replicas."`
	ReloadInterval   time.Duration `env:"AEE_RELOAD_INTERVAL" default:"5s" positive:"" group:"Limits" help:"How often to look for new certificates, roots and revocation lists."`
	DrainDelay       time.Duration `env:"AEE_DRAIN_DELAY" default:"0s" group:"Limits" help:"How long to go on serving, unready, once told to stop."`

	Now    func() time.Time `kong:"-"` // time.Now if nil
	Logger *slog.Logger     `kong:"-"` // silent if nil
}

// Logging is the settings of a service's log.
type Logging struct {
	LogFormat string     `env:"AEE_LOG_FORMAT" enum:"text,json" default:"text" group:"Serving" help:"Log as text or json."`
	LogLevel  slog.Level `env:"AEE_LOG_LEVEL" default:"info" group:"Serving" help:"Log from this level up: debug, info, warn or error."`
}

// Service is what a server offers.
type Service struct {
	// Name is the authority label of the shared metrics.
	Name string
	// DeviceRoots is the file of manufacturers' roots, if vehicles may call.
	DeviceRoots string
	// ApproverRoots and ServerRoots are files of the trust directory, which need not exist.
	ApproverRoots, ServerRoots string

	Policy   authz.Policy
	Register func(grpc.ServiceRegistrar)
	// Ready reports whether the service can do its work at present.
	Ready      func(context.Context) error
	Collectors []prometheus.Collector
	// MaxMessage is the largest request in bytes: 1 MiB if zero.
	MaxMessage int
}

// Ports gives a program its default addresses: port for gRPC, and the next for operations.
func Ports(port int) kong.Vars {
	return kong.Vars{"listen": fmt.Sprint("127.0.0.1:", port), "ops_listen": fmt.Sprint("127.0.0.1:", port+1)}
}

// Log returns the logger that LogFormat and LogLevel describe.
func (c Logging) Log(w io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: c.LogLevel}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

func (c Config) tlsFiles(service Service) mtls.Files {
	return mtls.Files{
		Cert: c.Cert, Key: c.Key, StaffRoots: c.StaffRoots, CRLs: c.CRLs,
		DeviceRoots: service.DeviceRoots, ApproverRoots: service.ApproverRoots, ServerRoots: service.ServerRoots,
		Read: new(secret.Cache).Read, Now: c.Now,
	}
}

// Complete fills in what a Config made in Go has left out.
func (c Config) Complete() (Config, error) {
	c.Listen, c.OpsListen = cmp.Or(c.Listen, anyLoopbackPort), cmp.Or(c.OpsListen, anyLoopbackPort)
	c.RateLimit, c.MaxCalls, c.MaxConnections = cmp.Or(c.RateLimit, 100), cmp.Or(c.MaxCalls, 256), cmp.Or(c.MaxConnections, 2048)
	c.CallTimeout, c.MaxConnectionAge = cmp.Or(c.CallTimeout, 30*time.Second), cmp.Or(c.MaxConnectionAge, 5*time.Minute)
	c.ReloadInterval = cmp.Or(c.ReloadInterval, 5*time.Second)
	if c.Now == nil {
		c.Now = time.Now
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	switch {
	case c.Cert == "" || c.StaffRoots == "":
		return c, errors.New("a service needs --cert and --staff-roots")
	case min(c.RateLimit, c.MaxCalls, c.MaxConnections) < 0 || min(c.CallTimeout, c.MaxConnectionAge, c.ReloadInterval, c.DrainDelay) < 0:
		return c, errors.New("a limit or an interval cannot be negative")
	default:
		return c, nil
	}
}
