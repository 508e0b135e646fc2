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

func (db *DB) openSQLite(ctx context.Context) error {
	config := db.config
	if err := checkPath(config.URL); err != nil {
		return err
	}
	path, err := filepath.Abs(config.URL)
	if err != nil {
		return err
	}
	empty, err := touch(path, config.ReadOnly || config.checking)
	if err != nil {
		return err
	}
	query := "_busy_timeout=30000&_foreign_keys=1&"
	switch _, noLog := os.Stat(path + "-wal"); {
	case config.checking && noLog != nil: // nobody has it open, and a reader would leave a log beside it
		query += "mode=ro&immutable=1"
	case config.checking, config.ReadOnly:
		query += "mode=ro"
	default:
		query += "_journal_mode=WAL&_synchronous=FULL&_txlock=immediate"
	}
	uri := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: query}
	if db.DB, err = sql.Open("sqlite", uri.String()); err != nil {
		return err
	}
	// Switching a new file to WAL does not wait for another process that is doing the same.
	err = retry(ctx, func() (bool, error) {
		_, err := db.ExecContext(ctx, "SELECT count(*) FROM sqlite_schema")
		return isContention(err), err
	})
	if sqliteCode(err) == sqlite3.SQLITE_NOTADB {
		err = errors.New("it is not an SQLite file; check the path")
	}
	if err != nil {
		return errors.Join(fmt.Errorf("%s: %w", config.URL, err), db.Close())
	}
	if empty && !config.ReadOnly {
		config.Logger.WarnContext(ctx, "created a new, empty SQLite database; if the data is elsewhere, stop and set "+config.Setting, "file", path)
	} else {
		config.Logger.InfoContext(ctx, "using an SQLite database", "file", path)
	}
	return nil
}

// touch gives a missing file an error that names it, or else creates it for
// its owner alone. It leaves an existing file unopened: closing any descriptor
// would drop the locks that SQLite holds on it in this process.
func touch(path string, mustExist bool) (empty bool, err error) {
	switch info, err := os.Stat(path); {
	case err == nil && !info.Mode().IsRegular(): // SQLite would leave a journal beside a device
		return false, fmt.Errorf("%s is not a regular file; give a postgres:// URL or the path of an SQLite file", path)
	case err == nil:
		return info.Size() == 0, nil
	case mustExist || !errors.Is(err, os.ErrNotExist):
		return false, err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return false, nil // another process has just made it, and says so
	}
	if err != nil {
		return false, err
	}
	return true, file.Close()
}
