//go:build linux && faults

package faults_test

import "testing"

func TestKilledReplicas(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	s.serve(via(s.pg.Addr()))
	l := s.load()
	for i := range 2 {
		pair := []*replica{s.replicas[issuer][i], s.replicas[opener][i]}
		l.feels(func() {
			pair[0].kill()
			pair[1].kill()
		})
		l.progress() // on the other two alone
		pair[0].restart()
		pair[1].restart()
	}
	l.check()
}

func TestPostgresCrash(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	s.serve(via(s.pg.Addr()))
	l := s.load()
	for range 3 {
		l.feels(s.pg.Crash)
		s.pg.Restart()
		l.progress()
	}
	l.check()
}

// proxiedLoad puts a proxy before each of the three database addresses.
func proxiedLoad(t *testing.T) (l *load, issuers, openers, registry *proxy) {
	t.Helper()
	s := migratedSite(t)
	issuers, openers, registry = newProxy(t, s.pg.Addr()), newProxy(t, s.pg.Addr()), newProxy(t, s.pg.Addr())
	s.serve(routes{issuers.addr(), openers.addr(), registry.addr()})
	return s.load(), issuers, openers, registry
}

func strike(t *testing.T, at moment, n int, proxies ...*proxy) {
	t.Helper()
	for _, p := range proxies {
		p.arm(at, n)
	}
	for _, p := range proxies {
		eventually(t, "the proxy to strike", func() bool { return p.strikes.Load() == int64(n) })
	}
}

func TestCutConnections(t *testing.T) {
	t.Parallel()
	l, issuers, openers, registry := proxiedLoad(t)
	for range 3 {
		issuers.cutAll()
		openers.cutAll()
		registry.cutAll()
		l.progress()
	}
	strike(t, midway, 20, openers)
	l.check()
}

func TestCommitWhoseAnswerIsLost(t *testing.T) {
	t.Parallel()
	l, issuers, openers, _ := proxiedLoad(t)
	l.feels(func() { strike(t, afterCommit, 25, issuers, openers) })
	l.check()
}

// When a machine loses power or its network, Postgres hears nothing, and the
// lock that its transaction held must not stop the other replica for good.
func TestReplicaThatVanishesHoldingALock(t *testing.T) {
	t.Parallel()
	l, _, openers, _ := proxiedLoad(t)
	strike(t, midwaySilent, 1, openers)
	l.check()
}
