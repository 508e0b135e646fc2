package issuer

import (
	"os"
	"os/exec"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/relay"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

// frozen holds databases and relay files as the first release wrote them, with
// the test keys that go with them. They must never be written again.
const frozen = "testdata/v1/"

func copyFile(t *testing.T, from, to string) {
	must.Succeed(t, os.WriteFile(to, must.Get(os.ReadFile(from)), 0o600))
}

// thaw returns a world with the sample's keys, and the sample's vehicle.
func thaw(t *testing.T, url string) (*world, unit) {
	kit := must.Get(devpki.Create(t.TempDir(), devpki.Options{Schedule: schedule, Validity: devpki.Around(schedule.Start)}))
	copyFile(t, frozen+"issuer.key", kit.Path("issuer/issuer.key"))
	copyFile(t, frozen+"group.pem", kit.Path("trust/group.pem"))
	kit.Group = must.Get(keyfile.Groups(frozen + "group.pem")).All()[0]
	w := unstarted(t, kit, url)
	w.appendTo("trust/device-roots.pem", must.Get(os.ReadFile(frozen+"device-roots.pem")))
	return w, unit{w, must.Get(aee.ParseVehicleID("CAR-1")), must.Get(devpki.Load(frozen + "device")), must.Get(keyfile.Load[*aee.MemberKey](frozen + "member.key")), w.Group}
}

func TestFrozenSamples(t *testing.T) {
	t.Parallel()
	pgtest.Each(t, func(t *testing.T, url string) {
		if database.DialectOf(url) == database.SQLite {
			copyFile(t, frozen+"issuer.sqlite", url)
		} else if out, err := exec.Command(pgtest.Program(t, "psql"), "-Xq", "-v", "ON_ERROR_STOP=1", "-f", frozen+"issuer.sql", url).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		} else {
			pgtest.Exec(t, url, "GRANT INSERT ON history TO pg_monitor") // which stands for a serving role of another name
		}
		w, u := thaw(t, url)
		w.enter(2)
		w.restart()

		checkUpgraded(t, w)

		answer := must.Get(relay.ParseResponses(must.Get(os.ReadFile(frozen + "response.pem"))))[0]
		u.received(answer, 2, 5)
		request := must.Get(relay.ParseRequests(must.Get(os.ReadFile(frozen + "request.pem"))))[0]
		same(t, must.Get(w.registrar.RelayEnrolment(t.Context(), &aeev1.RelayEnrolmentRequest{Enrolment: request})).GetEnrolment(), answer)
		equal(t, "entries", len(w.show("CAR-1").GetHistory()), 2)
		equal(t, "entries of every kind", len(w.show("CAR-2").GetHistory()), 6)
		refused(t, w.stranger("CAR-2").try(), aeev1.IssuerReason_ISSUER_REASON_REVOKED)
		refused(t, u.withNewKey().try(), aeev1.IssuerReason_ISSUER_REASON_KEY_NOT_BOUND)
		refused(t, errOf(w.place(0, "")), aeev1.IssuerReason_ISSUER_REASON_EPOCH_DROPPED)

		w.enter(4)
		equal(t, "retention", w.retain(time.Hour, false), "1:dropped 2:held 3:dropped")
		must.Succeed(t, u.traceable(w.db, parseCredentials(answer)[0]))
		u.gets(4, 7)
	})
}

// checkUpgraded looks at the sample through what the migration added.
func checkUpgraded(t *testing.T, w *world) {
	old, cursor := w.follow(&aeev1.ListHistoryRequest{PageSize: 3})
	equal(t, "entries from before", len(old), 8)
	// Followers store cursors, so their spelling is frozen too.
	known := action{attribution: attribution{requestID: "IVEZXFHDEGZGP2NCORD75WXGEN"}, vehicle: must.Get(aee.ParseVehicleID("007")), number: 1,
		at: time.Date(2026, 12, 21, 12, 35, 26, 0, time.UTC)}
	equal(t, "cursor", known.cursor().String(), "v1:007:0:926b10b78abe")
	equal(t, "revocation", w.show("CAR-2").GetVehicle().GetRevocation().GetKind(), kindRevoke)
	equal(t, "by ending", w.search(&aeev1.SearchVehiclesRequest{IdSuffixes: []string{"-2"}}), "CAR-2")
	equal(t, "by root", w.search(&aeev1.SearchVehiclesRequest{Manufacturers: []string{w.show("CAR-1").GetVehicle().GetVouchedBy()}, IdPrefixes: []string{"CAR-1"}}), "CAR-1")

	// A replica of the first release knows none of the new columns, and its clock is behind.
	w.exec(`INSERT INTO history (vehicle, version, action, actor, reason, acted_at, effective_at, manufacturer, request_id, evidence)
		VALUES ('A', 0, 'approve', 'aee.test/old', '', 1, 1, '', 'r', NULL)`)
	later, _ := w.follow(&aeev1.ListHistoryRequest{Cursor: cursor})
	equal(t, "entries after", summary(later), "A:approve")

	if w.db.Dialect() == database.Postgres {
		equal(t, "the other role's new rights", w.count(`heartbeat WHERE has_sequence_privilege('pg_monitor', 'history_entry_no', 'USAGE')
			AND has_column_privilege('pg_monitor', 'vehicles', 'approved_at', 'UPDATE')`), 1)
		equal(t, "tables without a primary key", w.count(`pg_class c WHERE relnamespace = current_schema()::regnamespace AND relkind = 'r'
			AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p')`), 0)
	}
}
