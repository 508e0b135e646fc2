package issuer

import (
	"os"
	"os/exec"
	"testing"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
)

// testdata/v2 holds the first release's databases at the second schema, after a
// registrar used each new action and CAR-1 renewed into a new partition. The
// cursor is that of the history's last entry. Never write them again.
func TestSecondSchemaDatabases(t *testing.T) {
	t.Parallel()
	pgtest.Each(t, func(t *testing.T, url string) {
		if database.DialectOf(url) == database.SQLite {
			copyFile(t, "testdata/v2/issuer.sqlite", url)
		} else if out, err := exec.Command(pgtest.Program(t, "psql"), "-Xq", "-v", "ON_ERROR_STOP=1", "-f", "testdata/v2/issuer.sql", url).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		w, u := thaw(t, url)
		w.enter(4)
		w.restart()

		entries, _ := w.follow(&aeev1.ListHistoryRequest{})
		equal(t, "entries since the migration", summary(entries[8:]),
			"BARRED:bar JOINED:approve UNSOLD:approve UNSOLD:set_manufacturer UNSOLD:withdraw RESCUED:bar")
		equal(t, "who applied a saved entry", entries[len(entries)-1].GetAction().GetAppliedBy(), "aee.test/rescuer")
		equal(t, "who vouched", w.show("JOINED").GetVehicle().GetVouchedBy(), "AEE development devices")
		refused(t, w.stranger("BARRED").try(), aeev1.IssuerReason_ISSUER_REASON_REVOKED)
		equal(t, "new partitions' credentials", w.count("credentials WHERE epoch = 6"), 2)
		u.gets(4, 7)

		w.approve("LATER")
		cursor := must.Get(os.ReadFile("testdata/v2/" + string(database.DialectOf(url)) + ".cursor"))
		later, _ := w.follow(&aeev1.ListHistoryRequest{Cursor: string(cursor)})
		equal(t, "entries after the cursor", summary(later), "LATER:approve")
	})
}
