package main

import (
	"os"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/findings"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/services/issuer"
	"github.com/aee-v2x/aee/services/opener"
)

// served returns the settings of an opener that has run once, as has its issuer.
func served(t *testing.T) (*devpki.Kit, opener.Config) {
	kit := must.Get(devpki.Create(t.TempDir(), devpki.Options{}))
	config := throwaway.OpenerConfig(kit, kit.Path("opener.db"), kit.Path("issuer.db"), nil)
	must.Succeed(t, must.Get(issuer.Start(t.Context(), throwaway.IssuerConfig(kit, config.Registry, nil))).Close())
	must.Succeed(t, must.Get(opener.Start(t.Context(), config)).Close())
	return kit, config
}

func TestCheck(t *testing.T) {
	t.Parallel()
	kit, sound := served(t)
	_, other := served(t)
	must.Succeed(t, os.WriteFile(kit.Path("other.key"), must.Get(merklelog.GenerateKey("other.example.org/log")).Marshal(), 0o600))
	check := func(change func(*opener.Config), want ...string) {
		t.Helper()
		config := sound
		change(&config)
		findings.WantProblems(t, opener.Check(t.Context(), config), want...)
	}
	check(func(*opener.Config) {})
	check(func(c *opener.Config) { c.Database, c.Registry = c.Registry, c.Database }, "this database is the issuer's", "none of the issuer's tables")
	check(func(c *opener.Config) { c.Registry = kit.Path("absent.db") }, "--registry")
	check(func(c *opener.Config) { c.Now = func() time.Time { return time.Now().Add(-10 * time.Minute) } }, "the issuer has recorded the time")
	check(func(c *opener.Config) {
		c.Approvals, c.OpenerKeys, c.LogKey, c.Registry = 17, other.OpenerKeys, kit.Path("other.key"), other.Registry
	}, "--approvals", "does not match any group", "log.pub", "the database holds the log", "none of the trust directory's groups")
	check(func(c *opener.Config) { c.OpenerKeys = nil }, "--opener-key")
	must.Succeed(t, os.Remove(kit.Path("trust/device-roots.pem")))
	check(func(*opener.Config) {}, "device-roots.pem")
}
