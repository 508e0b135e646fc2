package opener

import "context"

const maxRelated = 20

// A caseView is a case with what one person is shown beside it.
type caseView struct {
	*caseRecord
	others   []*caseRecord // on the same token, for an approver
	progress *progress     // if a quorum that the opener knows opens it
}

func (s *service) view(ctx context.Context, c caller, id caseID) (*caseView, error) {
	now := s.store.now()
	d, err := caseFor(ctx, s.store.db, now, c, id)
	if err != nil {
		return nil, err
	}
	v := &caseView{caseRecord: d}
	if d.decidedBy(c) && d.related > 0 {
		if v.others, err = relatedCases(ctx, s.store.db, now, d, maxRelated); err != nil {
			return nil, err
		}
	}
	if d.order != nil {
		v.progress, err = s.progress(ctx, s.trust(), d)
	}
	return v, err
}

// A review is all that was filed, for someone who will verify it.
type review struct {
	*caseView
	subject *subject
	filing  *saltedFiling // for an approver, if the case has an order
}

func (s *service) review(ctx context.Context, c caller, id caseID) (*review, error) {
	c.auditor = false // that role never sees a token
	v, err := s.view(ctx, c, id)
	if err != nil {
		return nil, err
	}
	sub, salts, err := s.store.subject(ctx, v.caseRecord)
	if err != nil {
		return nil, err
	}
	r := &review{caseView: v, subject: sub}
	if v.order != nil && v.decidedBy(c) {
		filing, err := loadFiling(ctx, s.store.db, v.caseRecord)
		if err != nil {
			return nil, err
		}
		r.filing = &saltedFiling{filing, salts.subject}
	}
	return r, nil
}
