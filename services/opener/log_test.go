package opener_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/services/opener"
)

const logDamaged = aeev1.OpenerReason_OPENER_REASON_LOG_DAMAGED

// backUp returns a function that takes the opener's database back to now.
func (w *world) backUp() (restore func()) {
	tables := []string{"logs", "log_entries", "log_hashes", "cases", "subjects", "decisions", "releases", "filer_keys", "approver_certificates"}
	var save, load []string
	for _, table := range tables {
		save = append(save, "CREATE TABLE saved_"+table+" AS SELECT * FROM "+table)
		load = slices.Concat([]string{"DELETE FROM " + table}, load, []string{"INSERT INTO " + table + " SELECT * FROM saved_" + table})
	}
	w.sql(w.openerConfig.Database, save...)
	return func() { w.sql(w.openerConfig.Database, load...) }
}

func (w *world) restartLog(checkpoint []byte, reason string) (opener.Restarted, error) {
	return opener.RestartLog(w.t.Context(), opener.Restart{
		Database: w.openerConfig.Database, LogKey: w.openerConfig.LogKey, Checkpoint: checkpoint, Reason: reason, Now: w.now,
	})
}

func (w *world) firstAudit() *audit.Report { return must.Get(w.audit(merklelog.Checkpoint{})) }

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func TestTheAuditorSeesAFalseHistory(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		subject, cases := w.enrol("UNIT-7"), w.openerConfig.Database
		w.approved("W-1", subject)
		restore := w.backUp()

		w.sql(cases, "UPDATE log_entries SET entry = (SELECT entry FROM saved_log_entries WHERE position = 0) WHERE position = 1")
		wantError(t, errOf(w.audit(merklelog.Checkpoint{})), audit.ErrChanged)
		restore()
		w.sql(cases, "DELETE FROM log_entries WHERE position = 0")
		wantError(t, errOf(w.audit(merklelog.Checkpoint{})), audit.ErrDropped)
		restore()

		w.approved("W-2", subject)
		seen := w.firstAudit().Head
		restore()
		w.startOpener()
		wantError(t, errOf(w.audit(seen)), audit.ErrDropped)
		w.approved("W-3", subject)
		wantError(t, errOf(w.audit(seen)), audit.ErrForked)
	})
}

func TestTheAuditorSeesAnApprovalMadeInTheDatabase(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		id := w.filer().file("W-1", w.enrol("UNIT-7"))
		w.sql(w.openerConfig.Database, "UPDATE cases SET state = 'approved'")
		wantReason(t, errOf(w.filer().fetch(id)), aeev1.OpenerReason_OPENER_REASON_CASE_PENDING)
		w.wantLog("filing")

		w.sql(w.openerConfig.Database, "INSERT INTO decisions SELECT number, 'nobody.example/desk-0', 0, TRUE, '', filed_at FROM cases")
		must.Get(w.filer().fetch(id))
		if findings := w.firstAudit().Findings; len(findings) != 1 || !strings.Contains(findings[0].Text, "0 of 1 approvals") {
			t.Fatalf("the audit found %v", findings)
		}
	})
}

// refuse makes the database fail every insert that meets a condition.
func (w *world) refuse(table, condition string) (mend func()) {
	cases := w.openerConfig.Database
	if database.DialectOf(cases) == database.Postgres {
		w.sql(cases, "ALTER TABLE "+table+" ADD CONSTRAINT refusal CHECK (NOT "+condition+") NOT VALID")
		return func() { w.sql(cases, "ALTER TABLE "+table+" DROP CONSTRAINT refusal") }
	}
	w.sql(cases, "CREATE TRIGGER refusal BEFORE INSERT ON "+table+" WHEN NEW."+condition+" BEGIN SELECT RAISE(ABORT, 'refused'); END")
	return func() { w.sql(cases, "DROP TRIGGER refusal") }
}

func TestNothingHappensWithoutItsEntry(t *testing.T) {
	const internal = aeev1.ErrorReason_ERROR_REASON_INTERNAL
	eachDatabase(t, func(t *testing.T, w *world) {
		subject, filer := w.enrol("UNIT-7"), w.filer()
		pending, approved := filer.file("W-1", subject), w.approved("W-2", subject)

		mend := w.refuse("log_entries", "position >= 3")
		wantReason(t, errOf(filer.FileCase(t.Context(), filer.filing("W-3", subject))), internal)
		wantReason(t, w.approver().decide(pending, approve), internal)
		wantReason(t, filer.withdraw(pending), internal)
		wantReason(t, errOf(filer.fetch(approved)), internal)
		wantEqual(t, "cases", len(must.Get(filer.ListCases(t.Context(), &aeev1.ListCasesRequest{})).GetCases()), 2)
		wantEqual(t, "state", filer.state(pending), aeev1.CaseState_CASE_STATE_PENDING)
		mend()

		mend = w.refuse("log_entries", "position >= 4") // the opening goes in, the release does not
		wantReason(t, errOf(filer.fetch(approved)), internal)
		wantEqual(t, "state", filer.state(approved), aeev1.CaseState_CASE_STATE_APPROVED)
		mend()
		wantEqual(t, "the evidence's entry", w.judged(must.Get(filer.fetch(approved))).Opening.Index, 4)
		w.wantLog("filing filing decision opening opening release")
	})
}

func TestAReplicaStopsWhenItsDatabaseGoesBack(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		subject := w.enrol("UNIT-7")
		id := w.approved("W-1", subject)
		restore := w.backUp()
		must.Succeed(t, w.filer().withdraw(id))
		restore()
		wantReason(t, errOf(w.filer().fetch(id)), logDamaged)

		// A replica that never saw the withdrawal makes the log as long again.
		w.connect(w.replica().Addr(), must.Get(w.kit.OpenerStaff.Staff("investigator", "desk-1"))).file("W-2", subject)
		wantReason(t, errOf(w.filer().fetch(id)), logDamaged)
		wantReason(t, errOf(w.audit(merklelog.Checkpoint{})), logDamaged)
	})
}

func TestARolledBackLogStartsAnew(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		subject := w.enrol("UNIT-7")
		kept := w.approved("W-1", subject)
		keptFile := must.Get(w.filer().fetch(kept))
		revived := w.approved("W-2", subject)
		restore := w.backUp()
		must.Succeed(t, w.filer().withdraw(revived))
		lostFile := must.Get(w.filer().fetch(w.approved("W-3", subject)))
		last := w.firstAudit()
		restore()

		origin := last.Head.Origin + "/restart-1"
		wantEqual(t, "restart", must.Get(w.restartLog(last.Signed, "disk lost")), opener.Restarted{Origin: origin, Lapsed: 1})
		wantEqual(t, "repeat", must.Get(w.restartLog(last.Signed, "disk lost")), opener.Restarted{Origin: origin, Repeated: true})
		if _, err := w.restartLog(last.Signed, "another disk lost"); err == nil {
			t.Error("a second restart cited a replaced log")
		}

		wantReason(t, errOf(w.filer().fetch(revived)), aeev1.OpenerReason_OPENER_REASON_CASE_EXPIRED)
		wantEqual(t, "surviving evidence", string(must.Get(w.filer().fetch(kept))), string(keptFile))
		wantEqual(t, "lost evidence's log", w.judged(lostFile).Opening.Origin, last.Head.Origin)
		wantEqual(t, "new evidence's log", w.judged(must.Get(w.filer().fetch(w.approved("W-2", subject)))).Opening.Origin, origin)

		report := must.Get(w.audit(last.Head))
		if f := report.Findings; len(f) != 1 || !f[0].New || !strings.Contains(f[0].Text, "at least 5 are lost") || !strings.Contains(f[0].Text, "disk lost") {
			t.Fatalf("the audit found %v", f)
		}
		wantEqual(t, "names released", report.Counts.NamesReleased, 2)
		wantEqual(t, "cases lapsed", report.Counts.CasesLapsed, 1)
		wantEqual(t, "new at the next audit", must.Get(w.audit(report.Head)).Findings[0].New, false)

		// The same backup again, which loses the restart too.
		restore()
		wantEqual(t, "origin", must.Get(w.restartLog(report.Signed, "again")).Origin, last.Head.Origin+"/restart-2")
		if f := must.Get(w.audit(report.Head)).Findings; len(f) != 1 || !f[0].New {
			t.Fatalf("the audit found %v", f)
		}
	})
}

func TestARestartCitesOnlyItsOwnLog(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	own := w.firstAudit()
	forged := must.Get(must.Get(merklelog.GenerateKey(own.Head.Origin)).Sign(own.Head))
	for _, err := range []error{errOf(w.restartLog(forged, "why")), errOf(w.restartLog(nil, "why")), errOf(w.restartLog(own.Signed, " "))} {
		if err == nil {
			t.Error("the log was restarted")
		}
	}
	wantEqual(t, "head", w.firstAudit().Head, own.Head)
}
