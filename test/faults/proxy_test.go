//go:build linux && faults

package faults_test

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

// A moment is a point in a transaction at which a proxy can break a connection.
type moment int

const (
	never        moment = iota
	midway              // Postgres has run a write, and not yet committed
	afterCommit         // Postgres has committed, and the service does not know
	midwaySilent        // as midway, but Postgres is not told that its client has gone
)

// A proxy stands between a service and Postgres, and reads enough of the
// protocol to break a connection at the worst time.
type proxy struct {
	listener net.Listener
	targets  []string // which take new connections in turn
	turn     atomic.Int64
	strikes  atomic.Int64
	frozen   atomic.Bool // connections stay open, and no answer comes

	mu     sync.Mutex
	at     moment
	left   int
	chance *rand.Rand
	conns  []net.Conn
}

func newProxy(t *testing.T, targets ...string) *proxy {
	p := &proxy{listener: must.Get(net.Listen("tcp", "127.0.0.1:0")), targets: targets, chance: rand.New(rand.NewPCG(1, 2))}
	t.Cleanup(func() {
		_ = p.listener.Close()
		p.cutAll()
	})
	go func() {
		for {
			client, err := p.listener.Accept()
			if err != nil {
				return
			}
			go p.relay(client)
		}
	}()
	return p
}

func (p *proxy) addr() string { return p.listener.Addr().String() }

// arm has the proxy strike n times, at about one in five of these moments, so
// that every step of a call gets its turn.
func (p *proxy) arm(at moment, n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.at, p.left = at, n
}

func (p *proxy) strike(at moment) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.at != at || p.left == 0 || p.chance.IntN(5) > 0 {
		return false
	}
	p.left--
	p.strikes.Add(1)
	return true
}

func (p *proxy) cutAll() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.conns {
		_ = conn.Close()
	}
	p.conns = nil
}

func (p *proxy) relay(client net.Conn) {
	defer client.Close()
	defer func() {
		if p.frozen.Load() {
			_, _ = io.Copy(io.Discard, client)
		}
	}()
	server, err := net.Dial("tcp", p.targets[int(p.turn.Add(1))%len(p.targets)])
	if err != nil {
		return
	}
	p.mu.Lock()
	p.conns = append(p.conns, client, server)
	p.mu.Unlock()
	var silent atomic.Bool
	go func() {
		_, _ = io.Copy(server, client)
		if !silent.Load() {
			_ = server.Close()
		}
	}()

	answers, wrote := bufio.NewReader(server), false
	for {
		// A message is a type, a length that counts itself, and a body.
		head, err := answers.Peek(5)
		if err != nil {
			return
		}
		message := make([]byte, 1+binary.BigEndian.Uint32(head[1:]))
		if _, err := io.ReadFull(answers, message); err != nil {
			return
		}
		const commandComplete, readyForQuery, idle, inTransaction = 'C', 'Z', 'I', 'T'
		kind, body := message[0], message[5:]
		done := func(command string) bool { return kind == commandComplete && bytes.HasPrefix(body, []byte(command)) }
		switch {
		case done("INSERT"), done("UPDATE"):
			wrote = true
		case done("ROLLBACK"):
			wrote = false
		// A batch commits without a COMMIT.
		case wrote && (done("COMMIT") || kind == readyForQuery && body[0] == idle):
			if wrote = false; p.strike(afterCommit) {
				return
			}
		case wrote && kind == readyForQuery && body[0] == inTransaction:
			if silent.Store(p.strike(midwaySilent)); silent.Load() || p.strike(midway) {
				return
			}
		}
		if p.frozen.Load() {
			return
		}
		if _, err := client.Write(message); err != nil {
			return
		}
	}
}
