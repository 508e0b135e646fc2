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
	first      string // which cases are kept if there are too many
}

func searchAt(now time.Time) *search {
	s := &search{first: "number"}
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

// relatedCases returns other cases on the same token. A flood of new ones does
// not push a denial out of sight.
func relatedCases(ctx context.Context, db database.Querier, now time.Time, d *caseRecord, limit int) ([]*caseRecord, error) {
	s := searchAt(now).where("token =", d.token).where("number <>", d.number)
	s.first = "state = 'denied' DESC, number DESC"
	return s.run(ctx, db, limit)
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
