package opener

import (
	"cmp"
	"slices"
	"strconv"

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
	f = filter{filer: person(req.GetFiler()), warrant: req.GetWarrant()}
	if f.states, err = decodeStates(req.GetStates()); err != nil {
		return f, err
	}
	if token := req.GetPageToken(); token != "" {
		if f.after, err = strconv.ParseInt(token, 10, 64); err != nil {
			return f, validate.ErrPageToken
		}
	}
	if since := req.GetSinceTime(); since != nil {
		f.since = since.AsTime()
	}
	if until := req.GetUntilTime(); until != nil {
		f.until = until.AsTime()
	}
	const maxPerson = 2048 // a SPIFFE ID's limit
	return f, cmp.Or(validate.Line("filer", req.GetFiler(), maxPerson), validate.Line("warrant reference", f.warrant, maxWarrant))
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
	for _, e := range d.decisions {
		verdict := aeev1.CaseVerdict_CASE_VERDICT_DENY
		if e.approved {
			verdict = aeev1.CaseVerdict_CASE_VERDICT_APPROVE
		}
		out.Decisions = append(out.Decisions, &aeev1.CaseDecision{
			Approver: string(e.approver), Verdict: verdict, Reason: e.reason, DecideTime: timestamppb.New(e.time),
		})
	}
	return out
}
