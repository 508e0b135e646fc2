package demo

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"time"

	"google.golang.org/grpc"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/internal/trial/traffic"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/issuer"
	"github.com/aee-v2x/aee/services/opener"
)

// An environment is the keys, the services and the clock that the steps play on.
type environment struct {
	work           string // a temporary directory: no private key outlives the demo
	clock          traffic.Clock
	kit            *devpki.Kit
	issuer, opener string // addresses
	closers        []func() error
}

func (s *environment) onExit(closer func() error) { s.closers = append(s.closers, closer) }

func (s *environment) close() (err error) {
	for _, closer := range slices.Backward(s.closers) {
		err = errors.Join(err, closer())
	}
	return err
}

func (s *environment) pass(d time.Duration) { s.clock.Set(s.clock.Now().Add(d)) }

// makeKeys sets the clock, and makes every authority's keys and certificates.
func (d *demo) makeKeys(context.Context) (result string, err error) {
	const week = 7 * 24 * time.Hour
	d.clock.Set(time.Now())
	if d.Traffic != nil {
		d.clock.Set(d.Traffic.Start())
	}
	start := time.Unix(max(0, d.clock.Now().Truncate(week).Unix()), 0)
	options := devpki.Options{Schedule: aee.Schedule{Start: start, Epoch: week}, Validity: devpki.Around(start), Quorum: d.Quorum}
	if d.kit, err = devpki.Create(d.work, options); err != nil || !d.Quorum {
		return "", err
	}
	return fmt.Sprintf("%d trustees made the opening key of quorum %.16s, by exchanging signed files.\nAny %d can open a signature. The whole key never existed, and the opener has no part of it.",
		devpki.Trustees, d.kit.Quorum.ID(), devpki.Threshold), nil
}

func (d *demo) startAuthorities(ctx context.Context) (string, error) {
	registry, cases, storage, err := d.databases(ctx)
	if err != nil {
		return "", err
	}

	issuing, err := issuer.Start(ctx, throwaway.IssuerConfig(d.kit, registry, d.clock.Now))
	if err != nil {
		return "", err
	}
	d.onExit(issuing.Close)
	config := throwaway.OpenerConfig(d.kit, cases, registry, d.clock.Now)
	if d.Quorum && d.Console == nil {
		if config.Trust, err = d.tamperedTrust(); err != nil {
			return "", err
		}
	}
	opening, err := opener.Start(ctx, config)
	if err != nil {
		return "", err
	}
	d.onExit(opening.Close)
	d.issuer, d.opener = issuing.Addr(), opening.Addr()
	return fmt.Sprintf("Issuer on %s, opener on %s: mutual TLS 1.3, %s.", d.issuer, d.opener, storage), nil
}

// databases returns the address of each service's empty database, and words for them.
func (d *demo) databases(ctx context.Context) (registry, cases, storage string, err error) {
	if d.Database == "" {
		return filepath.Join(d.work, "issuer.db"), filepath.Join(d.work, "opener.db"), "SQLite", nil
	}
	if registry, err = database.FreshSchema(ctx, d.Database, "aee_demo_issuer"); err != nil {
		return "", "", "", err
	}
	if cases, err = database.FreshSchema(ctx, d.Database, "aee_demo_opener"); err != nil {
		return "", "", "", err
	}
	storage = fmt.Sprintf("Postgres,\nin the new schemas %s and %s", schemaOf(registry), schemaOf(cases))
	return registry, cases, storage, errors.Join(issuer.Migrate(ctx, registry), opener.Migrate(ctx, cases))
}

func schemaOf(address string) string {
	parsed, _ := url.Parse(address) // FreshSchema wrote it
	return parsed.Query().Get("search_path")
}

// staff connects a person to a service, under a new certificate from its staff authority.
func (s *environment) staff(service string, authority *devpki.Authority, role, name string) (*grpc.ClientConn, error) {
	id, err := authority.Staff(role, name)
	if err != nil {
		return nil, err
	}
	return s.dial(service, id)
}

func (s *environment) dial(service string, id *devpki.Identity) (*grpc.ClientConn, error) {
	conn, err := mtls.Dial(service, mtls.Client{Certificate: id.TLS(), Roots: s.kit.Servers.Pool(), Now: s.clock.Now})
	if err == nil {
		s.onExit(conn.Close)
	}
	return conn, err
}
