package opener

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee"
)

// appendOrder logs the filing of a case for a quorum, and gives the case its order.
func (t *logTx) appendOrder(ctx context.Context, d *caseRecord, filing *merklelog.Filing) error {
	leaf, err := t.leaf(d.id, d.filer, filing)
	if err != nil {
		return err
	}
	d.order = &orderRecord{id: order.ID(t.log.origin, leaf)}
	_, err = t.ExecContext(ctx, `INSERT INTO orders (case_number, order_id, position) VALUES ($1, $2, $3)`, d.number, d.order.id[:], t.log.size)
	if err != nil {
		return err
	}
	return t.log.add(ctx, leaf)
}

// loadFiling returns the entry behind a case's order.
func loadFiling(ctx context.Context, db database.Querier, d *caseRecord) (*loggedFiling, error) {
	f := new(loggedFiling)
	err := db.QueryRowContext(ctx, `
		SELECT l.origin, e.position, e.entry
		FROM cases c JOIN orders o ON o.case_number = c.number JOIN logs l ON l.number = c.log
		JOIN log_entries e ON e.log = c.log AND e.position = o.position
		WHERE c.number = $1`, d.number).Scan(&f.origin, &f.index, &f.entry)
	if err != nil {
		return nil, fmt.Errorf("reading the filing of case %s: %w", d.id, err)
	}
	if f.order, err = order.Parse(f.origin, f.entry); err != nil || f.order.ID != d.order.id {
		return nil, errLogDamaged.Because(fmt.Errorf("entry %d of %s is not the filing of case %s", f.index, f.origin, d.id))
	}
	return f, nil
}

// markServed notes the first fetch of a case that is still approved.
func (t *logTx) markServed(ctx context.Context, d *caseRecord) error {
	_, err := t.ExecContext(ctx, `
		UPDATE orders SET served_at = $1
		WHERE served_at IS NULL AND case_number IN (SELECT number FROM cases WHERE number = $2 AND state = 'approved')`, t.now.Unix(), d.number)
	return err
}

// servedAt searches the cases whose order is being served.
func servedAt(now time.Time) *search {
	s := searchAt(now).where("state =", approved).where("expires_at >", now.Unix())
	s.conditions = append(s.conditions, "EXISTS (SELECT 1 FROM orders WHERE case_number = number AND served_at IS NOT NULL)")
	return s
}

// servedCase returns the case of an order that is being served.
func servedCase(ctx context.Context, db database.Querier, now time.Time, id aee.OrderID) (*caseRecord, error) {
	s := servedAt(now)
	s.conditions = append(s.conditions, "number = (SELECT case_number FROM orders WHERE order_id = "+s.args.add(id[:])+")")
	found, err := s.run(ctx, db, 1)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, errNoOrder
	}
	return found[0], nil
}

// saveAnswer stores a trustee's answer in place of any but a valid share.
func (t *logTx) saveAnswer(ctx context.Context, d *caseRecord, a answer) error {
	_, err := t.ExecContext(ctx, `
		INSERT INTO answers (case_number, quorum_id, trustee, kind, share, reason, answered_at) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (case_number, quorum_id, trustee) DO UPDATE
		SET kind = excluded.kind, share = excluded.share, reason = excluded.reason, answered_at = excluded.answered_at
		WHERE answers.kind <> 'share'`,
		d.number, a.quorum[:], a.trustee, a.kind, a.share, a.reason, t.now.Unix())
	return err
}

func (s *store) answers(ctx context.Context, d *caseRecord) ([]answer, error) {
	scan := func(rows *sql.Rows, a *answer) error {
		return rows.Scan(database.IntoArray(a.quorum[:]), &a.trustee, &a.kind, &a.share, &a.reason, database.IntoTime(&a.time))
	}
	return database.Collect(ctx, s.db, scan,
		`SELECT quorum_id, trustee, kind, share, reason, answered_at FROM answers WHERE case_number = $1`, d.number)
}

// eraseShares forgets the shares of cases that have ended. With the issuer's table
// they would name a vehicle that nobody may be told of.
func eraseShares(ctx context.Context, db database.Querier, now time.Time) error {
	_, err := db.ExecContext(ctx, `
		UPDATE answers SET share = NULL WHERE share IS NOT NULL
		AND EXISTS (SELECT 1 FROM cases WHERE number = case_number AND (state <> 'approved' OR expires_at <= $1))`, now.Unix())
	return err
}

// An openCount counts one group's unfinished cases.
type openCount struct {
	group     aee.GroupID
	singleKey int64 // those that have no order
	served    int64 // those whose order is being served
}

func (s *store) countOpen(ctx context.Context, now time.Time) ([]openCount, error) {
	scan := func(rows *sql.Rows, c *openCount) error {
		return rows.Scan(database.IntoArray(c.group[:]), &c.singleKey, &c.served)
	}
	return database.Collect(ctx, s.db, scan, `
		SELECT group_id, count(*) - count(order_id), count(served_at) FROM cases LEFT JOIN orders ON case_number = number
		WHERE state IN ('pending', 'approved') AND expires_at > $1 GROUP BY group_id`, now.Unix())
}
