package database

import (
	"context"
	"database/sql/driver"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
)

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
