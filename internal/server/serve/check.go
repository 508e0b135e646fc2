package serve

import (
	"fmt"
	"net"

	"github.com/aee-v2x/aee/internal/server/preflight"
)

// Check reports on the settings and TLS files with which [Start] would serve a service.
func Check(r *preflight.Report, config Config, service Service) {
	config, err := config.Complete()
	r.Try("settings", err, "")
	r.Address("--listen", config.Listen)
	switch host, port, _ := net.SplitHostPort(config.Listen); {
	case port == "0":
		r.Warn("--listen", "the port would change at each start", "give a port that callers know")
	case host == "localhost" || net.ParseIP(host).IsLoopback():
		r.Warn("--listen", "only this machine can reach "+config.Listen, "for callers elsewhere, give :"+port)
	}
	r.Address("--ops-listen", config.OpsListen)
	if overlap(config.Listen, config.OpsListen) {
		r.Fail("--ops-listen", fmt.Sprintf("%s is also the address for --listen", config.OpsListen), "give each a port of its own")
	}
	config.tlsFiles(service).Check(r)
	if len(config.CRLs) == 0 {
		r.Warn("--crl", "no revocation list is given, so a revoked certificate works until it expires", "give the list of each authority that certifies callers")
	}
}

// overlap reports whether two listeners would need the same port of the same interface.
func overlap(a, b string) bool {
	hostA, portA, _ := net.SplitHostPort(a)
	hostB, portB, _ := net.SplitHostPort(b)
	every := func(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }
	return portA == portB && portA != "" && portA != "0" && (hostA == hostB || every(hostA) || every(hostB))
}
