package opener_test

import (
	"os"
	"strings"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/services/issuer"
)

func TestAnEditedRowNamesNobody(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		w.enrol("BYSTANDER-1")
		filer, id := w.filer(), w.approved("W-1", w.enrol("UNIT-7"))
		registry, log := w.issuerConfig.Database, "filing decision"
		for _, edit := range []struct{ table, column, value string }{
			{"credentials", "vehicle", "'BYSTANDER-1'"},
			{"credentials", "exponent", "(SELECT exponent FROM saved WHERE vehicle = 'BYSTANDER-1')"},
			{"credentials", "exponent", "substr(exponent, 1, 31)"},
			{"member_keys", "join_request", "(SELECT join_request FROM saved WHERE vehicle = 'BYSTANDER-1')"},
			{"enrolments", "signature", "(SELECT signature FROM saved WHERE vehicle = 'BYSTANDER-1')"},
			{"enrolments", "chain_digest", "(SELECT chain_digest FROM saved WHERE vehicle = 'BYSTANDER-1')"},
			{"enrolments", "signed_at", "-1"},
			{"enrolments", "signed_last", "signed_last + 1"},
		} {
			w.sql(registry, "CREATE TABLE saved AS SELECT * FROM "+edit.table,
				"UPDATE "+edit.table+" SET "+edit.column+" = "+edit.value+" WHERE vehicle = 'UNIT-7'")
			err := errOf(filer.fetch(id))
			wantReason(t, err, aeev1.OpenerReason_OPENER_REASON_REGISTRATION_INVALID)
			if told := err.Error() + w.logs.String(); strings.Contains(told, "BYSTANDER") || strings.Contains(told, "UNIT-7") {
				t.Fatalf("after an edit of %s, a vehicle is named in: %s", edit.column, told)
			}
			w.sql(registry, "DELETE FROM "+edit.table, "INSERT INTO "+edit.table+" SELECT * FROM saved", "DROP TABLE saved")
			log += " failure"
		}
		wantEqual(t, "failure", must.Get(filer.get(id)).GetFailure(), aeev1.OpeningFailure_OPENING_FAILURE_REGISTRATION_INVALID)
		w.wantMetric("registration_alarms", 1)

		wantEqual(t, "vehicle", w.judged(must.Get(filer.fetch(id))).Vehicle.String(), "UNIT-7")
		wantEqual(t, "failure", must.Get(filer.get(id)).GetFailure(), aeev1.OpeningFailure_OPENING_FAILURE_UNSPECIFIED)
		w.wantMetric("registration_alarms", 0)
		w.wantLog(log + " opening release")
	})
}

func TestARowIsMissingOnlyOnceTheTableHasCaughtUp(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		subject, filer := w.enrol("UNIT-7"), w.filer()
		id, abandoned := w.approved("W-1", subject), w.approved("W-2", subject)
		w.sql(w.issuerConfig.Database, "CREATE TABLE saved AS SELECT * FROM credentials", "DELETE FROM credentials")
		wantReason(t, errOf(filer.fetch(id)), aeev1.OpenerReason_OPENER_REASON_REPLICA_LAGGING)
		w.wantMetric("registration_alarms", 0)

		w.advance(time.Second)
		w.startIssuer()
		wantReason(t, errOf(filer.fetch(id)), aeev1.OpenerReason_OPENER_REASON_REGISTRATION_MISSING)
		wantReason(t, errOf(filer.fetch(abandoned)), aeev1.OpenerReason_OPENER_REASON_REGISTRATION_MISSING)
		must.Succeed(t, filer.withdraw(abandoned))
		w.wantMetric(`openings_total{outcome="replica_lagging"}`, 1)
		w.wantMetric(`openings_total{outcome="registration_missing"}`, 2)
		w.startOpener()
		w.wantMetric("registration_alarms", 2)

		w.sql(w.issuerConfig.Database, "INSERT INTO credentials SELECT * FROM saved")
		wantEqual(t, "vehicle", w.judged(must.Get(w.filer().fetch(id))).Vehicle.String(), "UNIT-7")
		w.wantMetric("registration_alarms", 1)
		w.wantLog("filing decision filing decision failure failure failure withdrawal opening release")
	})
}

func TestAnEpochPastRetention(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		subject := w.enrol("UNIT-7")
		w.advance(3 * week)
		early, late := w.approved("W-1", subject), w.approved("W-2", subject)
		file := must.Get(w.filer().fetch(early))
		must.Get(issuer.Retain(t.Context(), issuer.Retention{Database: w.issuerConfig.Database, Keep: week, Now: w.now}))

		wantReason(t, errOf(w.filer().fetch(late)), aeev1.OpenerReason_OPENER_REASON_EPOCH_DROPPED)
		w.wantMetric("registration_alarms", 0)
		wantEqual(t, "the earlier release", string(must.Get(w.filer().fetch(early))), string(file))
	})
}

func TestTheOpenersOwnMissingRootsRaiseNoAlarm(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	id := w.approved("W-1", w.enrol("UNIT-7"))
	must.Succeed(t, os.Remove(w.kit.Path("trust/device-roots.pem")))
	wantReason(t, errOf(w.filer().fetch(id)), aeev1.OpenerReason_OPENER_REASON_TRUST_INCOMPLETE)
	w.wantMetric("registration_alarms", 0)
	w.wantLog("filing decision")
}

func TestTheTrustDirectoryIsReadAfresh(t *testing.T) {
	t.Parallel()
	w := onSQLite(t)
	maker := must.Get(devpki.NewAuthority("new manufacturer", devpki.Around(groupStart)))
	own := t.TempDir()
	must.Succeed(t, os.CopyFS(own, os.DirFS(w.openerConfig.Trust)))
	w.openerConfig.Trust = own
	appendFile(t, w.kit.Path("trust/device-roots.pem"), devpki.PEM(maker.Root()))
	w.start()

	subject := subjectBy(w.join("UNIT-7", maker), 0, 0)
	first, second := w.approved("W-1", subject), w.approved("W-2", subject)
	wantReason(t, errOf(w.filer().fetch(first)), aeev1.OpenerReason_OPENER_REASON_REGISTRATION_INVALID)
	appendFile(t, own+"/device-roots.pem", devpki.PEM(maker.Root()))
	w.judged(must.Get(w.filer().fetch(first)))

	must.Succeed(t, os.WriteFile(own+"/group.pem", []byte("half a copy"), 0o600))
	must.Succeed(t, errOf(w.filer().fetch(second)))
}
