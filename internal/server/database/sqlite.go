package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	sqlite3 "modernc.org/sqlite/lib"
)

func openSQLite(ctx context.Context, config Config) (*sql.DB, error) {
	// A mistyped URL must not become a file, and may hold a password: do not quote it.
	if config.URL == "" || strings.Contains(config.URL, "://") || strings.Contains(config.URL, "host=") || strings.Contains(config.URL, "dbname=") {
		return nil, errors.New("database: give a postgres:// URL or the path of an SQLite file")
	}
	path, err := filepath.Abs(config.URL)
	if err != nil {
		return nil, err
	}
	if err := touch(path, config.ReadOnly); err != nil {
		return nil, fmt.Errorf("database: %w", err)
	}
	query := "_busy_timeout=30000&_foreign_keys=1&"
	if config.ReadOnly {
		query += "mode=ro"
	} else {
		query += "_journal_mode=WAL&_synchronous=FULL&_txlock=immediate"
	}
	uri := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: query}
	pool, err := sql.Open("sqlite", uri.String())
	if err != nil {
		return nil, err
	}
	// Switching a new file to WAL does not wait for another process that is doing the same.
	err = retry(ctx, func() (bool, error) {
		_, err := pool.ExecContext(ctx, "SELECT count(*) FROM sqlite_schema")
		return isContention(err), err
	})
	if sqliteCode(err) == sqlite3.SQLITE_NOTADB {
		err = errors.New("it is not an SQLite file; check the path, or name a new file")
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("database %s: %w", config.URL, err), pool.Close())
	}
	return pool, nil
}

// touch gives a missing file an error that names it, or else creates it for
// its owner alone. It leaves an existing file unopened: closing any descriptor
// would drop the locks that SQLite holds on it in this process.
func touch(path string, mustExist bool) error {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() { // SQLite would leave a journal beside a device
		return fmt.Errorf("%s is not a regular file; give a postgres:// URL or the path of an SQLite file", path)
	}
	if mustExist || !errors.Is(err, os.ErrNotExist) {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return file.Close()
}
