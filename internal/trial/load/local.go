package load

import (
	"context"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/issuer"
)

// LocalIssuer is an issuer in this process, on loopback, with keys and data of its own.
type LocalIssuer struct {
	Target

	undo []func() error
}

// StartLocalIssuer starts an issuer that offers so many epochs a call. Its data is in a
// fresh schema at a Postgres URL or, if that is empty, in an SQLite file.
func StartLocalIssuer(ctx context.Context, postgres string, epochs int) (_ *LocalIssuer, err error) {
	r := new(LocalIssuer)
	defer func() {
		if err != nil {
			err = errors.Join(err, r.Close())
		}
	}()
	dir, err := os.MkdirTemp("", "aee-load-")
	if err != nil {
		return nil, err
	}
	r.undo = append(r.undo, func() error { return os.RemoveAll(dir) })
	kit, err := devpki.Create(dir, devpki.Options{})
	if err != nil {
		return nil, err
	}
	url := kit.Path("issuer.db")
	if postgres != "" {
		if url, err = database.FreshSchema(ctx, postgres, "aee_load"); err != nil {
			return nil, err
		}
		r.undo = append(r.undo, func() error { return dropSchema(context.WithoutCancel(ctx), url) })
	}
	if err := issuer.Migrate(ctx, url); err != nil {
		return nil, err
	}
	config := throwaway.IssuerConfig(kit, url, time.Now)
	config.EpochsAhead = epochs - 1
	server, err := issuer.Start(ctx, config)
	if err != nil {
		return nil, err
	}
	r.undo = append(r.undo, server.Close)
	registrar, err := kit.IssuerStaff.Staff("registrar", "load")
	if err != nil {
		return nil, err
	}
	r.Target = Target{Addr: server.Addr(), ServerRoots: kit.Servers.Pool(), Registrar: registrar.TLS(), Manufacturer: kit.Devices}
	r.Groups, err = aee.NewGroups(kit.Group)
	return r, err
}

// Close stops the issuer and removes all that it stored.
func (r *LocalIssuer) Close() (err error) {
	for _, undo := range slices.Backward(r.undo) {
		err = errors.Join(err, undo())
	}
	return err
}

// dropSchema drops the schema that StartLocalIssuer made, and no other that a pooler may have put in its place.
func dropSchema(ctx context.Context, url string) error {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return err
	}
	db, err := database.Open(ctx, database.Config{URL: url})
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, "DROP SCHEMA "+pgx.Identifier{config.RuntimeParams["search_path"]}.Sanitize()+" CASCADE")
	return errors.Join(err, db.Close())
}
