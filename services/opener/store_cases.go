package opener

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// storedMessage is an element of subjects.event_messages.
type storedMessage struct {
	Message   []byte `json:"message"`
	Signature []byte `json:"signature"`
}

// insertCase stores a new case, and gives it its number.
func (t *logTx) insertCase(ctx context.Context, d *caseRecord, fingerprint [sha256.Size]byte, sub *subject, salts salts) error {
	if err := t.QueryRowContext(ctx, `SELECT coalesce(max(number), 0) + 1 FROM cases`).Scan(&d.number); err != nil {
		return err
	}
	_, err := t.ExecContext(ctx, `
		INSERT INTO cases (number, id, log, fingerprint, filer, warrant, reason, filed_at, expires_at,
		                   approvals_needed, group_id, epoch, event, token, event_messages, state)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16)`,
		d.number, d.id, t.log.number, fingerprint[:], d.filer, d.warrant, d.reason, d.filed.Unix(), d.expires.Unix(),
		d.approvalsNeeded, d.group[:], int64(d.epoch), d.event, d.token, d.eventMessages, d.state)
	if err != nil {
		return err
	}
	if _, err := t.ExecContext(ctx, `INSERT INTO filer_keys (case_number, key_digest) VALUES ($1, $2)`, d.number, d.filerKey[:]); err != nil {
		return err
	}
	messages := make([]storedMessage, len(sub.eventMessages))
	for i, m := range sub.eventMessages {
		messages[i] = storedMessage(m)
	}
	encoded, err := json.Marshal(messages)
	if err != nil {
		return err
	}
	message := append([]byte{}, sub.message...) // a nil slice would be NULL
	_, err = t.ExecContext(ctx, `
		INSERT INTO subjects (case_number, salt, message, signature, event_messages) VALUES ($1, $2, $3, $4, $5)`,
		d.number, salts.encode(), message, sub.signature, encoded)
	return err
}

// encode returns subjects.salt, which holds a single-key case's one salt once.
func (s salts) encode() []byte {
	if s.subject == s.vehicle {
		return s.subject[:]
	}
	return slices.Concat(s.subject[:], s.vehicle[:])
}

// signature returns a case's subject without its event messages, and its salts.
func (s *store) signature(ctx context.Context, d *caseRecord) (*subject, salts, error) {
	sub := &subject{group: d.group, epoch: d.epoch, event: d.event}
	var stored []byte
	err := s.db.QueryRowContext(ctx, `SELECT salt, message, signature FROM subjects WHERE case_number = $1`, d.number).
		Scan(&stored, &sub.message, &sub.signature)
	switch size := len(merklelog.Salt{}); {
	case err != nil:
		return nil, salts{}, err
	case d.order == nil && len(stored) == size:
		return sub, salts{merklelog.Salt(stored), merklelog.Salt(stored)}, nil
	case d.order != nil && len(stored) == 2*size:
		return sub, salts{merklelog.Salt(stored), merklelog.Salt(stored[size:])}, nil
	default:
		return nil, salts{}, fmt.Errorf("the salt of case %s is damaged", d.id)
	}
}

// subject is [store.signature] with the event messages.
func (s *store) subject(ctx context.Context, d *caseRecord) (*subject, salts, error) {
	sub, salts, err := s.signature(ctx, d)
	if err != nil {
		return nil, salts, err
	}
	var encoded []byte
	if err := s.db.QueryRowContext(ctx, `SELECT event_messages FROM subjects WHERE case_number = $1`, d.number).Scan(&encoded); err != nil {
		return nil, salts, err
	}
	var messages []storedMessage
	if json.Unmarshal(encoded, &messages) != nil {
		return nil, salts, fmt.Errorf("the subject of case %s is damaged", d.id)
	}
	for _, m := range messages {
		sub.eventMessages = append(sub.eventMessages, evidence.EventMessage(m))
	}
	return sub, salts, nil
}

// updateCase stores the two things about a case that change.
func (t *logTx) updateCase(ctx context.Context, d *caseRecord) error {
	_, err := t.ExecContext(ctx, `UPDATE cases SET state = $1, failure = $2 WHERE number = $3`, d.state, d.failure, d.number)
	if err != nil || d.order == nil || d.state.unfinished() {
		return err
	}
	return eraseShares(ctx, t, t.now)
}

// lapseUnfinished ends every case that could still lead to a release.
func (t *logTx) lapseUnfinished(ctx context.Context) (int64, error) {
	result, err := t.ExecContext(ctx, `UPDATE cases SET state = 'lapsed' WHERE state IN ('pending', 'approved') AND expires_at > $1`, t.now.Unix())
	if err != nil {
		return 0, err
	}
	if err := eraseShares(ctx, t, t.now); err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func (t *logTx) insertDecision(ctx context.Context, d *caseRecord, e decision, position int64) error {
	_, err := t.ExecContext(ctx, `
		INSERT INTO decisions (case_number, approver, position, approved, reason, decided_at) VALUES ($1, $2, $3, $4, $5, $6)`,
		d.number, e.approver, position, e.approved, e.reason, e.time.Unix())
	return err
}

func (t *logTx) insertStop(ctx context.Context, d *caseRecord, e decision, position int64) error {
	_, err := t.ExecContext(ctx, `INSERT INTO stops (case_number, approver, position, reason, decided_at) VALUES ($1, $2, $3, $4, $5)`,
		d.number, e.approver, position, e.reason, e.time.Unix())
	return err
}

// saveCertificate stores what stands behind an approval, in place of what did.
func (t *logTx) saveCertificate(ctx context.Context, d *caseRecord, e *decision) error {
	var chain, signature []byte
	var signed sql.Null[int64]
	if a := e.signed; a != nil {
		chain, signature, signed = slices.Concat(a.Chain...), a.Signature, sql.Null[int64]{V: a.Time.Unix(), Valid: true}
	}
	_, err := t.ExecContext(ctx, `
		INSERT INTO approver_certificates (case_number, approver, path, chain, signed_at, signature) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (case_number, approver) DO UPDATE
		SET path = excluded.path, chain = excluded.chain, signed_at = excluded.signed_at, signature = excluded.signature`,
		d.number, e.approver, slices.Concat(keyfile.DER(e.path)...), chain, signed, signature)
	return err
}

func (t *logTx) insertRelease(ctx context.Context, d *caseRecord, file []byte) error {
	_, err := t.ExecContext(ctx, `INSERT INTO releases (case_number, evidence) VALUES ($1, $2)`, d.number, file)
	return err
}

func (s *store) releasedEvidence(ctx context.Context, d *caseRecord) (file []byte, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT evidence FROM releases WHERE case_number = $1`, d.number).Scan(&file)
	return file, err
}
