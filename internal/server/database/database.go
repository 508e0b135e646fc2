// Package database opens Postgres or SQLite behind one interface, runs
// transactions and migrates schemas.
//
// Queries use $1 placeholders and unqualified table names in both dialects.
// Nothing here keeps state in a Postgres session, so a pooler in transaction
// mode can stand in between.
package database

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
)

// defaultMaxConns is the size of the pool unless Config sets another.
const defaultMaxConns = 16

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
}

// Open connects to a database. Its errors never hold a password.
func Open(ctx context.Context, config Config) (*DB, error) {
	if config.MaxConns <= 0 {
		config.MaxConns = defaultMaxConns
	}
	open := openSQLite
	if DialectOf(config.URL) == Postgres {
		open = openPostgres
	}
	pool, err := open(ctx, config)
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(config.MaxConns)
	pool.SetMaxIdleConns(config.MaxConns)
	return &DB{DB: pool, config: config}, nil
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
		return &fs.PathError{Op: "open", Path: "--database", Err: errors.New("neither a postgres:// URL nor an SQLite file that exists")}
	}
	return nil
}
