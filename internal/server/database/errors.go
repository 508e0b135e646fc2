package database

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// Postgres's SQLSTATE codes and classes.
const (
	stateNotNull       = "23502"
	stateUnique        = "23505"
	stateExclusion     = "23P01"
	stateReadOnly      = "25006"
	stateIdleTimeout   = "25P03"
	stateBadPassword   = "28P01"
	stateSerialization = "40001"
	stateDeadlock      = "40P01"
	stateDenied        = "42501"
	stateNoTable       = "42P01"
	stateLockTimeout   = "55P03"
	stateCancelled     = "57014" // also by statement_timeout
	classConnection    = "08"
	classResources     = "53"
	classShutdown      = "57P"
)

// errUnreadSettings marks a failure to read again what the URL names, as while a certificate is replaced.
var errUnreadSettings = errors.New("reading the settings for a new connection")

func sqlState(err error) string {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e.Code
	}
	return ""
}

func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code()
	}
	return 0
}

// IsConflict reports whether a unique or exclusion constraint refused a row.
func IsConflict(err error) bool {
	state, code := sqlState(err), sqliteCode(err)
	return state == stateUnique || state == stateExclusion ||
		code == sqlite3.SQLITE_CONSTRAINT_UNIQUE || code == sqlite3.SQLITE_CONSTRAINT_PRIMARYKEY
}

// IsNullIn reports whether a NOT NULL constraint on this column refused a row.
func IsNullIn(err error, column string) bool {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return e.Code == stateNotNull && e.ColumnName == column
	}
	return sqliteCode(err) == sqlite3.SQLITE_CONSTRAINT_NOTNULL && strings.Contains(err.Error(), "."+column)
}

// IsUnavailable reports whether the database was away or too busy, so that
// the same request may succeed later.
func IsUnavailable(err error) bool {
	return isContention(err) || isOutage(err)
}

// isContention reports whether the database gave a transaction up in favour of another.
func isContention(err error) bool {
	state := sqlState(err)
	return state == stateSerialization || state == stateDeadlock || state == stateLockTimeout || sqliteCode(err)&0xff == sqlite3.SQLITE_BUSY
}

func isOutage(err error) bool {
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok || errors.Is(err, errUnreadSettings) || errors.Is(err, errUnconfirmed) {
		return true
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return false
	}
	if state := sqlState(err); state != "" {
		return state == stateReadOnly || state == stateIdleTimeout || state == stateCancelled ||
			strings.HasPrefix(state, classConnection) || strings.HasPrefix(state, classResources) || strings.HasPrefix(state, classShutdown)
	}
	_, network := errors.AsType[*net.OpError](err)
	return network || errors.Is(err, driver.ErrBadConn) || errors.Is(err, pgconn.ErrConnClosed) || errors.Is(err, io.ErrUnexpectedEOF)
}

func isMissingTable(err error) bool {
	return sqlState(err) == stateNoTable || sqliteCode(err) == sqlite3.SQLITE_ERROR && strings.Contains(err.Error(), "no such table")
}
