package opener_test

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/devquorum"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/services/opener"
)

const (
	unknownOrder   = aeev1.OpenerReason_OPENER_REASON_UNKNOWN_ORDER
	unknownTrustee = aeev1.OpenerReason_OPENER_REASON_UNKNOWN_TRUSTEE
	badShare       = aeev1.OpenerReason_OPENER_REASON_BAD_SHARE
)

func wantText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Fatalf("no %q in: %s", part, got)
		}
	}
}

func (w *world) storedShares() (n int) {
	db := must.Get(database.Open(w.t.Context(), database.Config{URL: w.openerConfig.Database}))
	defer db.Close()
	must.Succeed(w.t, db.QueryRowContext(w.t.Context(), "SELECT count(share) FROM answers").Scan(&n))
	return n
}

func TestAQuorumOpensWithNoKeyAtTheOpener(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		w.openerConfig.OpenerKeys = nil
		all := w.split(2, "a", "b", "c", "d")
		a, b, c, d, filer := all[0], all[1], all[2], all[3], w.filer()
		id := filer.file("W-1", w.enrol("UNIT-7"))
		must.Succeed(t, w.sign(w.judge("bench-1"), id))
		wantEqual(t, "orders before the first fetch", len(a.orders()), 0)
		wantReason(t, a.withhold(&aeev1.Order{Id: must.Get(filer.get(id)).GetQuorum().GetOrderId()}, "why"), unknownOrder)

		wantReason(t, errOf(filer.fetch(id)), awaiting)
		w.wantMetric("orders_waiting", 1)
		o := a.orders()[0]
		wantEqual(t, "the filing", string(o.GetFiling().GetEntry()), w.entries()[0])
		wantEqual(t, "messages sent to a trustee", len(o.GetSubject().GetEventMessages()), 0)
		spoilt := a.share(o)
		spoilt[len(spoilt)-1]++
		for _, share := range [][]byte{spoilt, b.share(o), nil} {
			wantReason(t, a.submit(o, share), badShare)
		}
		must.Succeed(t, b.withhold(o, "over the daily limit"))
		must.Succeed(t, d.submit(o, d.share(o)))
		must.Succeed(t, d.withhold(o, "too late")) // a share is not taken back
		wantEqual(t, "orders after a share", len(d.orders()), 0)
		w.wantMetric(fmt.Sprintf(`shares_total{outcome="bad",trustee=%q}`, a.name()), 3)

		err := errOf(filer.fetch(id))
		wantReason(t, err, awaiting)
		wantText(t, err.Error(), "1 of 2 shares", "/a sent a bad share", "/b withholds its share (over the daily limit)", "/c has not answered", "/d has given")
		var kinds []string
		for _, answer := range must.Get(filer.get(id)).GetQuorum().GetAnswers() {
			kinds = append(kinds, strings.TrimPrefix(answer.GetKind().String(), "TRUSTEE_ANSWER_KIND_"))
		}
		wantEqual(t, "answers", strings.Join(kinds, " "), "BAD_SHARE WITHHELD NONE SHARE")

		c.answerAll()
		b.answerAll()
		file := must.Get(filer.fetch(id))
		found := w.judged(file)
		wantEqual(t, "vehicle", found.Vehicle.String(), "UNIT-7")
		wantEqual(t, "trustees", [2]aee.Trustee(found.Trustees), [2]aee.Trustee{b.Share.Trustee(), c.Share.Trustee()})
		wantEqual(t, "a second fetch", string(must.Get(filer.fetch(id))), string(file))
		wantEqual(t, "shares kept", w.storedShares(), 0)
		w.wantLog("filing decision opening release")

		vehicleSalt := must.Get(evidence.Parse(file)).Log.Salt
		for _, given := range []proto.Message{o, must.Get(w.judge("bench-1").review(id))} {
			wantEqual(t, "holds the vehicle's salt", bytes.Contains(must.Get(proto.Marshal(given)), vehicleSalt[:]), false)
		}
	})
}

func TestAnOrderEndsWithItsCase(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		a, subject := w.split(2, "a", "b")[0], w.enrol("UNIT-7")
		for name, end := range map[string]func(id string){
			"stopped":   func(id string) { must.Succeed(t, w.approver().stop(id)) },
			"withdrawn": func(id string) { must.Succeed(t, w.filer().withdraw(id)) },
			"expired":   func(string) { w.advance(term); must.Succeed(t, a.submitCosignature(a.cosigned())) },
			"restarted": func(string) { must.Get(w.restartLog(a.cosigned(), "a drill")) },
		} {
			id := w.ordered(name, subject)
			o := a.orders()[0]
			a.answerAll()
			wantEqual(t, "shares kept", w.storedShares(), 1)
			end(id)
			wantEqual(t, "shares kept once "+name, w.storedShares(), 0)
			wantReason(t, a.submit(o, a.share(o)), unknownOrder)
			w.wantMetric("orders_waiting", 0)
		}
	})
}

func TestOnlyAnApprovalThatTrusteesWouldCountIsTaken(t *testing.T) {
	t.Parallel()
	const badApproval = aeev1.OpenerReason_OPENER_REASON_BAD_APPROVAL
	w := onSQLite(t).start()
	subject := w.enrol("UNIT-7")
	single := w.filer().file("W-0", subject)
	a := w.split(2, "a", "b")[0]
	id, other, judge := w.filer().file("W-1", subject), w.filer().file("W-2", subject), w.judge("bench-1")
	signed := func(signer staff, id string, at time.Time) *aeev1.SignedApproval {
		filing := must.Get(judge.review(id)).GetFiling()
		s := must.Get(must.Get(order.Parse(filing.GetOrigin(), filing.GetEntry())).Approve(signer.id.Key, signer.id.TLS().Certificate, at))
		return &aeev1.SignedApproval{Chain: s.Chain, SignTime: timestamppb.New(s.Time), Signature: s.Signature}
	}
	send := func(id string, approval *aeev1.SignedApproval) error {
		return errOf(judge.DecideCase(t.Context(), &aeev1.DecideCaseRequest{CaseId: id, Verdict: approve, Approval: approval}))
	}
	for _, approval := range []*aeev1.SignedApproval{
		nil, {}, signed(judge, other, w.now()), signed(w.judge("bench-2"), id, w.now()),
		signed(judge, id, w.now().Add(-6*time.Minute)), signed(judge, id, w.now().Add(term+time.Second)),
	} {
		wantReason(t, send(id, approval), badApproval)
	}
	wantReason(t, send(single, signed(judge, id, w.now())), badApproval)
	wantReason(t, w.sign(w.approver(), id), badApproval) // the opener's own staff root does not count
	wantEqual(t, "a filing for the filer", must.Get(w.filer().review(id)).GetFiling(), nil)

	brief := must.Get(w.court.During(devpki.Validity{From: w.now(), Until: w.now().Add(time.Minute)}).Staff("approver", "bench-1"))
	must.Succeed(t, w.sign(w.connect(w.opener.Addr(), brief), id))
	w.advance(time.Hour)
	wantReason(t, errOf(w.filer().fetch(id)), aeev1.OpenerReason_OPENER_REASON_APPROVAL_STALE)
	wantEqual(t, "orders", len(a.orders()), 0)
	must.Succeed(t, w.sign(judge, id))
	wantReason(t, errOf(w.filer().fetch(id)), awaiting)
	wantEqual(t, "signed at", a.orders()[0].GetApprovals()[0].GetSignTime().AsTime(), w.now())

	w.revoke(w.court, judge.id.Chain[0])
	wantReason(t, errOf(w.filer().fetch(id)), aeev1.OpenerReason_OPENER_REASON_APPROVAL_REVOKED)
	wantEqual(t, "orders", len(a.orders()), 0)
	w.wantLog("filing filing filing decision")
}

func TestCasesFromBeforeASplitFinish(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	subject := w.enrol("UNIT-7")
	approved, pending, late := w.approved("W-1", subject), w.filer().file("W-2", subject), w.approved("W-3", subject)
	trustees := w.split(3, "a", "b", "c")
	wantText(t, w.logs.String(), "is still needed", "single_key_cases=3")
	after := w.ordered("W-4", subject) // though the opener still holds the key

	must.Succeed(t, w.sign(w.judge("bench-1"), pending))
	for _, id := range []string{approved, pending} {
		wantEqual(t, "opened without trustees", w.judged(must.Get(w.filer().fetch(id))).WithoutTrustees, true)
	}
	w.wantMetric("split_key_cases", 1)

	w.openerConfig.OpenerKeys = nil
	w.startOpener()
	wantText(t, w.logs.String(), "cannot be opened without the key")
	wantText(t, errOf(w.filer().fetch(late)).Error(), "file a new case for the trustees")
	for _, trustee := range trustees {
		trustee.answerAll()
	}
	wantEqual(t, "trustees", len(w.judged(must.Get(w.filer().fetch(after))).Trustees), 3)
}

func TestOldAndNewSharesDoNotMix(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	old := w.split(2, "a", "b", "dropped")
	id := w.ordered("W-1", w.enrol("UNIT-7"))
	old[0].answerAll()

	renewed := w.split(2, "a", "b", "c")
	o := renewed[0].orders()[0]
	wantEqual(t, "quorum", aee.QuorumID(o.GetQuorumId()), renewed[0].Share.Quorum().ID())
	wantReason(t, old[1].submit(o, old[1].share(o)), badShare)
	wantReason(t, old[2].submit(o, old[2].share(o)), unknownTrustee)
	wantEqual(t, "orders of a dropped trustee", len(old[2].orders()), 0)
	must.Succeed(t, old[2].submitCosignature(old[2].cosigned()))
	renewed[2].answerAll()
	wantReason(t, errOf(w.filer().fetch(id)), awaiting)
	renewed[0].answerAll()
	wantEqual(t, "quorum", w.judged(must.Get(w.filer().fetch(id))).Quorum.ID(), renewed[0].Share.Quorum().ID())
}

func TestBothKindsOfGroupSideBySide(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	before := w.enrol("UNIT-7")
	quorum, dealt, err := devquorum.Generate(2, people([]string{"a", "b"})...)
	must.Succeed(t, err)
	issuerKey, schedule := aee.GenerateIssuerKey(), w.kit.Group.Schedule()
	schedule.Start = groupStart.Add(week)
	appendFile(t, w.kit.Path("trust/group.pem"), aee.MarshalPEM(must.Get(aee.NewGroup(schedule, issuerKey.Public(), quorum.OpenerKey()))))
	w.issuerConfig.IssuerKeys = append(w.issuerConfig.IssuerKeys, saved(t, aee.MarshalPEM(issuerKey)))
	w.advance(week)
	w.startIssuer()
	trustees := w.seat(quorum, dealt)

	single, joint := w.approved("W-1", before), w.ordered("W-2", w.enrol("UNIT-8"))
	for _, trustee := range trustees {
		trustee.answerAll()
	}
	wantText(t, string(must.Get(w.filer().fetch(single))), `"aee-evidence/1"`, "UNIT-7")
	wantText(t, string(must.Get(w.filer().fetch(joint))), `"aee-evidence/2"`, "UNIT-8")
}

func TestOrdersComeInPages(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	a, subject := w.split(2, "a", "b")[0], subjectBy(w.join("UNIT-7", w.kit.Devices), 0, 0)
	filer, judge := w.filer(), w.judge("bench-1")
	var want, got []string
	for i := range 33 {
		want = append(want, filer.file(fmt.Sprint("W-", i), subject))
		must.Succeed(t, w.sign(judge, want[i]))
		wantReason(t, errOf(filer.fetch(want[i])), awaiting)
	}
	wantEqual(t, "first page", len(must.Get(a.client().ListOrders(t.Context(), &aeev1.ListOrdersRequest{})).GetOrders()), 32)
	for _, o := range a.orders() {
		got = append(got, o.GetCaseId())
	}
	wantEqual(t, "orders", fmt.Sprint(got), fmt.Sprint(want))
}

func TestAHalfSetUpQuorumIsRefused(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	subject := w.enrol("UNIT-7")
	w.split(2, "a", "b")
	path := func(name string) string { return w.kit.Path("trust/" + name) }
	start := func() string { return fmt.Sprint(errOf(opener.Start(t.Context(), w.openerConfig))) }

	// Else the key, which is still there, would open new cases alone.
	must.Succeed(t, os.Rename(path("quorums.pem"), path("quorums.pem.txt")))
	wantText(t, start(), "quorums.pem.txt")
	w.wantMetric("trust_directory_ok", 0)
	wantEqual(t, "for a quorum", must.Get(w.filer().get(w.filer().file("W-1", subject))).GetQuorum() != nil, true)
	must.Succeed(t, os.Rename(path("quorums.pem.txt"), path("quorums.pem")))
	w.wantMetric("trust_directory_ok", 1)

	must.Succeed(t, os.Remove(path("approver-roots.pem")))
	wantText(t, start(), "no approver-roots.pem")
	wantReason(t, errOf(w.filer().FileCase(t.Context(), w.filer().filing("W-2", subject))), aeev1.OpenerReason_OPENER_REASON_UNKNOWN_GROUP)

	generated := w.quorumPosingAsGenerated(2, "a", "b")
	must.Succeed(t, os.WriteFile(path("approver-roots.pem"), devpki.PEM(w.court.Root()), 0o600))
	must.Succeed(t, os.WriteFile(path("quorums.pem"), generated.MarshalPEM(), 0o600))
	wantText(t, start(), "no file may hold it")
}

// quorumPosingAsGenerated returns a quorum on the kit's key which claims that no file ever held it.
func (w *world) quorumPosingAsGenerated(threshold int, names ...string) *aee.Quorum {
	quorum, _, err := devquorum.Split(w.kit.OpenerKey, threshold, people(names)...)
	must.Succeed(w.t, err)
	encoding := quorum.Bytes()
	encoding[1] = 0
	return must.Get(aee.ParseQuorum(encoding))
}
