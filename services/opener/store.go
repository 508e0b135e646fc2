package opener

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	openerschema "github.com/aee-v2x/aee/migrations/opener"
)

// store is the opener's own database: the cases and the log.
type store struct {
	db  *database.DB
	now func() time.Time

	mu   sync.Mutex
	seen merklelog.Checkpoint // the latest head known to be committed
}

// openStore connects to a database whose log is, or is to be, that of key.
func openStore(ctx context.Context, config database.Config, key *merklelog.Key, now func() time.Time) (*store, error) {
	db, err := database.Open(ctx, config)
	if err != nil {
		return nil, err
	}
	s := &store{db: db, now: now}
	if err := s.claim(ctx, key); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

func (s *store) claim(ctx context.Context, key *merklelog.Key) error {
	if err := s.db.Require(ctx, openerschema.Schema); err != nil {
		return err
	}
	err := s.db.Tx(ctx, func(tx *database.Tx) error {
		_, err := tx.ExecContext(ctx, `INSERT INTO logs (number, origin) VALUES (0, $1) ON CONFLICT DO NOTHING`, key.Name())
		return err
	})
	if err != nil {
		return fmt.Errorf("starting the log: %w", err)
	}
	head, err := s.head(ctx)
	if err != nil {
		return err
	}
	if name, _ := merklelog.SplitOrigin(head.Origin); name != key.Name() {
		return fmt.Errorf("the database holds the log %q, but the log key is that of %q", name, key.Name())
	}
	return nil
}

// A logTx is a transaction during which no other, on any replica, can change a
// case or the log. Cases come at the pace of people, so one lock is enough, and
// the log's order is the order in which things happened.
type logTx struct {
	*database.Tx
	now time.Time // in whole seconds, as it is stored
	log tree
}

// withLog runs fn in a logTx, perhaps more than once, and returns the committed
// head of the log.
//
// The lock is an update of one row. Unlike an advisory lock, that makes even a
// transaction that only reads wait at its commit for a synchronous standby, so nothing
// that it has seen can be lost in a failover. Nor can another role take it.
func (s *store) withLog(ctx context.Context, fn func(*logTx) error) (head merklelog.Checkpoint, err error) {
	err = s.db.Tx(ctx, func(tx *database.Tx) error {
		var taken int64
		if err := tx.QueryRowContext(ctx, `UPDATE turns SET taken = taken + 1 RETURNING taken`).Scan(&taken); err != nil {
			return fmt.Errorf("locking the log: %w", err)
		}
		t := &logTx{Tx: tx, now: s.now().UTC().Truncate(time.Second)}
		if t.log, err = currentTree(ctx, tx); err != nil {
			return err
		}
		if err := t.log.extends(ctx, s.latest()); err != nil {
			return err
		}
		if err := fn(t); err != nil {
			return err
		}
		head, err = t.log.checkpoint(ctx)
		return err
	})
	if err != nil {
		return merklelog.Checkpoint{}, err
	}
	s.remember(head)
	return head, nil
}

// head returns the committed head of the log.
func (s *store) head(ctx context.Context) (merklelog.Checkpoint, error) {
	return s.withLog(ctx, func(*logTx) error { return nil })
}

func (s *store) latest() merklelog.Checkpoint {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.seen
}

func (s *store) remember(head merklelog.Checkpoint) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if was, is := restarts(s.seen.Origin), restarts(head.Origin); is > was || is == was && head.Tree.N >= s.seen.Tree.N {
		s.seen = head
	}
}

// restarts returns the number of the log with this origin.
func restarts(origin string) int {
	_, n := merklelog.SplitOrigin(origin)
	return n
}

// params collects the arguments of a query that is put together at run time.
type params []any

// add returns the placeholder for value.
func (p *params) add(value any) string {
	*p = append(*p, value)
	return "$" + strconv.Itoa(len(*p))
}
