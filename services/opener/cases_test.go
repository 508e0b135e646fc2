package opener_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

func TestACaseNamesItsSigner(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		w.enrol("BYSTANDER-1")
		filer := w.filer()
		id := filer.file("W-1", w.enrol("UNIT-7"))
		wantReason(t, errOf(filer.fetch(id)), aeev1.OpenerReason_OPENER_REASON_CASE_PENDING)
		w.advance(time.Minute)
		must.Succeed(t, w.approver().decide(id, approve))
		wantEqual(t, "state", filer.state(id), aeev1.CaseState_CASE_STATE_APPROVED)
		w.wantMetric(`openings_total{outcome="named"}`, 0)

		found := w.judged(must.Get(filer.fetch(id)))
		wantEqual(t, "vehicle", found.Vehicle.String(), "UNIT-7")
		wantEqual(t, "messages", len(found.EventMessages), 3)
		wantEqual(t, "case", found.Opening.Case, id)
		wantEqual(t, "warrant", found.Opening.Warrant, "W-1")
		wantEqual(t, "filer", found.Opening.Filer, devpki.Domain+"/desk-1")
		wantEqual(t, "approvals", len(found.Opening.Approvals), 1)
		wantEqual(t, "approver", found.Opening.Approvals[0].Approver, devpki.Domain+"/desk-2")
		wantEqual(t, "approved at", found.Opening.Approvals[0].Time.Unix(), w.now().Unix())
		wantEqual(t, "state", filer.state(id), aeev1.CaseState_CASE_STATE_RELEASED)
		w.wantMetric(`openings_total{outcome="named"}`, 1)
		w.wantLog("filing decision opening release")
	})
}

func TestEveryCallIsSafeToRetry(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		subject := w.enrol("UNIT-7")
		first := must.Get(w.filer().FileCase(t.Context(), w.filer().filing("W-1", subject)))
		id := first.GetCase().GetId()
		wantEqual(t, "already filed", first.GetAlreadyFiled(), false)
		must.Succeed(t, w.approver().decide(id, approve))
		file := must.Get(w.filer().fetch(id))

		w.advance(time.Hour)
		w.startOpener()
		again := must.Get(w.filer().FileCase(t.Context(), w.filer().filing("W-1", subject)))
		wantEqual(t, "already filed", again.GetAlreadyFiled(), true)
		wantEqual(t, "ID", again.GetCase().GetId(), id)
		wantEqual(t, "expiry", again.GetCase().GetExpireTime().AsTime(), first.GetCase().GetExpireTime().AsTime())
		must.Succeed(t, w.approver().decide(id, approve))
		other := w.filer().file("W-2", subject)
		must.Succeed(t, w.filer().withdraw(other))
		must.Succeed(t, w.filer().withdraw(other))
		if !bytes.Equal(must.Get(w.filer().fetch(id)), file) {
			t.Error("a second fetch gave other bytes")
		}
		w.wantMetric(`openings_total{outcome="named"}`, 0)
		w.wantLog("filing decision opening release filing withdrawal")

		if w.as("investigator", "desk-3").file("W-1", subject) == id {
			t.Error("another investigator was given the case")
		}
	})
}

func TestOnePersonCountsOnce(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		w.openerConfig.Approvals = 2
		w.startOpener()
		id := w.filer().file("W-1", w.enrol("UNIT-7"))
		for _, name := range []string{"desk-1", "DESK-1"} {
			wantReason(t, w.as("approver", name).decide(id, approve), aeev1.OpenerReason_OPENER_REASON_OWN_CASE)
		}
		for _, name := range []string{"desk-2", "desk-2", "Desk-2"} {
			must.Succeed(t, w.as("approver", name).decide(id, approve))
		}
		wantReason(t, w.approver().decide(id, deny), aeev1.OpenerReason_OPENER_REASON_ALREADY_DECIDED)

		// A case keeps the setting that it was filed under.
		w.openerConfig.Approvals = 1
		w.startOpener()
		wantReason(t, errOf(w.filer().fetch(id)), aeev1.OpenerReason_OPENER_REASON_CASE_PENDING)
		must.Succeed(t, w.as("approver", "desk-3").decide(id, approve))
		wantReason(t, w.as("approver", "desk-4").decide(id, deny), aeev1.OpenerReason_OPENER_REASON_CASE_CLOSED)
		wantEqual(t, "approvals", len(w.judged(must.Get(w.filer().fetch(id))).Opening.Approvals), 2)
		w.wantLog("filing decision decision opening release")
	})
}

func TestAnEndedCaseGivesNothing(t *testing.T) {
	const closed, expired = aeev1.OpenerReason_OPENER_REASON_CASE_CLOSED, aeev1.OpenerReason_OPENER_REASON_CASE_EXPIRED
	eachDatabase(t, func(t *testing.T, w *world) {
		subject, filer, third := w.enrol("UNIT-7"), w.filer(), w.as("approver", "desk-3")
		denied, waiting := filer.file("W-1", subject), filer.file("W-2", subject)
		withdrawn, unfetched, released := w.approved("W-3", subject), w.approved("W-4", subject), w.approved("W-5", subject)
		must.Succeed(t, w.approver().decide(denied, deny))
		must.Succeed(t, filer.withdraw(withdrawn))
		for _, id := range []string{denied, withdrawn} {
			wantReason(t, third.decide(id, approve), closed)
			wantReason(t, errOf(filer.fetch(id)), closed)
		}
		wantReason(t, filer.withdraw(denied), closed)
		wantEqual(t, "refiled after a denial", filer.file("W-1", subject), denied)

		w.advance(term - time.Second)
		must.Get(filer.fetch(released))
		wantReason(t, filer.withdraw(released), closed)
		wantEqual(t, "a second before expiry", filer.state(waiting), aeev1.CaseState_CASE_STATE_PENDING)

		w.advance(time.Second)
		for _, id := range []string{waiting, unfetched} {
			wantEqual(t, "at expiry", filer.state(id), aeev1.CaseState_CASE_STATE_LAPSED)
			wantReason(t, third.decide(id, approve), expired)
			wantReason(t, errOf(filer.fetch(id)), expired)
			wantReason(t, filer.withdraw(id), expired)
		}
		wantEqual(t, "released at expiry", filer.state(released), aeev1.CaseState_CASE_STATE_RELEASED)
		wantReason(t, errOf(filer.fetch(released)), expired)

		w.wantMetric(`openings_total{outcome="named"}`, 1)
		counts := must.Get(w.audit(merklelog.Checkpoint{})).Counts
		wantEqual(t, "filed, denied, withdrawn, lapsed, released",
			[5]int{counts.CasesFiled, counts.CasesDenied, counts.CasesWithdrawn, counts.CasesLapsed, counts.NamesReleased}, [5]int{5, 1, 1, 2, 1})
	})
}

func TestOnlyTheFilerLearnsTheVehicle(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		subject := w.enrol("UNIT-7")
		id := w.approved("W-1", subject)
		file := must.Get(w.filer().fetch(id))

		other := w.as("investigator", "desk-3")
		for _, err := range []error{errOf(other.get(id)), errOf(other.fetch(id)), other.withdraw(id), errOf(other.get("NO\x00CASE"))} {
			wantReason(t, err, aeev1.OpenerReason_OPENER_REASON_UNKNOWN_CASE)
		}

		token, salt := w.judged(file).Token, must.Get(evidence.Parse(file)).Log.Salt
		approverSees := must.Get(w.approver().get(id))
		if !bytes.Equal(approverSees.GetSubject().GetToken(), token[:]) || strings.Contains(protojson.Format(approverSees), "UNIT-7") {
			t.Errorf("an approver must see the token and no vehicle: %v", approverSees)
		}
		_, metrics := w.ops("/metrics")
		for where, shown := range map[string]string{
			"the auditor's case": protojson.Format(must.Get(w.auditor().get(id))),
			"the auditor's list": protojson.Format(must.Get(w.auditor().ListCases(t.Context(), &aeev1.ListCasesRequest{}))),
			"the audit log":      strings.Join(w.entries(), "\n"),
			"the service's log":  w.logs.String(),
			"the metrics":        metrics,
		} {
			for _, secret := range [][]byte{[]byte("UNIT-7"), token[:], salt[:], subject.GetEvent(), subject.GetSignature()} {
				for _, spelling := range []string{string(secret), hex.EncodeToString(secret), base64.StdEncoding.EncodeToString(secret)} {
					if strings.Contains(shown, spelling) {
						t.Errorf("%s shows %q", where, spelling)
					}
				}
			}
		}
	})
}

func TestTheLogDoesNotLinkCases(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	subject := w.enrol("UNIT-7")
	opening := func(warrant string) *merklelog.Opening {
		file := must.Get(evidence.Parse(must.Get(w.filer().fetch(w.approved(warrant, subject)))))
		return must.Get(merklelog.ParseEntry([]byte(file.Log.Entry))).Body.(*merklelog.Opening)
	}
	if a, b := opening("W-1"), opening("W-2"); a.Subject == b.Subject || a.Vehicle == b.Vehicle {
		t.Error("two openings of one signature share a commitment")
	}
}

func TestMetricsFollowTheCases(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		w.wantMetric(`cases{state="pending"}`, 0)
		subject := w.enrol("UNIT-7")
		w.filer().file("W-1", subject)
		w.advance(time.Hour)
		w.filer().file("W-2", subject)
		w.approved("W-3", subject)
		w.advance(time.Minute)
		w.startIssuer()
		w.wantMetric(`cases{state="pending"}`, 2)
		w.wantMetric(`cases{state="approved"}`, 1)
		w.wantMetric(`oldest_case_age_seconds{state="pending"}`, 3660)
		w.wantMetric(`oldest_case_age_seconds{state="approved"}`, 60)
		w.wantMetric(`log_entries`, 4)
		w.wantMetric(`registry_lag_seconds`, 0)

		must.Succeed(t, w.issuer.Close())
		w.advance(term - time.Hour)
		w.wantMetric(`cases{state="pending"}`, 1)
		w.wantMetric(`registry_lag_seconds`, (term - time.Hour).Seconds())
		w.wantMetric(`registry_up`, 1)
	})
}
