// Package database opens Postgres or SQLite behind one interface, runs
// transactions and migrates schemas.
//
// Queries use $1 placeholders and unqualified table names in both dialects.
// Nothing here keeps state in a session that a pooler shares out, so one in
// transaction mode can stand in between. Write only through [DB.Tx] or
// [DB.Batch], which hold the settings that writes rely on through a pooler too.
package database

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
)

// What Config may leave out.
const (
	defaultMaxConns = 16
	defaultSetting  = "--database"
)

// Dialect is a kind of database.
type Dialect string

// The dialects, named as their directories of migrations are.
const (
	Postgres Dialect = "postgres"
	SQLite   Dialect = "sqlite"
)

// DialectOf returns the dialect that serves an address.
func DialectOf(url string) Dialect {
	if strings.HasPrefix(url, "postgres://") || strings.HasPrefix(url, "postgresql://") {
		return Postgres
	}
	return SQLite
}

// Config says which database to open.
type Config struct {
	// URL is a postgres:// URL, which may list several hosts, or the path of
	// an SQLite file.
	URL      string
	MaxConns int
	// ReadOnly accepts a standby, never creates a file, and makes transactions
	// read-only.
	ReadOnly bool
	// Setting is the flag that gave the URL, for errors and the log: --database if empty.
	Setting string
	// Logger is told which database is used. It is silent if nil.
	Logger *slog.Logger

	checking bool // leave no file behind, and refuse no setting
}

func (c Config) complete() Config {
	c.Setting = cmp.Or(c.Setting, defaultSetting)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler)).With("setting", c.Setting)
	if c.MaxConns <= 0 {
		c.MaxConns = defaultMaxConns
	}
	return c
}

// Querier runs statements: a DB, or a Tx.
type Querier interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
	Dialect() Dialect
}

// DB is a pool of connections.
type DB struct {
	*sql.DB
	config Config

	// The rest is for Postgres.
	choseSchema bool                    // the URL names a search_path
	latest      atomic.Pointer[session] // of the newest connection
	pooled      atomic.Bool             // some connection has gone through a pooler
	demotions   demotions
	commits     confirmations
}

// Open connects to a database. Its errors never hold a password.
func Open(ctx context.Context, config Config) (*DB, error) {
	config = config.complete()
	db := &DB{config: config}
	open := db.openSQLite
	if db.Dialect() == Postgres {
		open = db.openPostgres
	}
	if err := open(ctx); err != nil {
		return nil, fmt.Errorf("%s: %w", config.Setting, err)
	}
	db.SetMaxOpenConns(config.MaxConns)
	db.SetMaxIdleConns(config.MaxConns)
	return db, nil
}

// Dialect returns the kind of database.
func (db *DB) Dialect() Dialect { return DialectOf(db.config.URL) }

// Collector reports on the pool, as the go_sql_* metrics with db_name set to name.
func (db *DB) Collector(name string) prometheus.Collector {
	return collectors.NewDBStatsCollector(db.DB, name)
}

// CheckExists refuses the path of an SQLite file that is missing. Open would
// create it, and a command for existing data would then work on the wrong database.
func CheckExists(url string) error {
	if DialectOf(url) == Postgres {
		return nil
	}
	if _, err := os.Stat(url); err != nil { // not quoted: a mistyped URL may hold a password
		return &fs.PathError{Op: "open", Path: defaultSetting, Err: errors.New("neither a postgres:// URL nor an SQLite file that exists")}
	}
	return nil
}

// Announce logs which existing database an address leads to, before a command
// does there what cannot be undone.
func Announce(ctx context.Context, url string, logger *slog.Logger) error {
	if err := CheckExists(url); err != nil {
		return err
	}
	db, err := Open(ctx, Config{URL: url, MaxConns: 1, ReadOnly: true, Logger: logger, checking: true})
	if err != nil {
		return err
	}
	return db.Close()
}
