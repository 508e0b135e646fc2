package opener_test

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

const invalidRequest = aeev1.ErrorReason_ERROR_REASON_INVALID_REQUEST

func TestEverythingIsVerifiedAtFiling(t *testing.T) {
	t.Parallel()
	const badSubject = aeev1.OpenerReason_OPENER_REASON_BAD_SUBJECT
	w := onSQLite(t).start()
	filer, subject, another := w.filer(), w.enrol("UNIT-7"), w.enrol("UNIT-8")
	type request = aeev1.FileCaseRequest
	for name, test := range map[string]struct {
		spoil func(*request)
		want  fault.Reason
	}{
		"blank warrant":        {func(r *request) { r.Warrant = " " }, invalidRequest},
		"zero-width warrant":   {func(r *request) { r.Warrant = "\u200b" }, invalidRequest},
		"filler for a warrant": {func(r *request) { r.Warrant = "\u3164 \u2800\ufe0f" }, invalidRequest},
		"invisible reason":     {func(r *request) { r.Reason = "\ufeff\n\u00ad" }, invalidRequest},
		"long warrant":         {func(r *request) { r.Warrant = strings.Repeat("w", 201) }, invalidRequest},
		"warrant of 2 lines":   {func(r *request) { r.Warrant = "W\n1" }, invalidRequest},
		"no reason":            {func(r *request) { r.Reason = "" }, invalidRequest},
		"long reason":          {func(r *request) { r.Reason = strings.Repeat("r", 2001) }, invalidRequest},
		"NUL in reason":        {func(r *request) { r.Reason = "a\x00b" }, invalidRequest},
		"garbled reason":       {func(r *request) { r.Reason = "caf\ufffd" }, invalidRequest},
		"no expiry":            {func(r *request) { r.ExpireTime = nil }, invalidRequest},
		"expired":              {func(r *request) { r.ExpireTime = timestamppb.New(w.now()) }, invalidRequest},
		"far expiry":           {func(r *request) { r.ExpireTime = timestamppb.New(w.now().Add(366*day + time.Second)) }, invalidRequest},
		"no subject":           {func(r *request) { r.Subject = nil }, invalidRequest},
		"too many messages": {func(r *request) {
			r.Subject.EventMessages = slices.Repeat(r.GetSubject().GetEventMessages()[:1], evidence.MaxEventMessages+1)
		}, invalidRequest},
		"too much message": {func(r *request) { r.Subject.EventMessages[0].Message = make([]byte, 8<<20) }, invalidRequest},
		"unknown group":    {func(r *request) { r.Subject.GroupId[0]++ }, aeev1.OpenerReason_OPENER_REASON_UNKNOWN_GROUP},
		"other epoch":      {func(r *request) { r.Subject.Epoch++ }, badSubject},
		"other event":      {func(r *request) { r.Subject.Event[0]++ }, badSubject},
		"no event":         {func(r *request) { r.Subject.Event = nil }, badSubject},
		"other message":    {func(r *request) { r.Subject.Message = []byte{0} }, badSubject},
		"short signature":  {func(r *request) { r.Subject.Signature = r.GetSubject().GetSignature()[1:] }, badSubject},
		"edited signature": {func(r *request) { r.Subject.Signature[287]++ }, badSubject},
		"edited message":   {func(r *request) { r.Subject.EventMessages[2].Message[0]++ }, badSubject},
		"another's message": {func(r *request) {
			r.Subject.EventMessages[1] = another.GetEventMessages()[1]
		}, badSubject},
	} {
		t.Run(name, func(t *testing.T) {
			r := proto.CloneOf(filer.filing("W-1", subject))
			test.spoil(r)
			wantReason(t, errOf(filer.FileCase(t.Context(), r)), test.want)
		})
	}
	w.wantLog("")
}

// Not parallel, since it counts the whole process's allocations.
func TestMillionsOfEmptyMessagesAreNeverDecoded(t *testing.T) {
	w := onSQLite(t).start()
	flood := &aeev1.CaseSubject{}
	flood.ProtoReflect().SetUnknown(bytes.Repeat([]byte{6<<3 | 2, 0}, 5_000_000))
	filer := w.filer()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	wantReason(t, errOf(filer.FileCase(t.Context(), filer.filing("W-1", flood))), invalidRequest)
	runtime.ReadMemStats(&after)
	if mb := (after.TotalAlloc - before.TotalAlloc) >> 20; mb > 200 {
		t.Errorf("a request of 10 MB took %d MB", mb)
	}
}

func TestADecisionNeedsAVerdictAndADenialAReason(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	id := w.filer().file("W-1", w.enrol("UNIT-7"))
	for _, r := range []*aeev1.DecideCaseRequest{
		{CaseId: id}, {CaseId: id, Verdict: 7, Reason: "why"}, {CaseId: id, Verdict: deny}, {CaseId: id, Verdict: approve, Reason: "\x1b[2J"},
	} {
		wantReason(t, errOf(w.approver().DecideCase(t.Context(), r)), invalidRequest)
	}
	w.wantLog("filing")
}

func TestTheLargestCaseGivesEvidence(t *testing.T) {
	if testing.Short() {
		t.Skip("20,000 signatures take minutes under the race detector")
	}
	t.Parallel()
	w := onSQLite(t).start()
	r := w.filer().filing(strings.Repeat("<", 200), subjectBy(w.join("UNIT-7", w.kit.Devices), 256, 32<<10))
	r.Reason = strings.Repeat("<", 2000) // six bytes each in JSON
	id := must.Get(w.filer().FileCase(t.Context(), r)).GetCase().GetId()
	must.Succeed(t, w.approver().decide(id, approve))
	wantEqual(t, "messages", len(w.judged(must.Get(w.filer().fetch(id))).EventMessages), 256)
}

func TestListing(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		const hostile = `W'); DROP TABLE cases; -- 100% ü`
		subject := w.enrol("UNIT-7")
		one, two := w.filer(), w.as("investigator", "desk-2")
		ids := []string{one.file("W-0", subject)}
		w.advance(2 * day)
		second := w.now()
		ids = append(ids, two.file("W-1", subject), w.approved(hostile, subject))
		w.advance(day) // the first lapses
		ids = append(ids, one.file("W-1", subject))

		type request = aeev1.ListCasesRequest
		states := func(s ...aeev1.CaseState) *request { return &request{States: s} }
		const pending, approved, lapsed = aeev1.CaseState_CASE_STATE_PENDING, aeev1.CaseState_CASE_STATE_APPROVED, aeev1.CaseState_CASE_STATE_LAPSED
		auditor := w.auditor()
		for name, test := range map[string]struct {
			caller  staff
			request *request
			want    string // indexes of ids
		}{
			"auditor":              {auditor, &request{}, "0123"},
			"in pages":             {auditor, &request{PageSize: 1}, "0123"},
			"in a huge page":       {auditor, &request{PageSize: 1<<32 - 1}, "0123"},
			"own":                  {one, &request{PageSize: 2}, "023"},
			"another's":            {one, &request{Filer: devpki.Domain + "/desk-2"}, ""},
			"other people's":       {w.approver(), &request{}, "023"},
			"by filer":             {auditor, &request{Filer: devpki.Domain + "/desk-2"}, "1"},
			"by filer in capitals": {auditor, &request{Filer: devpki.Domain + "/DESK-2"}, "1"},
			"until a moment later": {auditor, &request{UntilTime: timestamppb.New(second.Add(time.Millisecond))}, "012"},
			"by warrant":           {auditor, &request{Warrant: "W-1"}, "13"},
			"by hostile text":      {auditor, &request{Warrant: hostile}, "2"},
			"pending":              {auditor, states(pending, pending), "13"},
			"lapsed, approved":     {auditor, states(lapsed, approved), "02"},
			"since":                {auditor, &request{SinceTime: timestamppb.New(second)}, "123"},
			"until":                {auditor, &request{UntilTime: timestamppb.New(second)}, "0"},
			"filters together":     {one, &request{Warrant: "W-1", States: []aeev1.CaseState{pending}}, "3"},
			"past the last one":    {auditor, &request{PageToken: "99"}, ""},
		} {
			got := ""
			for more := true; more; {
				resp := must.Get(test.caller.ListCases(t.Context(), test.request))
				for _, c := range resp.GetCases() {
					got += fmt.Sprint(slices.Index(ids, c.GetId()))
				}
				test.request.PageToken, more = resp.GetNextPageToken(), resp.GetNextPageToken() != ""
			}
			wantEqual(t, name, got, test.want)
		}
		for _, r := range []*request{{PageToken: "x"}, states(0), states(pending, 99), {Warrant: "\x00"}, {Filer: "\x00"}, {SinceTime: &timestamppb.Timestamp{Nanos: -1}}} {
			wantReason(t, errOf(auditor.ListCases(t.Context(), r)), invalidRequest)
		}
	})
}

func TestLogPages(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		must.Get(w.filer().fetch(w.approved("W-1", w.enrol("UNIT-7"))))
		all, origin := w.entries(), w.trust().LogKeys()[0].Name()
		page := func(start uint64, size uint32) (leaves []string) {
			resp := must.Get(w.auditor().ListLogEntries(t.Context(), &aeev1.ListLogEntriesRequest{Origin: origin, StartIndex: start, PageSize: size}))
			for _, leaf := range resp.GetEntries() {
				leaves = append(leaves, string(leaf))
			}
			return leaves
		}
		if !slices.Equal(page(1, 2), all[1:3]) || !slices.Equal(page(3, 9), all[3:]) || page(4, 0) != nil || page(1<<64-1, 0) != nil {
			t.Error("a page differs from the log")
		}
		wantReason(t, errOf(w.auditor().ListLogEntries(t.Context(), &aeev1.ListLogEntriesRequest{Origin: "other"})), aeev1.OpenerReason_OPENER_REASON_UNKNOWN_LOG)
	})
}
