package opener

import (
	"context"
	"crypto/x509"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee"
)

// run reads the cases and their decisions in one statement, so that they agree.
func (s *search) run(ctx context.Context, db database.Querier, limit int) ([]*caseRecord, error) {
	query := `
		SELECT number, id, filer, warrant, c.reason, filed_at, expires_at, approvals_needed,
		       group_id, epoch, event, token, event_messages, ` + s.state + `, failure,
		       (SELECT count(*) - 1 FROM cases other WHERE other.token = c.token), k.key_digest, o.order_id, o.served_at,
		       d.approver, d.approved, d.reason, d.decided_at, a.path, a.chain, a.signed_at, a.signature
		FROM (SELECT * FROM cases WHERE ` + strings.Join(s.conditions, " AND ") + ` ORDER BY ` + s.first + ` LIMIT ` + s.args.add(limit) + `) c
		LEFT JOIN filer_keys k ON k.case_number = c.number
		LEFT JOIN orders o ON o.case_number = c.number
		LEFT JOIN (SELECT case_number, approver, position, approved, reason, decided_at FROM decisions
		           UNION ALL
		           SELECT case_number, approver, position, FALSE, reason, decided_at FROM stops) d ON d.case_number = c.number
		LEFT JOIN approver_certificates a ON a.case_number = c.number AND a.approver = d.approver AND d.approved
		ORDER BY c.number, d.position`
	rows, err := database.Collect(ctx, db, scanCase, query, s.args...)
	var found []*caseRecord
	for i, d := range rows {
		if last := len(found) - 1; last >= 0 && found[last].number == d.number {
			found[last].decisions = append(found[last].decisions, d.decisions...)
		} else {
			found = append(found, &rows[i])
		}
	}
	return found, err
}

// scanCase reads a case with at most one of its decisions.
func scanCase(rows *sql.Rows, d *caseRecord) error {
	var (
		orderID         []byte
		served, decided time.Time
		approver        sql.Null[person]
		approves        sql.Null[bool]
		reason          sql.Null[string]
		path, chain     []byte
		signed          order.Approval
	)
	err := rows.Scan(&d.number, &d.id, &d.filer, &d.warrant, &d.reason, database.IntoTime(&d.filed), database.IntoTime(&d.expires),
		&d.approvalsNeeded, database.IntoArray(d.group[:]), &d.epoch, &d.event, &d.token, &d.eventMessages, &d.state, &d.failure,
		&d.related, database.IntoArray(d.filerKey[:]), &orderID, database.IntoTime(&served),
		&approver, &approves, &reason, database.IntoTime(&decided), &path, &chain, database.IntoTime(&signed.Time), &signed.Signature)
	if err != nil {
		return err
	}
	if orderID != nil {
		if len(orderID) != len(aee.OrderID{}) {
			return fmt.Errorf("the order of case %s is damaged", d.id)
		}
		d.order = &orderRecord{aee.OrderID(orderID), served}
	}
	if !approver.Valid {
		return nil
	}
	e := decision{approver: approver.V, approved: approves.V, reason: reason.V, time: decided}
	e.path, err = x509.ParseCertificates(path)
	certificates, chainErr := x509.ParseCertificates(chain)
	if err := errors.Join(err, chainErr); err != nil {
		return fmt.Errorf("an approver's certificate in case %s is damaged: %w", d.id, err)
	}
	if signed.Chain = keyfile.DER(certificates); len(signed.Chain) > 0 {
		e.signed = &signed
	}
	d.decisions = []decision{e}
	return nil
}
