package database

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	connectTimeout = 5 * time.Second
	connLifetime   = 10 * time.Minute // so that the pool follows DNS
)

func openPostgres(ctx context.Context, config Config) (*sql.DB, error) {
	conn, err := parseURL(config.URL)
	if err != nil {
		return nil, err
	}
	// Named prepared statements belong to a session, which a pooler swaps.
	conn.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	conn.StatementCacheCapacity = 0
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = connectTimeout
	}
	var options []stdlib.OptionOpenDB
	if !config.ReadOnly {
		if conn.ValidateConnect == nil {
			conn.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
		}
		watch := new(demotions)
		conn.Tracer = watch
		options = append(options, stdlib.OptionAfterConnect(watch.stamp), stdlib.OptionResetSession(watch.check))
	}
	pool := stdlib.OpenDB(*conn, options...)
	pool.SetConnMaxLifetime(connLifetime)
	var synchronous string
	err = pool.QueryRowContext(ctx, "SHOW synchronous_commit").Scan(&synchronous)
	if err == nil && synchronous == "off" && !config.ReadOnly {
		err = errors.New("synchronous_commit is off, so a crash could lose what was already answered: turn it on for this role")
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("database: %w", err), pool.Close())
	}
	return pool, nil
}

// unescaped matches a URL whose password would be taken in part for a host or a path.
var unescaped = regexp.MustCompile(`^\w+://[^?]*[@/][^?]*@|^\w+://[^@/]*:[^@/]*[?#][^@=]*@`)

// parseURL never quotes the URL, in which pgx cannot always find the password to mask it.
func parseURL(address string) (*pgx.ConnConfig, error) {
	if unescaped.MatchString(address) {
		return nil, errors.New("database URL: percent-encode any @, /, ? or # in the user name and password")
	}
	conn, err := pgx.ParseConfig(address)
	if e, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		e.ConnString = "the database URL"
	}
	return conn, err
}

// demotions retires every pooled connection once one of them finds that its
// server no longer takes writes. New connections then search the URL's hosts
// for the primary.
type demotions struct{ seen atomic.Int64 }

const demotionsKey = "aee.demotions"

func (d *demotions) stamp(_ context.Context, conn *pgx.Conn) error {
	conn.PgConn().CustomData()[demotionsKey] = d.seen.Load()
	return nil
}

func (d *demotions) check(_ context.Context, conn *pgx.Conn) error {
	pg := conn.PgConn()
	// Postgres reports these two as they change, so an idle service finds out too.
	readOnly := pg.ParameterStatus("in_hot_standby") == "on" || pg.ParameterStatus("default_transaction_read_only") == "on"
	if readOnly || pg.CustomData()[demotionsKey] != d.seen.Load() {
		return driver.ErrBadConn
	}
	return nil
}

func (*demotions) TraceQueryStart(ctx context.Context, _ *pgx.Conn, _ pgx.TraceQueryStartData) context.Context {
	return ctx
}

func (d *demotions) TraceQueryEnd(_ context.Context, _ *pgx.Conn, end pgx.TraceQueryEndData) {
	if sqlState(end.Err) == stateReadOnly {
		d.seen.Add(1)
	}
}

// FreshSchema creates an empty Postgres schema whose name starts with prefix,
// and returns a URL that works in it.
func FreshSchema(ctx context.Context, address, prefix string) (string, error) {
	if DialectOf(address) != Postgres {
		return "", errors.New("database: not a postgres:// URL")
	}
	db, err := Open(ctx, Config{URL: address, MaxConns: 1})
	if err != nil {
		return "", err
	}
	defer db.Close()
	name := pgx.Identifier{prefix + "_" + strings.ToLower(rand.Text()[:10])}
	if _, err := db.ExecContext(ctx, "CREATE SCHEMA "+name.Sanitize()); err != nil {
		return "", fmt.Errorf("creating a schema: %w", err)
	}
	// The hosts are left as they are, since net/url cannot read every list of them.
	base, rawQuery, _ := strings.Cut(address, "?")
	var query []string
	for param := range strings.SplitSeq(rawQuery, "&") {
		if param != "" && !strings.HasPrefix(param, "search_path=") {
			query = append(query, param)
		}
	}
	return base + "?" + strings.Join(append(query, "search_path="+url.PathEscape(name[0])), "&"), nil
}
