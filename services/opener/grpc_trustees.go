package opener

import (
	"context"
	"strconv"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee"
)

// trusteeServer is the gRPC face of the rules for orders and cosignatures.
type trusteeServer struct {
	aeev1.UnimplementedTrusteeServiceServer

	rules *service
}

func (s trusteeServer) ListOrders(ctx context.Context, req *aeev1.ListOrdersRequest) (*aeev1.ListOrdersResponse, error) {
	after, err := decodePageToken(req.GetPageToken())
	if err != nil {
		return nil, err
	}
	page, next, err := s.rules.orders(ctx, callerOf(ctx), after)
	if err != nil {
		return nil, err
	}
	resp := &aeev1.ListOrdersResponse{}
	if next != 0 {
		resp.NextPageToken = strconv.FormatInt(next, 10)
	}
	for _, o := range page {
		out := &aeev1.Order{
			Id: o.order.id[:], CaseId: string(o.id), Filing: encodeFiling(o.filing), Subject: encodeSubject(o.subject), QuorumId: o.quorum[:],
		}
		for _, a := range o.signedApprovals() {
			out.Approvals = append(out.Approvals, &aeev1.SignedApproval{Chain: a.Chain, SignTime: timestamppb.New(a.Time), Signature: a.Signature})
		}
		resp.Orders = append(resp.Orders, out)
	}
	return resp, nil
}

func (s trusteeServer) SubmitShare(ctx context.Context, req *aeev1.SubmitShareRequest) (*aeev1.SubmitShareResponse, error) {
	id, err := decodeOrder(req.GetOrderId())
	if err != nil {
		return nil, err
	}
	return &aeev1.SubmitShareResponse{}, s.rules.takeShare(ctx, callerOf(ctx).person, id, req.GetShare())
}

func (s trusteeServer) WithholdShare(ctx context.Context, req *aeev1.WithholdShareRequest) (*aeev1.WithholdShareResponse, error) {
	id, err := decodeOrder(req.GetOrderId())
	if err != nil {
		return nil, err
	}
	return &aeev1.WithholdShareResponse{}, s.rules.withhold(ctx, callerOf(ctx).person, id, req.GetReason())
}

func (s trusteeServer) SubmitCosignature(ctx context.Context, req *aeev1.SubmitCosignatureRequest) (*aeev1.SubmitCosignatureResponse, error) {
	return &aeev1.SubmitCosignatureResponse{}, s.rules.takeCosignature(ctx, callerOf(ctx).person, req.GetCheckpoint())
}

func decodeOrder(id []byte) (aee.OrderID, error) {
	if len(id) != len(aee.OrderID{}) {
		return aee.OrderID{}, validate.Invalid("an order's ID has 32 bytes, not %d", len(id))
	}
	return aee.OrderID(id), nil
}

func decodeApproval(a *aeev1.SignedApproval) *order.Approval {
	if a == nil {
		return nil
	}
	return &order.Approval{Chain: a.GetChain(), Time: time.Unix(a.GetSignTime().GetSeconds(), 0).UTC(), Signature: a.GetSignature()}
}

func encodeFiling(f *saltedFiling) *aeev1.LoggedFiling {
	if f == nil {
		return nil
	}
	return &aeev1.LoggedFiling{Origin: f.origin, Entry: f.entry, Salt: f.salt[:]}
}

var protoAnswers = map[answerKind]aeev1.TrusteeAnswerKind{
	noAnswer:   aeev1.TrusteeAnswerKind_TRUSTEE_ANSWER_KIND_NONE,
	validShare: aeev1.TrusteeAnswerKind_TRUSTEE_ANSWER_KIND_SHARE,
	badShare:   aeev1.TrusteeAnswerKind_TRUSTEE_ANSWER_KIND_BAD_SHARE,
	withheld:   aeev1.TrusteeAnswerKind_TRUSTEE_ANSWER_KIND_WITHHELD,
}

func encodeAnswers(answers []answer) (out []*aeev1.TrusteeAnswer) {
	for _, a := range answers {
		out = append(out, &aeev1.TrusteeAnswer{Trustee: string(a.trustee), Kind: protoAnswers[a.kind], Reason: a.reason, AnswerTime: encodeTime(a.time)})
	}
	return out
}
