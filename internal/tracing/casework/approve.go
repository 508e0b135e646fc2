package casework

import (
	"context"
	"crypto"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// Approve approves the case as it was reviewed. If a quorum opens it, that is a
// signature on its order, by the certificate with which cases is connected.
func (r *Review) Approve(ctx context.Context, cases aeev1.CaseServiceClient, own tls.Certificate, reason string, now time.Time) (*aeev1.DecideCaseResponse, error) {
	req := &aeev1.DecideCaseRequest{CaseId: r.Case.GetId(), Verdict: aeev1.CaseVerdict_CASE_VERDICT_APPROVE, Reason: reason}
	// A signature would outlive the opener's refusal, so none is made for a case that has ended.
	if r.order != nil && Unfinished(r.Case) {
		key, ok := own.PrivateKey.(crypto.Signer)
		if !ok {
			return nil, errors.New("your certificate's key cannot sign an approval")
		}
		signed, err := r.order.Approve(key, own.Certificate, now)
		if err != nil {
			return nil, err
		}
		req.Approval = &aeev1.SignedApproval{Chain: signed.Chain, SignTime: timestamppb.New(signed.Time), Signature: signed.Signature}
	}
	return cases.DecideCase(ctx, req)
}

// Fingerprint is equal for two reviews only if approving either means the same.
// A program that shows one review and approves a later one compares these. The
// case's own order ID will not do: without the filing, that is the opener's word.
func (r *Review) Fingerprint() string {
	var id aee.OrderID
	if r.order != nil {
		id = r.order.ID
	}
	return fmt.Sprintf("%x", sha256.Sum256(slices.Concat(id[:], r.Sender.Signature().Bytes())))
}

// Approve is [Examine] and [Review.Approve] with nobody to read the case in between.
func Approve(ctx context.Context, cases aeev1.CaseServiceClient, dir *trust.Directory, own tls.Certificate, id, reason string, now time.Time) (*aeev1.DecideCaseResponse, error) {
	review, err := Examine(ctx, cases, dir, id)
	if err != nil {
		return nil, err
	}
	return review.Approve(ctx, cases, own, reason, now)
}

// Unfinished reports whether a case is pending or approved.
func Unfinished(c *aeev1.Case) bool {
	return c.GetState() == aeev1.CaseState_CASE_STATE_PENDING || c.GetState() == aeev1.CaseState_CASE_STATE_APPROVED
}
