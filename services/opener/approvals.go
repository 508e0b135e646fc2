package opener

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// checkVerdict refuses an approval that is not a further person's, or that a
// quorum's trustees would not count.
func (s *service) checkVerdict(ctx context.Context, t *logTx, c caller, d *caseRecord, v verdict) error {
	needsSignature := v.approve && d.order != nil
	if v.signed != nil && !needsSignature {
		return errApproval("only an approval of a case for a quorum takes a signature")
	}
	if !v.approve {
		return nil
	}
	if c.key() == d.filerKey {
		return errSameKey(d.filer, "filed")
	}
	if err := d.checkKey(c); err != nil || !needsSignature {
		return err
	}

	if v.signed == nil {
		return errApproval("a quorum opens case %s, so an approval must be signed; use `aee case approve` of a release that knows quorums", d.id)
	}
	if len(v.signed.Chain) == 0 || !bytes.Equal(v.signed.Chain[0], c.path[0].Raw) {
		return errApproval("an approval must be signed with the certificate that sends it")
	}
	filing, err := loadFiling(ctx, t, d)
	if err != nil {
		return err
	}
	if _, err := filing.order.Verify(*v.signed, s.trust().ApproverRoots()); err != nil {
		return errApproval("the trustees would not count this approval: %v", err)
	}
	return nil
}

// checkKey refuses a caller whose key has approved the case under another name.
func (d *caseRecord) checkKey(c caller) error {
	key := c.key()
	for _, e := range d.decisions {
		if e.approver != c.person && keyOf(e.path) == key {
			return errSameKey(e.approver, "approved")
		}
	}
	return nil
}

// checkApprovers says why the case's approvals do not let its filer open it. The
// filer's key is compared again, since it need not be the one that filed.
func (d *caseRecord) checkApprovers(filer caller) error {
	if approver, ok := d.revokedApprover(filer); ok {
		return errRevoked(d, approver)
	}
	return d.checkKey(filer)
}

func (d *caseRecord) revokedApprover(c caller) (person, bool) {
	for _, e := range d.decisions {
		if c.knowsRevoked(e.path) {
			return e.approver, true
		}
	}
	return "", false
}

// signedApprovals returns the approvers' signatures on the order.
func (d *caseRecord) signedApprovals() (signed []order.Approval) {
	for _, e := range d.decisions {
		if e.signed != nil {
			signed = append(signed, *e.signed)
		}
	}
	return signed
}

// checkSignatures names an approver who must sign again. A judge takes a certificate
// as of the signing; a trustee also wants it valid when it is asked, which is at
// asked, or never again if that is zero.
func (d *caseRecord) checkSignatures(dir *trust.Directory, o *order.Order, asked time.Time) error {
	for _, e := range d.decisions {
		if e.signed == nil {
			return errStale(d, e.approver, errors.New("it is not signed"))
		}
		approver, err := o.Verify(*e.signed, dir.ApproverRoots())
		if err != nil {
			return errStale(d, e.approver, err)
		}
		for _, certificate := range approver.Path {
			if asked.After(certificate.NotAfter) {
				return errStale(d, e.approver, fmt.Errorf("its certificate expired at %s", text.Time(certificate.NotAfter)))
			}
		}
	}
	return nil
}
