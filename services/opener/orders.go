package opener

import (
	"context"
	"fmt"

	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const (
	orderPage      = 32
	maxWithholding = 500 // bytes
)

// A loggedFiling is the entry that a case's order is made of.
type loggedFiling struct {
	origin string
	index  int64
	entry  []byte
	order  *order.Order
}

// A saltedFiling is a filing with the salt that opens its subject.
type saltedFiling struct {
	*loggedFiling
	salt merklelog.Salt
}

// A servedOrder is what a trustee is given of a case.
type servedOrder struct {
	*caseRecord
	filing  *saltedFiling
	subject *subject
	quorum  aee.QuorumID
}

// serveOrder lets the trustees see an order. Only the filer's fetch calls it, so
// that a case which is stopped before then has had nothing decrypted.
func (s *service) serveOrder(ctx context.Context, d *caseRecord) error {
	if !d.order.served.IsZero() {
		return nil
	}
	_, err := s.store.withLog(ctx, func(t *logTx) error { return t.markServed(ctx, d) })
	return err
}

// orders returns a page of those that wait for a trustee's share. next is the case
// number that the following page comes after, or 0 if there is none.
func (s *service) orders(ctx context.Context, c caller, after int64) (page []servedOrder, next int64, err error) {
	if err := s.checkTrustee(c.person); err != nil {
		return nil, 0, err
	}
	cases, err := servedAt(s.store.now()).where("number >", after).run(ctx, s.store.db, orderPage+1)
	if err != nil || len(cases) == 0 {
		return nil, 0, err
	}
	if len(cases) > orderPage {
		cases, next = cases[:orderPage], cases[orderPage-1].number
	}
	dir := s.trust()
	for _, d := range cases {
		p, err := s.progress(ctx, dir, d)
		if err != nil {
			return nil, 0, err
		}
		own, asked := p.of(c.person)
		if _, revoked := d.revokedApprover(c); revoked || !asked || own.kind == validShare {
			continue
		}
		sub, salts, err := s.store.signature(ctx, d)
		if err != nil {
			return nil, 0, err
		}
		filing, err := loadFiling(ctx, s.store.db, d)
		if err != nil {
			return nil, 0, err
		}
		page = append(page, servedOrder{d, &saltedFiling{filing, salts.subject}, sub, own.quorum})
	}
	return page, next, nil
}

// askedOf returns the case of an order that is being served to a trustee, and its quorum.
func (s *service) askedOf(ctx context.Context, dir *trust.Directory, trustee person, id aee.OrderID) (*caseRecord, *aee.Quorum, error) {
	if err := s.checkTrustee(trustee); err != nil {
		return nil, nil, err
	}
	d, err := servedCase(ctx, s.store.db, s.store.now(), id)
	if err != nil {
		return nil, nil, err
	}
	p, err := s.progress(ctx, dir, d)
	if err != nil {
		return nil, nil, err
	}
	if _, ok := p.of(trustee); !ok {
		return nil, nil, errNoTrustee(trustee, "the newest quorum for this order's group")
	}
	return d, p.quorum, nil
}

// takeShare checks a trustee's share, and records it or that it was bad.
func (s *service) takeShare(ctx context.Context, trustee person, id aee.OrderID, encoding []byte) error {
	dir := s.trust()
	d, quorum, err := s.askedOf(ctx, dir, trustee, id)
	if err != nil {
		return err
	}
	sub, _, err := s.store.signature(ctx, d)
	if err != nil {
		return err
	}
	sender, err := sub.verify(dir)
	if err != nil {
		return err
	}
	share, flaw := quorum.VerifyShare(sender, id, encoding)
	if flaw == nil && person(share.Trustee().Name) != trustee {
		flaw = fmt.Errorf("it is that of %s", share.Trustee().Name)
	}
	a := answer{quorum: quorum.ID(), trustee: trustee, kind: validShare, share: encoding}
	if flaw != nil {
		a.kind, a.share = badShare, nil
		s.logger.ErrorContext(ctx, "a trustee sent a bad share", "trustee", trustee, "case", d.id)
	}
	s.metrics.checkedShare(trustee, flaw == nil)
	if err := s.answer(ctx, id, a); err != nil || flaw == nil {
		return err
	}
	return errShare("the share of %s is refused (%v); check that it holds its share in quorum %.16s", trustee, flaw, quorum)
}

// withhold records why a trustee gives no share at present.
func (s *service) withhold(ctx context.Context, trustee person, id aee.OrderID, reason string) error {
	if validate.Blank(reason) {
		return validate.Invalid("say why the share is withheld")
	}
	if err := validate.Line("reason", reason, maxWithholding); err != nil {
		return err
	}
	_, quorum, err := s.askedOf(ctx, s.trust(), trustee, id)
	if err != nil {
		return err
	}
	return s.answer(ctx, id, answer{quorum: quorum.ID(), trustee: trustee, kind: withheld, reason: reason})
}

// answer stores an answer, unless the case has ended meanwhile.
func (s *service) answer(ctx context.Context, id aee.OrderID, a answer) error {
	_, err := s.store.withLog(ctx, func(t *logTx) error {
		d, err := servedCase(ctx, t, t.now, id)
		if err != nil {
			return err
		}
		return t.saveAnswer(ctx, d, a)
	})
	return err
}
