package opener

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"time"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/internal/tracing/attached"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const (
	maxWarrant      = 200  // bytes
	maxReason       = 2000 // bytes
	maxTerm         = 366 * 24 * time.Hour
	maxMessageBytes = 8 << 20 // of a case's event messages together
	caseIDLength    = 12      // 60 bits
)

// A filing is an investigator's request for a case.
type filing struct {
	filer           caller
	warrant, reason string
	expires         time.Time
	subject         subject
}

// file verifies a filing and makes a case of it. If it repeats an earlier one,
// file returns that case and reports so.
func (s *service) file(ctx context.Context, f *filing) (d *caseRecord, repeated bool, err error) {
	if err := f.check(); err != nil {
		return nil, false, err
	}
	dir := s.trust()
	byQuorum, err := s.opensByQuorum(dir, f.subject.group)
	if err != nil {
		return nil, false, err
	}
	sender, err := f.subject.verify(dir)
	if err != nil {
		return nil, false, err
	}
	if err := attached.Verify(sender, f.subject.eventMessages); err != nil {
		return nil, false, errSubject("%v", err)
	}
	fingerprint, token, salts := f.fingerprint(), sender.Token(), newSalts(byQuorum)
	sub := f.subject
	sub.eventMessages = attached.Distinct(sub.eventMessages)

	_, err = s.store.withLog(ctx, func(t *logTx) error {
		d, err = t.caseByFingerprint(ctx, fingerprint)
		if repeated = d != nil; repeated || err != nil {
			return err
		}
		// Only now, so that a repeat finds its case even after the expiry.
		if !f.expires.After(t.now) || f.expires.Sub(t.now) > maxTerm {
			return validate.Invalid("the expiry must lie in the 366 days after the opener's present time, %s", text.Time(t.now))
		}
		d = &caseRecord{
			id: caseID(rand.Text()[:caseIDLength]), state: pending,
			filer: f.filer.person, filerKey: f.filer.key(), warrant: f.warrant, reason: f.reason,
			filed: t.now, expires: f.expires, approvalsNeeded: s.approvals,
			group: sub.group, epoch: sub.epoch, event: sub.event,
			token: token[:], eventMessages: len(sub.eventMessages),
		}
		if err := t.insertCase(ctx, d, fingerprint, &sub, salts); err != nil {
			return err
		}
		entry := &merklelog.Filing{
			Subject: sub.digest(salts.subject), Warrant: d.warrant, Reason: d.reason,
			Expires: d.expires, ApprovalsNeeded: d.approvalsNeeded,
		}
		if byQuorum {
			return t.appendOrder(ctx, d, entry)
		}
		_, err = t.append(ctx, d.id, d.filer, entry)
		return err
	})
	return d, repeated, err
}

// check applies the limits, before any costly verification.
func (f *filing) check() error {
	if validate.Blank(f.warrant) || validate.Blank(f.reason) {
		return validate.Invalid("a case needs a warrant reference and a reason")
	}
	if err := validate.Line("warrant reference", f.warrant, maxWarrant); err != nil {
		return err
	}
	if err := checkReason(f.reason); err != nil {
		return err
	}
	size := 0
	for _, m := range f.subject.eventMessages {
		size += len(m.Message)
	}
	if size > maxMessageBytes {
		return validate.Invalid("a case takes at most %d MiB of messages, not %d bytes; file a shorter capture", maxMessageBytes>>20, size)
	}
	return nil
}

// fingerprint is equal for filings that repeat each other. It leaves out the
// expiry, which a client may work out anew from its clock each time.
func (f *filing) fingerprint() [sha256.Size]byte {
	subject := f.subject.digest(merklelog.Salt{})
	parts := [][]byte{[]byte(f.filer.person), []byte(f.warrant), []byte(f.reason), subject[:]}
	for _, m := range f.subject.eventMessages {
		parts = append(parts, m.Message, m.Signature)
	}
	return sha256.Sum256(hashinput.Frame("filing", parts...))
}

// opensByQuorum reports how a new case on the group would be opened, or why it could not be.
func (s *service) opensByQuorum(dir *trust.Directory, id aee.GroupID) (bool, error) {
	group, err := trustedGroup(dir, id)
	if err != nil {
		return false, err
	}
	if len(quorumsOf(dir, group)) > 0 {
		if !hasApproverRoots(dir) {
			return false, errGroup("a quorum serves group %x, but the opener's trust directory has no approver-roots.pem, so no approval could count", id[:8])
		}
		return true, nil
	}
	if _, ok := s.keys.of(group); !ok {
		return false, errGroup("the opener holds no key for group %x, and knows no quorum for it", id[:8])
	}
	return false, nil
}

// verify checks the subject's group signature.
func (sub *subject) verify(dir *trust.Directory) (*aee.Sender, error) {
	group, err := trustedGroup(dir, sub.group)
	if err != nil {
		return nil, err
	}
	if !dir.Groups().InForce(sub.group, sub.epoch) {
		return nil, errSubject("group %x had been succeeded before its epoch %d began", sub.group[:8], sub.epoch)
	}
	event, err := group.Event(sub.epoch, sub.event)
	if err != nil {
		return nil, errSubject("the event: %v", err)
	}
	switch sender, err := attached.VerifyGroupSignature(event, sub.signature, sub.message); {
	case errors.Is(err, aee.ErrMalformed):
		return nil, errSubject("the group signature: %v", err)
	case err != nil:
		return nil, errSubject("the group signature does not verify for this group, epoch, event and message")
	default:
		return sender, nil
	}
}

func checkReason(s string) error { return validate.Text("reason", s, maxReason) }
