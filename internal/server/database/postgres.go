package database

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	connectTimeout = 5 * time.Second
	connLifetime   = 10 * time.Minute // so that the pool follows DNS
)

func (db *DB) openPostgres(ctx context.Context) error {
	conn, err := parseURL(db.config.URL)
	if err != nil {
		return err
	}
	db.choseSchema = conn.RuntimeParams["search_path"] != "" || strings.Contains(conn.RuntimeParams["options"], "search_path")
	db.DB = sql.OpenDB(connector{db})
	db.SetConnMaxLifetime(connLifetime)
	if err := db.PingContext(ctx); err != nil {
		return errors.Join(withPasswordHint(err, db.config.URL), db.Close())
	}
	s, log := db.latest.Load(), db.config.Logger
	if !db.config.ReadOnly && !db.config.checking {
		if err := s.keepsCommits(); err != nil {
			return errors.Join(err, db.Close())
		}
	}
	log.InfoContext(ctx, "using a Postgres database", "hosts", strings.Join(hosts(conn), ","), "database", s.database, "schema", s.schema, "role", s.role)
	if !s.fsync && !db.config.ReadOnly {
		log.WarnContext(ctx, "fsync is off in Postgres, so a power cut could lose what was already answered")
	}
	overridden := slices.Clone(s.overridden)
	if mode := conn.DefaultQueryExecMode; mode != pgx.QueryExecModeCacheStatement && mode != pgx.QueryExecModeCacheDescribe {
		overridden = append(overridden, "default_query_exec_mode="+mode.String())
	}
	if len(overridden) > 0 {
		log.WarnContext(ctx, "overriding database settings that the queries cannot work with", "settings", strings.Join(overridden, ", "))
	}
	return nil
}

// hosts returns the servers that a URL lists.
func hosts(conn *pgx.ConnConfig) []string {
	all := []string{net.JoinHostPort(conn.Host, strconv.Itoa(int(conn.Port)))}
	for _, other := range conn.Fallbacks {
		all = append(all, net.JoinHostPort(other.Host, strconv.Itoa(int(other.Port))))
	}
	return slices.Compact(all)
}

// withPasswordHint says where the password of a refused login came from, since
// pgx looks in three places, and skips a password file that it cannot read.
func withPasswordHint(err error, address string) error {
	e, ok := errors.AsType[*pgconn.ConnectError](err)
	if !ok || sqlState(err) != stateBadPassword || givesPassword.MatchString(address) {
		return err
	}
	switch {
	case os.Getenv("PGPASSWORD") != "":
		return fmt.Errorf("%w; the password came from PGPASSWORD, which wins over ~/.pgpass: unset it if it is another role's", err)
	case e.Config.Password != "":
		return fmt.Errorf("%w; correct the first line that matches in the password file, since later ones are not tried", err)
	}
	if path := os.Getenv("PGPASSFILE"); path != "" {
		if _, unread := os.ReadFile(path); unread != nil {
			return fmt.Errorf("%w; PGPASSFILE cannot be read (%s)", err, unread.Error())
		}
	}
	return fmt.Errorf("%w; no password was found: give ~/.pgpass, or the file that PGPASSFILE names, a line that matches the URL's first host", err)
}

// connector reads the URL for each new connection, and with it the files of
// passwords and certificates, which may have been replaced.
type connector struct{ db *DB }

func (connector) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	config, err := parseURL(c.db.config.URL)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errUnreadSettings, err)
	}
	// Named prepared statements belong to a session, which a pooler swaps.
	config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	config.StatementCacheCapacity = 0
	config.OnNotice = c.db.commits.notice
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	var options []stdlib.OptionOpenDB
	if watch := &c.db.demotions; !c.db.config.ReadOnly {
		if config.ValidateConnect == nil {
			config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
		}
		config.Tracer = watch
		options = append(options, stdlib.OptionAfterConnect(watch.stamp), stdlib.OptionResetSession(watch.check))
	}
	conn, err := stdlib.GetConnector(*config, options...).Connect(ctx)
	if err != nil {
		return nil, err
	}
	s, err := settle(ctx, conn.(*stdlib.Conn).Conn())
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	if s.pooled {
		c.db.pooled.Store(true)
	}
	if previous := c.db.latest.Swap(s); previous != nil && !c.db.config.ReadOnly && previous.keepsCommits() == nil && s.keepsCommits() != nil {
		c.db.config.Logger.ErrorContext(ctx, "commits still wait, but the next start will be refused", "error", s.keepsCommits())
	}
	return conn, nil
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
