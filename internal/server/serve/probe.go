package serve

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"
)

const probeTimeout = 4 * time.Second

// Probe is the command that asks a running service whether it is ready, for
// images that have no other HTTP client.
type Probe struct {
	OpsListen string `env:"AEE_OPS_LISTEN" default:"${ops_listen}" placeholder:"ADDR" help:"The service's operations address (${default})."`
}

// Run fails unless /readyz answers 200.
func (p *Probe) Run(ctx context.Context) error {
	host, port, err := net.SplitHostPort(p.OpsListen)
	if err != nil {
		return err
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+net.JoinHostPort(host, port)+"/readyz", nil)
	if err != nil {
		return err
	}
	client := http.Client{Transport: new(http.Transport), Timeout: probeTimeout} // never through a proxy
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("not ready (%s); the service's log has the cause", response.Status)
	}
	return nil
}
