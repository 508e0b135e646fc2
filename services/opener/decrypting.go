package opener

import (
	"context"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// A decryption is a case's signature, opened by a single key or by a quorum.
type decryption struct {
	subject *subject
	salts   salts
	sender  *aee.Sender
	locator aee.Locator
	// prove adds to a file what ties the signature to the row at the locator.
	prove func(*evidence.File, *aee.JoinRequest, aee.Exponent) error
}

// beginDecryption reads a case's subject, and verifies it again.
func (s *service) beginDecryption(ctx context.Context, dir *trust.Directory, d *caseRecord) (*decryption, error) {
	sub, salts, err := s.store.subject(ctx, d)
	if err != nil {
		return nil, err
	}
	sender, err := sub.verify(dir)
	return &decryption{subject: sub, salts: salts, sender: sender}, err
}

func (s *service) decryptByKey(ctx context.Context, dir *trust.Directory, d *caseRecord) (*decryption, error) {
	opened, err := s.beginDecryption(ctx, dir, d)
	if err != nil {
		return nil, err
	}
	group := opened.sender.Event().Group()
	key, ok := s.keys.of(group)
	switch {
	case !ok && len(quorumsOf(dir, group)) > 0:
		return nil, errGroup("case %s was filed for a single key, which has since been split and which the opener does not hold; "+
			"withdraw it, and file a new case for the trustees", d.id)
	case !ok:
		return nil, errGroup("the opener holds no key for group %x", d.group[:8])
	}
	opened.prove = func(file *evidence.File, request *aee.JoinRequest, x aee.Exponent) error {
		proof, err := key.Prove(opened.sender, request, x)
		if err == nil {
			file.Proof = proof.Bytes()
		}
		return err
	}
	opened.locator, err = key.Open(opened.sender)
	return opened, err
}

// decryptByQuorum combines the trustees' shares. Until there are enough, it has
// the order served, and says who has answered. head is any head of the case's log.
func (s *service) decryptByQuorum(ctx context.Context, dir *trust.Directory, d *caseRecord, head merklelog.Checkpoint) (*decryption, error) {
	p, err := s.progress(ctx, dir, d)
	if err != nil {
		return nil, err
	}
	if p == nil {
		return nil, errGroup("case %s is for a quorum, and the opener's trust directory has none for group %x", d.id, d.group[:8])
	}
	filing, err := loadFiling(ctx, s.store.db, d)
	if err != nil {
		return nil, err
	}
	given, needed := p.shares(), p.quorum.Threshold()
	if len(given) < needed {
		if err := d.checkSignatures(dir, filing.order, s.store.now()); err != nil {
			return nil, err
		}
		if err := s.serveOrder(ctx, d); err != nil {
			return nil, err
		}
		return nil, errAwaiting(d, p)
	}
	if err := d.checkSignatures(dir, filing.order, time.Time{}); err != nil {
		return nil, err
	}

	opened, err := s.beginDecryption(ctx, dir, d)
	if err != nil {
		return nil, err
	}
	proof := &evidence.QuorumProof{Quorum: p.quorum, Shares: given[:needed], Filing: string(filing.entry), Salt: opened.salts.subject}
	for _, a := range d.signedApprovals() {
		proof.Approvals = append(proof.Approvals, evidence.SignedApproval(a))
	}
	signed, err := s.logKey.Sign(head)
	if err != nil {
		return nil, err
	}
	opened.prove = func(file *evidence.File, _ *aee.JoinRequest, x aee.Exponent) error {
		// The judge takes the order's origin from the log's proof, which is yet to be made.
		proof.Exponent, file.QuorumProof, file.Log = x, proof, &evidence.LogProof{Checkpoint: string(signed)}
		return nil
	}
	if opened.locator, err = combine(proof, opened.sender, d.order.id); err != nil {
		return nil, fmt.Errorf("the stored shares of case %s are damaged: %w", d.id, err)
	}
	return opened, nil
}

func combine(proof *evidence.QuorumProof, sender *aee.Sender, order aee.OrderID) (_ aee.Locator, err error) {
	shares := make([]*aee.Share, len(proof.Shares))
	for i, encoding := range proof.Shares {
		if shares[i], err = proof.Quorum.VerifyShare(sender, order, encoding); err != nil {
			return aee.Locator{}, err
		}
	}
	opening, err := aee.Combine(shares)
	if err != nil {
		return aee.Locator{}, err
	}
	return opening.Locator(), nil
}
