package serve

import (
	"fmt"
	"net"
	"strings"

	"github.com/aee-v2x/aee/internal/server/preflight"
)

// Check reports on the settings and TLS files with which [Start] would serve a service.
func Check(r *preflight.Report, config Config, service Service) {
	config, err := config.Complete()
	r.Try("settings", err, "")
	r.Address("--listen", config.Listen)
	if host, port, _ := net.SplitHostPort(config.Listen); host == "localhost" || net.ParseIP(host).IsLoopback() {
		r.Warn("--listen", "only this machine can reach "+config.Listen, "for callers elsewhere, give :"+port)
	}
	r.Address("--ops-listen", config.OpsListen)
	if config.Listen == config.OpsListen && !strings.HasSuffix(config.Listen, ":0") {
		r.Fail("--ops-listen", fmt.Sprintf("%s is also the address for --listen", config.Listen), "give each a port of its own")
	}
	config.tlsFiles(service).Check(r)
}
