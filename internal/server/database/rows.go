package database

import (
	"context"
	"database/sql"
	"fmt"
	"time"
)

// Reader is a pool, a connection or a transaction.
type Reader interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// Collect runs a query and returns what scan makes of each row.
func Collect[T any](ctx context.Context, r Reader, scan func(*sql.Rows, *T) error, query string, args ...any) ([]T, error) {
	rows, err := r.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var all []T
	for rows.Next() {
		var one T
		if err := scan(rows, &one); err != nil {
			return nil, err
		}
		all = append(all, one)
	}
	return all, rows.Err()
}

// Scanner reads a column of type T into one of our own types. NULL leaves it alone.
type Scanner[T any] func(T) error

// Scan implements [sql.Scanner].
func (f Scanner[T]) Scan(src any) error {
	var column sql.Null[T]
	if err := column.Scan(src); err != nil || !column.Valid {
		return err
	}
	return f(column.V)
}

// Seconds returns a time as it is stored: in Unix seconds, with 0 for none.
func Seconds(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.Unix()
}

// IntoTime scans what [Seconds] returned.
func IntoTime(t *time.Time) Scanner[int64] {
	return func(n int64) error {
		if n != 0 {
			*t = time.Unix(n, 0).UTC()
		}
		return nil
	}
}

// IntoArray scans a column that must fill array exactly.
func IntoArray(array []byte) Scanner[[]byte] {
	return func(b []byte) error {
		if len(b) != len(array) {
			return fmt.Errorf("%d bytes, not %d", len(b), len(array))
		}
		copy(array, b)
		return nil
	}
}
