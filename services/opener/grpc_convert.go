package opener

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/validate"
)

var protoStates = map[state]aeev1.CaseState{
	pending:   aeev1.CaseState_CASE_STATE_PENDING,
	approved:  aeev1.CaseState_CASE_STATE_APPROVED,
	released:  aeev1.CaseState_CASE_STATE_RELEASED,
	denied:    aeev1.CaseState_CASE_STATE_DENIED,
	withdrawn: aeev1.CaseState_CASE_STATE_WITHDRAWN,
	lapsed:    aeev1.CaseState_CASE_STATE_LAPSED,
}

var protoFailures = map[failure]aeev1.OpeningFailure{
	registrationMissing: aeev1.OpeningFailure_OPENING_FAILURE_REGISTRATION_MISSING,
	registrationInvalid: aeev1.OpeningFailure_OPENING_FAILURE_REGISTRATION_INVALID,
	replicaLagging:      aeev1.OpeningFailure_OPENING_FAILURE_REPLICA_LAGGING,
	epochDropped:        aeev1.OpeningFailure_OPENING_FAILURE_EPOCH_DROPPED,
}

func decodeFilter(req *aeev1.ListCasesRequest) (f filter, err error) {
	f = filter{filer: person(strings.ToLower(req.GetFiler())), warrant: req.GetWarrant()}
	if f.states, err = decodeStates(req.GetStates()); err != nil {
		return f, err
	}
	if f.after, err = decodePageToken(req.GetPageToken()); err != nil {
		return f, err
	}
	if f.since, err = decodeBound(req.GetSinceTime()); err != nil {
		return f, err
	}
	if f.until, err = decodeBound(req.GetUntilTime()); err != nil {
		return f, err
	}
	const maxPerson = 2048 // a SPIFFE ID's limit
	return f, cmp.Or(validate.Line("filer", req.GetFiler(), maxPerson), validate.Line("warrant reference", f.warrant, maxWarrant))
}

// decodePageToken returns the number of the case that a page comes after.
func decodePageToken(token string) (int64, error) {
	after, err := strconv.ParseInt(cmp.Or(token, "0"), 10, 64)
	if err != nil {
		return 0, validate.ErrPageToken
	}
	return after, nil
}

// decodeBound rounds up, since cases are filed in whole seconds.
func decodeBound(t *timestamppb.Timestamp) (time.Time, error) {
	if t == nil {
		return time.Time{}, nil
	}
	if !t.IsValid() {
		return time.Time{}, validate.Invalid("the filter holds a time outside the years 1 to 9999")
	}
	return t.AsTime().Add(time.Second - 1).Truncate(time.Second), nil
}

// decodeStates returns the states in a request, each once.
func decodeStates(asked []aeev1.CaseState) ([]state, error) {
	var states []state
	for s, value := range protoStates {
		if slices.Contains(asked, value) {
			states = append(states, s)
		}
	}
	if len(states) != len(slices.Compact(slices.Sorted(slices.Values(asked)))) {
		return nil, validate.Invalid("the filter holds an unknown state")
	}
	return states, nil
}

// encodeCase returns the case as it is shown to a caller.
func encodeCase(d *caseRecord, c caller) *aeev1.Case {
	out := &aeev1.Case{
		Id:              string(d.id),
		State:           protoStates[d.state],
		Filer:           string(d.filer),
		Warrant:         d.warrant,
		Reason:          d.reason,
		FileTime:        timestamppb.New(d.filed),
		ExpireTime:      timestamppb.New(d.expires),
		ApprovalsNeeded: uint32(d.approvalsNeeded),
		GroupId:         d.group[:],
		Epoch:           uint32(d.epoch),
		Failure:         protoFailures[d.failure],
	}
	// With a recording of the event, the token would lead an auditor to the vehicle.
	if d.handledBy(c) {
		out.Subject = &aeev1.CaseSubjectSummary{Event: d.event, Token: d.token, EventMessageCount: uint32(d.eventMessages)}
	}
	if d.decidedBy(c) {
		out.RelatedCaseCount = uint32(d.related)
	}
	if d.order != nil {
		out.Quorum = &aeev1.CaseQuorum{OrderId: d.order.id[:], ServeTime: encodeTime(d.order.served)}
	}
	for _, e := range d.decisions {
		encoded := encodeDecision(e)
		encoded.CertificateRevoked = d.state.unfinished() && c.knowsRevoked(e.path)
		out.Decisions = append(out.Decisions, encoded)
	}
	return out
}

func encodeDecision(e decision) *aeev1.CaseDecision {
	verdict := aeev1.CaseVerdict_CASE_VERDICT_DENY
	if e.approved {
		verdict = aeev1.CaseVerdict_CASE_VERDICT_APPROVE
	}
	return &aeev1.CaseDecision{Approver: string(e.approver), Verdict: verdict, Reason: e.reason, DecideTime: timestamppb.New(e.time)}
}

func encodeView(v *caseView, c caller) *aeev1.Case {
	out := encodeCase(v.caseRecord, c)
	for _, d := range v.others {
		other := &aeev1.RelatedCase{
			Id: string(d.id), State: protoStates[d.state], Filer: string(d.filer), Warrant: d.warrant, FileTime: timestamppb.New(d.filed),
		}
		if i := slices.IndexFunc(d.decisions, func(e decision) bool { return !e.approved }); i >= 0 {
			other.Denial = encodeDecision(d.decisions[i])
		}
		out.RelatedCases = append(out.RelatedCases, other)
	}
	if v.progress != nil {
		out.Quorum.SharesNeeded, out.Quorum.Answers = uint32(v.progress.quorum.Threshold()), encodeAnswers(v.progress.answers)
	}
	return out
}

func encodeSubject(sub *subject) *aeev1.CaseSubject {
	out := &aeev1.CaseSubject{GroupId: sub.group[:], Epoch: uint32(sub.epoch), Event: sub.event, Message: sub.message, Signature: sub.signature}
	for _, m := range sub.eventMessages {
		out.EventMessages = append(out.EventMessages, &aeev1.EventMessage{Message: m.Message, Signature: m.Signature})
	}
	return out
}

// encodeTime leaves the zero time unset.
func encodeTime(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}
