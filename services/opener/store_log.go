package opener

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// A tree is one stored log.
type tree struct {
	db     database.Querier
	number int
	origin string
	size   int64
}

func currentTree(ctx context.Context, db database.Querier) (tree, error) {
	t := tree{db: db}
	err := db.QueryRowContext(ctx, `
		SELECT number, origin, (SELECT coalesce(max(position) + 1, 0) FROM log_entries WHERE log = logs.number)
		FROM logs ORDER BY number DESC LIMIT 1`).Scan(&t.number, &t.origin, &t.size)
	if errors.Is(err, sql.ErrNoRows) {
		return t, errLogDamaged.Because(err)
	}
	return t, err
}

// A logRow is an entry or a hash, at its position.
type logRow struct {
	position int64
	value    []byte
}

func scanLogRow(rows *sql.Rows, r *logRow) error { return rows.Scan(&r.position, &r.value) }

// hashes reads the tree's nodes for package tlog.
func (t *tree) hashes(ctx context.Context) tlog.HashReaderFunc {
	return func(positions []int64) ([]tlog.Hash, error) {
		if len(positions) == 0 {
			return nil, nil
		}
		args, marks := params{t.number}, make([]string, len(positions))
		for i, position := range positions {
			marks[i] = args.add(position)
		}
		rows, err := database.Collect(ctx, t.db, scanLogRow,
			`SELECT position, hash FROM log_hashes WHERE log = $1 AND position IN (`+strings.Join(marks, ", ")+`)`, args...)
		if err != nil {
			return nil, err
		}
		stored := make(map[int64][]byte, len(rows))
		for _, row := range rows {
			stored[row.position] = row.value
		}
		hashes := make([]tlog.Hash, len(positions))
		for i, position := range positions {
			if len(stored[position]) != tlog.HashSize {
				return nil, errLogDamaged.Because(fmt.Errorf("hash %d of %s is missing", position, t.origin))
			}
			hashes[i] = tlog.Hash(stored[position])
		}
		return hashes, nil
	}
}

func (t *tree) checkpoint(ctx context.Context) (merklelog.Checkpoint, error) {
	root, err := tlog.TreeHash(t.size, t.hashes(ctx))
	return merklelog.Checkpoint{Origin: t.origin, Tree: tlog.Tree{N: t.size, Hash: root}}, err
}

// extends fails if the database has lost a head that was once committed. To go
// on would have the key sign two histories under one origin.
func (t *tree) extends(ctx context.Context, seen merklelog.Checkpoint) error {
	number := restarts(seen.Origin)
	if t.number > number || seen.Origin == "" {
		return nil
	}
	if t.number == number && t.size >= seen.Tree.N {
		if root, err := tlog.TreeHash(seen.Tree.N, t.hashes(ctx)); err != nil || root == seen.Tree.Hash {
			return err
		}
	}
	return errLogDamaged.Because(fmt.Errorf("%s had %d entries with root %s; the database has %d of %s",
		seen.Origin, seen.Tree.N, seen.Tree.Hash, t.size, t.origin))
}

// add stores a leaf and the nodes that it completes.
func (t *tree) add(ctx context.Context, leaf []byte) error {
	hashes, err := tlog.StoredHashes(t.size, leaf, t.hashes(ctx))
	if err != nil {
		return err
	}
	_, err = t.db.ExecContext(ctx, `INSERT INTO log_entries (log, position, entry) VALUES ($1, $2, $3)`, t.number, t.size, leaf)
	if err != nil {
		return err
	}
	first := tlog.StoredHashIndex(0, t.size)
	for i, hash := range hashes {
		_, err := t.db.ExecContext(ctx, `INSERT INTO log_hashes (log, position, hash) VALUES ($1, $2, $3)`, t.number, first+int64(i), hash[:])
		if database.IsConflict(err) {
			return errLogDamaged.Because(fmt.Errorf("entry %d of %s has been deleted", t.size, t.origin))
		}
		if err != nil {
			return err
		}
	}
	t.size++
	return nil
}

func (t *logTx) leaf(id caseID, actor person, body merklelog.Body) ([]byte, error) {
	return (&merklelog.Entry{Time: t.now, Case: string(id), Actor: string(actor), Body: body}).Marshal()
}

// append logs an act, and returns the entry's position.
func (t *logTx) append(ctx context.Context, id caseID, actor person, body merklelog.Body) (int64, error) {
	leaf, err := t.leaf(id, actor, body)
	if err != nil {
		return 0, err
	}
	position := t.log.size
	return position, t.log.add(ctx, leaf)
}

// appendProved is append for the last entry of a transaction. It returns the entry
// with the hashes that lead from it to the transaction's head.
func (t *logTx) appendProved(ctx context.Context, id caseID, actor person, body merklelog.Body) (*evidence.LogProof, error) {
	leaf, err := t.leaf(id, actor, body)
	if err != nil {
		return nil, err
	}
	proof := &evidence.LogProof{Entry: string(leaf), Index: t.log.size}
	if err := t.log.add(ctx, leaf); err != nil {
		return nil, err
	}
	path, err := tlog.ProveRecord(t.log.size, proof.Index, t.log.hashes(ctx))
	for _, hash := range path {
		proof.Hashes = append(proof.Hashes, hash)
	}
	return proof, err
}

// leaves returns up to limit consecutive entries of a log, stopping at a gap.
func leaves(ctx context.Context, db database.Querier, origin string, start int64, limit int) ([][]byte, error) {
	var log int
	err := db.QueryRowContext(ctx, `SELECT number FROM logs WHERE origin = $1`, origin).Scan(&log)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, errNoLog(origin)
	}
	if err != nil {
		return nil, err
	}
	rows, err := database.Collect(ctx, db, scanLogRow,
		`SELECT position, entry FROM log_entries WHERE log = $1 AND position >= $2 ORDER BY position LIMIT $3`, log, start, limit)
	if err != nil {
		return nil, err
	}
	var found [][]byte
	for i, row := range rows {
		if row.position != start+int64(i) {
			break
		}
		found = append(found, row.value)
	}
	return found, nil
}

// startLog makes a new, empty log the current one.
func (t *logTx) startLog(ctx context.Context, origin string) error {
	t.log = tree{db: t.Tx, number: restarts(origin), origin: origin}
	_, err := t.ExecContext(ctx, `INSERT INTO logs (number, origin) VALUES ($1, $2)`, t.log.number, origin)
	return err
}
