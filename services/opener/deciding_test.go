package opener_test

import (
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

const caseClosed = aeev1.OpenerReason_OPENER_REASON_CASE_CLOSED

func TestAnyApproverStopsACaseUntilItsRelease(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		subject, filer, approver, third := w.enrol("UNIT-7"), w.filer(), w.approver(), w.as("approver", "desk-3")
		byOwn, byOther, pending, released := w.approved("W-1", subject), w.approved("W-2", subject), filer.file("W-3", subject), w.approved("W-4", subject)

		// A denial never becomes a stop, whose entry the first release's auditors refuse.
		for _, err := range []error{approver.decide(byOwn, deny), third.decide(byOther, deny)} {
			if err == nil || !strings.Contains(err.Error(), "aee case stop") {
				t.Fatalf("got %v, want a hint to stop the case", err)
			}
		}
		wantReason(t, w.as("approver", "desk-1").stop(byOwn), aeev1.OpenerReason_OPENER_REASON_OWN_CASE)
		wantReason(t, errOf(approver.StopCase(t.Context(), &aeev1.StopCaseRequest{CaseId: byOwn, Reason: "\u200b"})), invalidRequest)

		for id, stopper := range map[string]staff{byOwn: approver, byOther: third, pending: third} {
			must.Succeed(t, stopper.stop(id))
			again := must.Get(stopper.StopCase(t.Context(), &aeev1.StopCaseRequest{CaseId: id, Reason: "another reason"}))
			wantEqual(t, "already stopped", again.GetAlreadyStopped(), true)
			decisions := must.Get(filer.get(id)).GetDecisions()
			wantEqual(t, "last verdict", decisions[len(decisions)-1].GetVerdict(), deny)
			wantEqual(t, "its reason", decisions[len(decisions)-1].GetReason(), "the warrant was quashed")
			wantEqual(t, "state", filer.state(id), aeev1.CaseState_CASE_STATE_DENIED)
			wantReason(t, errOf(filer.fetch(id)), caseClosed)
			wantReason(t, stopper.decide(id, approve), aeev1.OpenerReason_OPENER_REASON_ALREADY_DECIDED)
		}
		must.Get(filer.fetch(released))
		wantReason(t, approver.stop(released), caseClosed)

		w.wantLog("filing decision filing decision filing filing decision decision decision decision opening release")
		wantEqual(t, "the entry", *must.Get(merklelog.ParseEntry([]byte(w.entries()[7]))).Body.(*merklelog.Decision),
			merklelog.Decision{Approved: false, Comment: "the warrant was quashed"})
	})
}

// revoke restarts the opener with a list that names the certificates.
func (w *world) revoke(issuer *devpki.Authority, certificates ...*x509.Certificate) {
	w.openerConfig.CRLs = []string{saved(w.t, must.Get(issuer.CRL(certificates...)))}
	w.startOpener()
}

func TestARevokedApproversApprovalDoesNotOpen(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	subject, root := w.enrol("UNIT-7"), w.kit.OpenerStaff
	branch := must.Get(root.Intermediate("branch office"))
	brief := root.During(devpki.Validity{From: w.now(), Until: w.now().Add(time.Minute)})
	ids, approvers := map[string]string{}, map[string]*devpki.Identity{}
	for name, issuer := range map[string]*devpki.Authority{"leaf": brief, "branch": branch, "expired": brief} {
		ids[name], approvers[name] = w.filer().file(name, subject), must.Get(issuer.Staff("approver", name))
		must.Succeed(t, w.connect(w.opener.Addr(), approvers[name]).decide(ids[name], approve))
	}
	w.advance(time.Hour)
	w.revoke(root, approvers["leaf"].Chain[0], branch.Chain[0])

	for _, name := range []string{"leaf", "branch"} {
		wantReason(t, errOf(w.filer().fetch(ids[name])), aeev1.OpenerReason_OPENER_REASON_APPROVAL_REVOKED)
		wantEqual(t, "shown as revoked", must.Get(w.filer().get(ids[name])).GetDecisions()[0].GetCertificateRevoked(), true)
	}
	w.wantMetric(`openings_total{outcome="named"}`, 0)
	must.Succeed(t, errOf(w.filer().fetch(ids["expired"])))

	must.Succeed(t, w.as("approver", "leaf").decide(ids["leaf"], approve))
	must.Succeed(t, errOf(w.filer().fetch(ids["leaf"])))
	w.wantLog("filing decision filing decision filing decision opening release opening release")
}

// alias certifies a staff member's key again, under another domain.
func (w *world) alias(of staff, domain, role string) staff {
	ca, template := w.kit.OpenerStaff, *of.id.Chain[0]
	template.URIs = []*url.URL{{Scheme: "spiffe", Host: domain, Path: "/" + role + "/desk-1"}}
	der := must.Get(x509.CreateCertificate(rand.Reader, &template, ca.Chain[0], of.id.Key.Public(), ca.Key))
	return w.connect(w.opener.Addr(), &devpki.Identity{Chain: []*x509.Certificate{must.Get(x509.ParseCertificate(der))}, Key: of.id.Key})
}

func TestOneKeyIsOnePerson(t *testing.T) {
	t.Parallel()
	const sameKey = aeev1.OpenerReason_OPENER_REASON_SAME_KEY
	w := onSQLite(t)
	w.openerConfig.Approvals = 2
	filer, approver := w.start().filer(), w.approver()
	id := filer.file("W-1", w.enrol("UNIT-7"))
	wantReason(t, w.alias(filer, "court.example", "approver").decide(id, approve), sameKey)
	must.Succeed(t, approver.decide(id, approve))
	wantReason(t, w.alias(approver, "court.example", "approver").decide(id, approve), sameKey)
	must.Succeed(t, w.as("approver", "desk-3").decide(id, approve))
	wantReason(t, errOf(w.alias(approver, devpki.Domain, "investigator").fetch(id)), sameKey)
	w.wantLog("filing decision decision")
}

func TestApproversSeeOtherCasesOnTheToken(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		m, filer, next := w.join("UNIT-7", w.kit.Devices), w.filer(), w.as("approver", "desk-3")
		subject := subjectBy(m, 0, 0)
		denied := filer.file("W-1", subject)
		must.Succeed(t, w.approver().decide(denied, deny))
		unrelated := filer.file("W-1", w.enrol("UNIT-8"))
		for i := range 21 {
			filer.file(fmt.Sprint("flood ", i), subject)
		}
		other := w.as("investigator", "desk-5")
		id := other.file("W-2", subjectBy(m, 1, 1)) // another signature under the same token

		seen := must.Get(next.get(id))
		wantEqual(t, "in all", seen.GetRelatedCaseCount(), 22)
		wantEqual(t, "listed", len(seen.GetRelatedCases()), 20)
		wantEqual(t, "first", seen.GetRelatedCases()[0].GetId(), denied)
		wantEqual(t, "denied by", seen.GetRelatedCases()[0].GetDenial().GetApprover(), devpki.Domain+"/desk-2")
		wantEqual(t, "last", seen.GetRelatedCases()[19].GetWarrant(), "flood 20")
		for _, c := range []*aeev1.Case{must.Get(next.get(unrelated)), must.Get(other.get(id)), must.Get(w.auditor().get(id))} {
			wantEqual(t, "related cases shown", len(c.GetRelatedCases())+int(c.GetRelatedCaseCount()), 0)
		}
	})
}

func TestARepeatedMessageCountsOnce(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	m := w.join("UNIT-7", w.kit.Devices)
	subject, signedAgain := subjectBy(m, 3, 20), subjectBy(m, 3, 20)
	subject.EventMessages = slices.Concat(subject.GetEventMessages(), subject.GetEventMessages(), signedAgain.GetEventMessages())
	filed := must.Get(w.filer().FileCase(t.Context(), w.filer().filing("W-1", subject)))
	wantEqual(t, "messages", filed.GetCase().GetSubject().GetEventMessageCount(), 3)
	wantEqual(t, "repeats", filed.GetRepeatedMessageCount(), 6)
	must.Succeed(t, w.approver().decide(filed.GetCase().GetId(), approve))
	wantEqual(t, "attached", len(must.Get(evidence.Parse(must.Get(w.filer().fetch(filed.GetCase().GetId())))).EventMessages), 3)
}

func TestAReviewHasAllThatWasFiledAndNoSingleKeySalt(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	subject := w.enrol("UNIT-7")
	id := w.approved("W-1", subject)
	salt := must.Get(evidence.Parse(must.Get(w.filer().fetch(id)))).Log.Salt
	for _, reader := range []staff{w.approver(), w.filer()} {
		review := must.Get(reader.review(id))
		wantEqual(t, "the subject", proto.Equal(review.GetSubject(), subject), true)
		wantEqual(t, "holds the salt", strings.Contains(string(must.Get(proto.Marshal(review))), string(salt[:])), false)
	}
	auditingInvestigator := w.connect(w.opener.Addr(), must.Get(w.kit.OpenerStaff.Issue(&x509.Certificate{
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
		URIs: []*url.URL{
			{Scheme: "spiffe", Host: devpki.Domain, Path: "/investigator/desk-5"},
			{Scheme: "spiffe", Host: devpki.Domain, Path: "/auditor/desk-5"},
		},
	})))
	wantReason(t, errOf(auditingInvestigator.review(id)), aeev1.OpenerReason_OPENER_REASON_UNKNOWN_CASE)
}
