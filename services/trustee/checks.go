package trustee

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/mod/sumdb/tlog"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/attached"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A lawfulOrder has passed the first four checks. Only check makes one.
type lawfulOrder struct {
	*Order
	sender *aee.Sender
	key    *aee.KeyShare
}

// A refusal is the check that an order failed, and why.
type refusal struct {
	check Cause
	why   error
}

// check runs the second, third and fourth checks, on the log as follow left it.
func (s *service) check(offered *aeev1.Order) (*lawfulOrder, *refusal) {
	o, logged, err := s.checkCase(offered)
	if err != nil {
		return nil, &refusal{CauseCase, err}
	}
	if err := s.checkApprovals(o, logged, offered.GetApprovals()); err != nil {
		return nil, &refusal{CauseApprovals, err}
	}
	sender, key, err := s.checkSubject(o, offered)
	if err != nil {
		return nil, &refusal{CauseSubject, err}
	}
	return &lawfulOrder{&Order{
		ID: OrderID(o.ID), Case: o.Case, Filer: o.Filer, Warrant: o.Warrant, Reason: o.Reason, Expires: o.Expires.UTC(),
		Approvers: logged.Approvers, Quorum: key.Quorum().String(),
		Origin: logged.Approved.Origin, Entries: logged.Approved.Tree.N, Root: merklelog.Digest(logged.Approved.Tree.Hash),
	}, sender, key}, nil
}

// checkCase is the second check.
func (s *service) checkCase(offered *aeev1.Order) (*order.Order, audit.Case, error) {
	filing := offered.GetFiling()
	o, err := order.Parse(filing.GetOrigin(), filing.GetEntry())
	if err != nil {
		return nil, audit.Case{}, err
	}
	logged, found := s.follower.Case(o.Case)
	switch {
	case filing.GetOrigin() != s.state.head.Origin:
		err = fmt.Errorf("the order is of the log %s, and this trustee follows %s", text.Quote(filing.GetOrigin()), s.state.head.Origin)
	case !bytes.Equal(offered.GetId(), o.ID[:]) || offered.GetCaseId() != o.Case:
		err = errors.New("the order's ID or case is not that of its filing")
	case !found:
		err = errors.New("the log has no such case")
	case logged.Ended != "":
		err = fmt.Errorf("the case has been %s", logged.Ended)
	case logged.Filing != tlog.RecordHash(filing.GetEntry()):
		err = errors.New("the log has another filing for this case")
	case logged.Approved.Origin == "":
		err = fmt.Errorf("the log has %d of the case's %d approvals", len(logged.Approvers), o.ApprovalsNeeded)
	case !s.Now().Before(o.Expires):
		err = fmt.Errorf("the case expired at %s", text.Time(o.Expires))
	}
	return o, logged, err
}

// checkApprovals is the third check.
func (s *service) checkApprovals(o *order.Order, logged audit.Case, signed []*aeev1.SignedApproval) error {
	if o.ApprovalsNeeded < s.MinApprovals {
		return fmt.Errorf("the case was filed to need %d approvals, and this trustee asks for %d", o.ApprovalsNeeded, s.MinApprovals)
	}
	approvals := make([]order.Approval, len(signed))
	for i, a := range signed {
		approvals[i] = order.Approval{Chain: a.GetChain(), Time: a.GetSignTime().AsTime(), Signature: a.GetSignature()}
	}
	approvers, err := o.Count(approvals, s.files.approvers)
	if err != nil {
		return err
	}
	for _, name := range logged.Approvers {
		i := slices.IndexFunc(approvers, func(a order.Approver) bool { return text.UpperASCII(a.Name) == text.UpperASCII(name) })
		if i < 0 {
			return fmt.Errorf("the log says that %s approved, but that person has not signed the order", text.Quote(name))
		}
		for _, other := range approvers[:i] {
			if sameKey(other.Path[0], approvers[i].Path[0]) {
				return fmt.Errorf("%s and %s signed with one key, and so are one person", other.Name, approvers[i].Name)
			}
		}
		chain, err := device.ParseChain(approvals[i].Chain)
		if err == nil {
			_, err = certpath.Verify(s.files.approvers, chain, s.Now(), s.files.revocations)
		}
		if err != nil {
			return fmt.Errorf("the approval of %s has ceased to count: %w", approvers[i].Name, err)
		}
	}
	return nil
}

func sameKey(a, b *x509.Certificate) bool {
	key, ok := a.PublicKey.(interface{ Equal(crypto.PublicKey) bool })
	return ok && key.Equal(b.PublicKey)
}

// checkSubject is the fourth check.
func (s *service) checkSubject(o *order.Order, offered *aeev1.Order) (*aee.Sender, *aee.KeyShare, error) {
	subject, salt := offered.GetSubject(), offered.GetFiling().GetSalt()
	if len(subject.GetGroupId()) != len(aee.GroupID{}) || len(offered.GetQuorumId()) != len(aee.QuorumID{}) || len(salt) != len(merklelog.Salt{}) {
		return nil, nil, errors.New("the group ID, the quorum ID or the salt is not 32 bytes")
	}
	groupID, quorumID, epoch := aee.GroupID(subject.GetGroupId()), aee.QuorumID(offered.GetQuorumId()), aee.Epoch(subject.GetEpoch())
	groups := s.files.trust.Groups()
	group, trusted := groups.ByID(groupID)
	held := slices.IndexFunc(s.files.shares, func(key *aee.KeyShare) bool { return key.Quorum().ID() == quorumID })
	switch {
	case !trusted:
		return nil, nil, fmt.Errorf("group %x is not in this trustee's trust directory", groupID[:8])
	case held < 0:
		return nil, nil, fmt.Errorf("this trustee holds no share of quorum %.16s", quorumID)
	case !s.files.serves(s.files.shares[held].Quorum(), group):
		return nil, nil, fmt.Errorf("quorum %.16s does not serve group %.16s in this trustee's trust directory", quorumID, group)
	case !groups.InForce(groupID, epoch):
		return nil, nil, fmt.Errorf("group %.16s had been succeeded before the signature's epoch", group)
	}
	event, err := group.Event(epoch, subject.GetEvent())
	if err != nil {
		return nil, nil, err
	}
	sender, err := attached.VerifyGroupSignature(event, subject.GetSignature(), subject.GetMessage())
	if err != nil {
		return nil, nil, fmt.Errorf("the group signature does not verify: %w", err)
	}
	return sender, s.files.shares[held], o.Covers(sender, merklelog.Salt(salt))
}
