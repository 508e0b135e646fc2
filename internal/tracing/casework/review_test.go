package casework_test

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/casework"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

type answer = aeev1.ReviewCaseResponse

// A scriptedOpener gives whatever answer it is told to, as a dishonest one could.
type scriptedOpener struct {
	aeev1.CaseServiceClient
	review  *answer
	err     error
	decided []*aeev1.DecideCaseRequest
}

func (o *scriptedOpener) ReviewCase(context.Context, *aeev1.ReviewCaseRequest, ...grpc.CallOption) (*answer, error) {
	return proto.CloneOf(o.review), o.err
}

func (o *scriptedOpener) DecideCase(_ context.Context, req *aeev1.DecideCaseRequest, _ ...grpc.CallOption) (*aeev1.DecideCaseResponse, error) {
	o.decided = append(o.decided, req)
	return &aeev1.DecideCaseResponse{}, nil
}

// honestCase returns case CASE1, on a new vehicle's signature.
func honestCase(kit *devpki.Kit, origin string) *answer {
	key, group, now := aee.GenerateMemberKey(), kit.Group.ID(), time.Now().UTC().Truncate(time.Second)
	request := must.Get(key.Join(kit.Group, must.Get(aee.ParseVehicleID("UNIT-7"))))
	member := must.Get(key.Accept(kit.Group, 0, must.Get(kit.IssuerKey.Issue(request, 0))))
	event := must.Get(kit.Group.Event(0, []byte("noon")))
	signer := must.Get(member.Signer(event))
	signature := must.Get(signer.GroupSign(nil))
	token, salt := must.Get(event.Verify(signature, nil)).Token(), merklelog.NewSalt()
	message := &aeev1.EventMessage{Message: []byte("hello"), Signature: must.Get(signer.EventSign([]byte("hello"))).Bytes()}
	entry := must.Get((&merklelog.Entry{Time: now, Case: "CASE1", Actor: "police.example/desk-1", Body: &merklelog.Filing{
		Subject: merklelog.Subject(salt, group, 0, event.Name(), nil, signature.Bytes()),
		Warrant: "W-1", Reason: "a crash", Expires: now.Add(time.Hour), ApprovalsNeeded: 2,
	}}).Marshal())
	id := order.ID(origin, entry)
	return &answer{
		Case: &aeev1.Case{
			Id: "CASE1", State: aeev1.CaseState_CASE_STATE_PENDING, Filer: "police.example/desk-1", Warrant: "W-1", Reason: "a crash",
			FileTime: timestamppb.New(now), ExpireTime: timestamppb.New(now.Add(time.Hour)), ApprovalsNeeded: 2, GroupId: group[:],
			Subject: &aeev1.CaseSubjectSummary{Event: event.Name(), Token: token[:], EventMessageCount: 2}, Quorum: &aeev1.CaseQuorum{OrderId: id[:]},
		},
		Subject: &aeev1.CaseSubject{GroupId: group[:], Event: event.Name(), Signature: signature.Bytes(), EventMessages: []*aeev1.EventMessage{message, message}},
		Filing:  &aeev1.LoggedFiling{Origin: origin, Entry: entry, Salt: salt[:]},
	}
}

func TestAnApproverSignsOnlyWhatSheWasShown(t *testing.T) {
	kit := must.Get(devpki.Create(t.TempDir(), devpki.Options{Quorum: true}))
	dir, own := must.Get(trust.Load(kit.Path("trust"))), must.Get(kit.Approvers.Staff("approver", "bench-1")).TLS()
	origin := dir.LogKeys()[0].Name()
	honest, another := honestCase(kit, origin), honestCase(kit, origin)
	approve := func(opener *scriptedOpener) error {
		_, err := casework.Approve(t.Context(), opener, dir, own, "CASE1", "", time.Now())
		return err
	}

	opener := &scriptedOpener{review: honest}
	review := must.Get(casework.Examine(t.Context(), opener, dir, "CASE1"))
	if len(review.Messages) != 1 || review.Repeats != 1 || review.Case.GetSubject().GetEventMessageCount() != 1 {
		t.Errorf("a message and its copy gave %d messages and %d repeats", len(review.Messages), review.Repeats)
	}
	must.Succeed(t, approve(opener))
	sent := opener.decided[0].GetApproval()
	_, err := must.Get(order.Parse(origin, honest.GetFiling().GetEntry())).Verify(
		order.Approval{Chain: sent.GetChain(), Time: sent.GetSignTime().AsTime(), Signature: sent.GetSignature()}, dir.ApproverRoots())
	must.Succeed(t, err)

	ended := &scriptedOpener{review: proto.CloneOf(honest)}
	ended.review.Case.State = aeev1.CaseState_CASE_STATE_DENIED
	if must.Succeed(t, approve(ended)); ended.decided[0].GetApproval() != nil {
		t.Error("a denied case was signed")
	}

	for name, lie := range map[string]func(*answer){
		"another vehicle's order": func(a *answer) { a.Filing, a.Case.Quorum = another.GetFiling(), another.GetCase().GetQuorum() },
		"another's messages":      func(a *answer) { a.Subject.EventMessages = another.GetSubject().GetEventMessages() },
		"an edited message":       func(a *answer) { a.Subject.EventMessages[1].Message[0]++ },
		"a message held back":     func(a *answer) { a.Subject.EventMessages = a.GetSubject().GetEventMessages()[:1] },
		"an edited signature":     func(a *answer) { a.Subject.Signature[287]++ },
		"another token":           func(a *answer) { a.Case.Subject.Token[0]++ },
		"another event":           func(a *answer) { a.Case.Subject.Event[0]++ },
		"another epoch":           func(a *answer) { a.Case.Epoch++ },
		"no summary":              func(a *answer) { a.Case.Subject = nil },
		"another warrant":         func(a *answer) { a.Case.Warrant = "W-2" },
		"another reason":          func(a *answer) { a.Case.Reason = "a theft" },
		"another filer":           func(a *answer) { a.Case.Filer = "police.example/desk-2" },
		"another expiry":          func(a *answer) { a.Case.ExpireTime.Seconds-- },
		"more approvals":          func(a *answer) { a.Case.ApprovalsNeeded++ },
		"another salt":            func(a *answer) { a.Filing.Salt[0]++ },
		"a short salt":            func(a *answer) { a.Filing.Salt = nil },
		"another log": func(a *answer) {
			id := order.ID("other.example/log", a.GetFiling().GetEntry())
			a.Filing.Origin, a.Case.Quorum.OrderId = "other.example/log", id[:]
		},
		"another case": func(a *answer) {
			a.Filing.Entry = bytes.Replace(a.GetFiling().GetEntry(), []byte("CASE1"), []byte("CASE2"), 1)
			id := order.ID(origin, a.GetFiling().GetEntry())
			a.Case.Id, a.Case.Quorum.OrderId = "CASE2", id[:]
		},
	} {
		opener := &scriptedOpener{review: proto.CloneOf(honest)}
		lie(opener.review)
		if err := approve(opener); err == nil || !strings.Contains(err.Error(), "Do not approve") || len(opener.decided) > 0 {
			t.Errorf("%s: got %v, and %d approvals were sent", name, err, len(opener.decided))
		}
	}

	unknownGroup := proto.CloneOf(honest)
	unknownGroup.Subject.GroupId[0]++
	for _, opener := range []*scriptedOpener{
		{review: unknownGroup}, {err: fault.New(fault.Denied, aeev1.ErrorReason_ERROR_REASON_ROLE_NOT_ALLOWED, "no such method")},
	} {
		if err := approve(opener); !errors.Is(err, casework.ErrUnchecked) || len(opener.decided) > 0 {
			t.Errorf("got %v, and %d approvals were sent", err, len(opener.decided))
		}
	}
}

func TestAFingerprintCoversOnlyAnOrderThatWasVerified(t *testing.T) {
	kit := must.Get(devpki.Create(t.TempDir(), devpki.Options{Quorum: true}))
	dir := must.Get(trust.Load(kit.Path("trust")))
	fingerprint := func(a *answer) string {
		return must.Get(casework.Examine(t.Context(), &scriptedOpener{review: a}, dir, "CASE1")).Fingerprint()
	}
	signed, another := honestCase(kit, dir.LogKeys()[0].Name()), honestCase(kit, dir.LogKeys()[0].Name())

	// The opener shows the order's ID beside a warrant of its choice, and keeps the filing for later.
	shown := proto.CloneOf(signed)
	shown.Filing, shown.Case.Warrant, another.Filing = nil, "W-2", nil
	if fingerprint(shown) == fingerprint(signed) || fingerprint(shown) == fingerprint(another) {
		t.Error("reviews of different things have one fingerprint")
	}
	later := proto.CloneOf(signed)
	if later.Case.State = aeev1.CaseState_CASE_STATE_APPROVED; fingerprint(later) != fingerprint(signed) {
		t.Error("another person's approval changed the fingerprint")
	}
}
