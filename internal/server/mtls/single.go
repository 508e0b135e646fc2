package mtls

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/url"
	"time"

	"google.golang.org/grpc"

	"github.com/aee-v2x/aee/internal/server/fault"
)

// connectTimeout is how long one of several replicas has to accept a connection.
const connectTimeout = 8 * time.Second

// Replicas returns the addresses behind a host and port in a random order, which
// spreads a fleet over them. Where there is no choice to make, as behind a
// proxy, it returns the address itself. Its error is a [*fault.Error].
func Replicas(ctx context.Context, address string) ([]string, error) {
	host, port, err := net.SplitHostPort(address)
	proxy, _ := http.ProxyFromEnvironment(&http.Request{URL: &url.URL{Scheme: "https", Host: address}}) // gRPC reports a bad setting
	if err != nil || host == "" || proxy != nil || net.ParseIP(host) != nil {
		return []string{address}, nil //nolint:nilerr // dialling reports a bad address
	}
	replicas, err := net.DefaultResolver.LookupHost(ctx, host)
	if err != nil {
		return nil, &fault.Error{Kind: fault.Unavailable, Message: fmt.Sprintf("cannot reach %s (%v): check the address, and this machine's network", address, err)}
	}
	for i, ip := range replicas {
		replicas[i] = net.JoinHostPort(ip, port)
	}
	rand.Shuffle(len(replicas), func(i, j int) { replicas[i], replicas[j] = replicas[j], replicas[i] })
	return replicas, nil
}

// DialReplica is [Dial] for a single connection, to one of [Replicas]. gRPC's own
// pick_first would start a second handshake while a slow key signs the first.
func DialReplica(address, replica string, client Client) (*grpc.ClientConn, error) {
	if replica == address {
		return dial("passthrough", address, client)
	}
	return dial("passthrough", address, client, grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
		return (&net.Dialer{Timeout: connectTimeout}).DialContext(ctx, "tcp", replica)
	}))
}
