package opener

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/validate"
)

// A filter selects cases. Its zero fields select all.
type filter struct {
	states       []state
	filer        person
	warrant      string
	since, until time.Time
	after        int64 // a case's number
}

// A search is a query for cases as they stand at some time.
type search struct {
	args       params
	state      string // an expression for the case's state
	conditions []string
}

func searchAt(now time.Time) *search {
	s := &search{}
	s.state = `CASE WHEN state IN ('pending', 'approved') AND expires_at <= ` + s.args.add(now.Unix()) + ` THEN 'lapsed' ELSE state END`
	return s
}

// where adds a comparison, such as "filer =", with a value.
func (s *search) where(comparison string, value any) *search {
	s.conditions = append(s.conditions, comparison+" "+s.args.add(value))
	return s
}

// caseFor returns a case, if the caller may see it.
func caseFor(ctx context.Context, db database.Querier, now time.Time, c caller, id caseID) (*caseRecord, error) {
	if validate.Line("case ID", string(id), caseIDLength) != nil {
		return nil, errNoCase(id)
	}
	found, err := searchAt(now).where("id =", id).run(ctx, db, 1)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, errNoCase(id)
	}
	return found[0], found[0].visibleTo(c)
}

// caseByFingerprint returns the current log's case for a filing, or nil.
func (t *logTx) caseByFingerprint(ctx context.Context, fingerprint [sha256.Size]byte) (*caseRecord, error) {
	found, err := searchAt(t.now).where("log =", t.log.number).where("fingerprint =", fingerprint[:]).run(ctx, t, 1)
	if len(found) == 0 {
		return nil, err
	}
	return found[0], err
}

// casesFor returns the first cases that match and that [caseRecord.visibleTo]
// lets the caller see.
func casesFor(ctx context.Context, db database.Querier, now time.Time, c caller, f filter, limit int) ([]*caseRecord, error) {
	s := searchAt(now).where("number >", f.after)
	switch {
	case c.auditor, c.investigator && c.approver:
	case c.approver:
		s.where("filer <>", c.person)
	default:
		s.where("filer =", c.person)
	}
	if f.filer != "" {
		s.where("filer =", f.filer)
	}
	if f.warrant != "" {
		s.where("warrant =", f.warrant)
	}
	if !f.since.IsZero() {
		s.where("filed_at >=", f.since.Unix())
	}
	if !f.until.IsZero() {
		s.where("filed_at <", f.until.Unix())
	}
	if len(f.states) > 0 {
		marks := make([]string, len(f.states))
		for i, state := range f.states {
			marks[i] = s.args.add(state)
		}
		s.conditions = append(s.conditions, s.state+" IN ("+strings.Join(marks, ", ")+")")
	}
	return s.run(ctx, db, limit)
}

// run reads the cases and their decisions in one statement, so that they agree.
func (s *search) run(ctx context.Context, db database.Querier, limit int) ([]*caseRecord, error) {
	query := `
		SELECT number, id, filer, warrant, c.reason, filed_at, expires_at, approvals_needed,
		       group_id, epoch, event, token, event_messages, ` + s.state + `, failure,
		       d.approver, d.approved, d.reason, d.decided_at
		FROM (SELECT * FROM cases WHERE ` + strings.Join(s.conditions, " AND ") + ` ORDER BY number LIMIT ` + s.args.add(limit) + `) c
		LEFT JOIN decisions d ON d.case_number = c.number
		ORDER BY c.number, d.position`
	rows, err := db.QueryContext(ctx, query, s.args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var found []*caseRecord
	for rows.Next() {
		var (
			d        caseRecord
			approver sql.Null[person]
			approves sql.Null[bool]
			reason   sql.Null[string]
			decided  time.Time
		)
		err := rows.Scan(&d.number, &d.id, &d.filer, &d.warrant, &d.reason, database.IntoTime(&d.filed), database.IntoTime(&d.expires),
			&d.approvalsNeeded, database.IntoArray(d.group[:]), &d.epoch, &d.event, &d.token, &d.eventMessages, &d.state, &d.failure,
			&approver, &approves, &reason, database.IntoTime(&decided))
		if err != nil {
			return nil, err
		}
		if len(found) == 0 || found[len(found)-1].number != d.number {
			found = append(found, &d)
		}
		if last := found[len(found)-1]; approver.Valid {
			last.decisions = append(last.decisions, decision{approver.V, approves.V, reason.V, decided})
		}
	}
	return found, rows.Err()
}

// A caseCount counts the cases of one state and failure.
type caseCount struct {
	state   state
	failure failure
	cases   int64
	oldest  time.Time
}

// countCases counts the unexpired cases. Their index keeps the years of others out of it.
func (s *store) countCases(ctx context.Context, now time.Time) ([]caseCount, error) {
	scan := func(rows *sql.Rows, t *caseCount) error {
		return rows.Scan(&t.state, &t.failure, &t.cases, database.IntoTime(&t.oldest))
	}
	return database.Collect(ctx, s.db, scan,
		`SELECT state, failure, count(*), min(filed_at) FROM cases WHERE expires_at > $1 GROUP BY state, failure`, now.Unix())
}
