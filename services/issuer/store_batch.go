package issuer

import (
	"context"
	"database/sql"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// atomically is write in one round trip, for what every enrolment does.
func (s store) atomically(ctx context.Context, statements ...statement) error {
	if !s.postgres() {
		return s.write(ctx, statements...)
	}
	conn, err := s.connFor(ctx, statements...)
	if err != nil {
		return err
	}
	defer conn.Close()
	return withPgx(conn, func(pg *pgx.Conn) error {
		return s.db.Batch(ctx, pg, func(batch *pgx.Batch) {
			for _, st := range statements {
				batch.Queue(st.query, st.args...)
			}
		})
	})
}

// connFor returns a connection that has the statements' plans ready, where that
// is safe. Planning would be half of what an enrolment costs Postgres.
func (s store) connFor(ctx context.Context, statements ...statement) (*sql.Conn, error) {
	conn, err := s.db.Conn(ctx)
	if err != nil || !s.postgres() {
		return conn, err
	}
	err = withPgx(conn, func(pg *pgx.Conn) error {
		if direct, err := isDirect(ctx, pg); err != nil || !direct {
			return err
		}
		for _, st := range statements {
			// Named by its own text, it is prepared once, and pgx finds it by that text.
			if _, err := pg.Prepare(ctx, st.query, st.query); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// isDirect reports whether a connection has a server process to itself, and so
// keeps what it prepares. A pooler greets its clients with a process ID of its own making.
func isDirect(ctx context.Context, pg *pgx.Conn) (bool, error) {
	const key = "aee.direct"
	direct, known := pg.PgConn().CustomData()[key].(bool)
	if !known {
		var pid uint32
		if err := pg.QueryRow(ctx, "SELECT pg_backend_pid()").Scan(&pid); err != nil {
			return false, err
		}
		direct = pid == pg.PgConn().PID()
		pg.PgConn().CustomData()[key] = direct
	}
	return direct, nil
}

func withPgx(conn *sql.Conn, use func(*pgx.Conn) error) error {
	return conn.Raw(func(driver any) error { return use(driver.(*stdlib.Conn).Conn()) })
}
