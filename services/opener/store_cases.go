package opener

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// storedMessage is an element of subjects.event_messages.
type storedMessage struct {
	Message   []byte `json:"message"`
	Signature []byte `json:"signature"`
}

// insertCase stores a new case, and gives it its number.
func (t *logTx) insertCase(ctx context.Context, d *caseRecord, fingerprint [sha256.Size]byte, sub *subject, salt merklelog.Salt) error {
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
		d.number, salt[:], message, sub.signature, encoded)
	return err
}

// subject returns what a case is about, and the salt of its log entries.
func (s *store) subject(ctx context.Context, d *caseRecord) (*subject, merklelog.Salt, error) {
	sub := &subject{group: d.group, epoch: d.epoch, event: d.event}
	var salt, encoded []byte
	var messages []storedMessage
	err := s.db.QueryRowContext(ctx, `SELECT salt, message, signature, event_messages FROM subjects WHERE case_number = $1`, d.number).
		Scan(&salt, &sub.message, &sub.signature, &encoded)
	if err != nil {
		return nil, merklelog.Salt{}, err
	}
	if json.Unmarshal(encoded, &messages) != nil || len(salt) != len(merklelog.Salt{}) {
		return nil, merklelog.Salt{}, fmt.Errorf("the subject of case %s is damaged", d.id)
	}
	for _, m := range messages {
		sub.eventMessages = append(sub.eventMessages, evidence.EventMessage(m))
	}
	return sub, merklelog.Salt(salt), nil
}

// updateCase stores the two things about a case that change.
func (t *logTx) updateCase(ctx context.Context, d *caseRecord) error {
	_, err := t.ExecContext(ctx, `UPDATE cases SET state = $1, failure = $2 WHERE number = $3`, d.state, d.failure, d.number)
	return err
}

// lapseUnfinished ends every case that could still lead to a release.
func (t *logTx) lapseUnfinished(ctx context.Context) (int64, error) {
	result, err := t.ExecContext(ctx, `UPDATE cases SET state = 'lapsed' WHERE state IN ('pending', 'approved') AND expires_at > $1`, t.now.Unix())
	if err != nil {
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

func (t *logTx) insertRelease(ctx context.Context, d *caseRecord, file []byte) error {
	_, err := t.ExecContext(ctx, `INSERT INTO releases (case_number, evidence) VALUES ($1, $2)`, d.number, file)
	return err
}

func (s *store) releasedEvidence(ctx context.Context, d *caseRecord) (file []byte, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT evidence FROM releases WHERE case_number = $1`, d.number).Scan(&file)
	return file, err
}
