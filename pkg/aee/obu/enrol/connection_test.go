package enrol

import (
	"context"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

// replicas gives the issuer several addresses, and counts the connections to
// them. Those that are not up hang up at once, as a service does that is full.
func (w *world) replicas(up ...bool) *atomic.Int32 {
	var addresses []string
	connections := new(atomic.Int32)
	for _, forwards := range up {
		listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))
		w.t.Cleanup(func() { listener.Close() })
		addresses = append(addresses, listener.Addr().String())
		go func() {
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				if connections.Add(1); forwards {
					go forward(conn, w.Issuer())
				} else {
					conn.Close()
				}
			}
		}()
	}
	w.client.replicas = func(context.Context, string) ([]string, error) { return addresses, nil }
	return connections
}

func forward(from net.Conn, address string) {
	defer from.Close()
	to := must.Get(net.Dial("tcp", address))
	go func() { _, _ = io.Copy(to, from); to.Close() }()
	_, _ = io.Copy(from, to)
}

func TestARenewalMakesOneConnection(t *testing.T) {
	w := newWorld(t)
	var calls atomic.Int32
	// Slower than the 250 ms after which gRPC would try a second address.
	w.fit(sealedKey{w.device.Key, func() { calls.Add(1); time.Sleep(300 * time.Millisecond) }})
	for _, c := range []struct {
		up          []bool
		want        error
		connections int32
		calls       int32
	}{
		{[]bool{true, true, true}, nil, 1, 2},
		{[]bool{false, true, true}, nil, 2, 2},
		{[]bool{false, false, false}, ErrUnreachable, 3, 1},
	} {
		calls.Store(0)
		connections := w.replicas(c.up...)
		if w.renew(c.want, 0); connections.Load() != c.connections || calls.Load() != c.calls {
			t.Errorf("%v: %d connections and %d calls to the key", c.up, connections.Load(), calls.Load())
		}
	}
}

func TestAUnitBacksOffFromAFullIssuer(t *testing.T) {
	w := newWorld(t)
	w.Config.MaxConnections = 1
	must.Do(w.Restart(t.Context()))
	must.Get(w.Registrar.GetVehicle(t.Context(), &aeev1.GetVehicleRequest{VehicleId: name})) // which takes the one place
	connections := w.replicas(true, true, true)

	ctx, cancel := context.WithCancel(t.Context())
	attempts := int32(0)
	err := w.client.Run(ctx, func(a Attempt) {
		if !errors.Is(a.Err, ErrUnreachable) {
			t.Fatalf("got %v", a.Err)
		}
		refusal := fault.From(a.Err)
		if !fault.Is(a.Err, aeev1.ErrorReason_ERROR_REASON_OVERLOADED) || refusal.RetryAfter == 0 || a.Next.Sub(w.now()) < firstRetry<<attempts/2+refusal.RetryAfter {
			t.Errorf("after %#v, the next attempt is in %v", refusal, a.Next.Sub(w.now()))
		}
		if attempts++; attempts == 2 {
			cancel()
		}
		w.clock.Store(a.Next.Unix() + 1)
	})
	if !errors.Is(err, context.Canceled) || connections.Load() != attempts {
		t.Errorf("%d attempts made %d connections, and ended with %v", attempts, connections.Load(), err)
	}
}
