package opener_test

import (
	"net/url"
	"testing"

	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/services/opener"
)

func TestCasesFollowByLogicalReplication(t *testing.T) {
	t.Parallel()
	publisher := pgtest.Start(t, "wal_level=logical").URL()
	pgtest.Exec(t, publisher, "CREATE DATABASE subscriber")
	address := must.Get(url.Parse(publisher))
	address.Path = "/subscriber"
	subscriber := address.String()
	for _, url := range []string{subscriber, publisher} {
		must.Succeed(t, opener.Migrate(t.Context(), url))
	}
	w := onSQLite(t)
	w.openerConfig.Database = publisher
	w.sql(publisher, "CREATE PUBLICATION everything FOR ALL TABLES", "SELECT pg_create_logical_replication_slot('everything', 'pgoutput')")
	// Within one server, the slot cannot be made by the statement that would wait for it.
	w.sql(subscriber, "CREATE SUBSCRIPTION everything CONNECTION '"+publisher+"' PUBLICATION everything WITH (create_slot = false, copy_data = false)")

	w.start().useEveryTable(w.enrol("UNIT-7"))
	replica := must.Get(database.Open(t.Context(), database.Config{URL: subscriber}))
	defer replica.Close()
	must.Eventually(t, "the subscriber has the release", func() (there bool) {
		must.Succeed(t, replica.QueryRowContext(t.Context(), "SELECT EXISTS (SELECT FROM releases)").Scan(&there))
		return there
	})
	var keyless string
	must.Succeed(t, replica.QueryRowContext(t.Context(), `
		SELECT coalesce(string_agg(relname, ' '), '') FROM pg_class c
		WHERE relnamespace = current_schema()::regnamespace AND relkind = 'r'
		AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary)`).Scan(&keyless))
	wantEqual(t, "tables with no primary key", keyless, "")
	w.sql(subscriber, "ALTER SUBSCRIPTION everything DISABLE")
}

// Behind one address, only a transaction is sure to stay on one replica. Here the
// row shows only to the transaction that has read the heartbeat.
func TestTheHeartbeatAndTheLookupShareATransaction(t *testing.T) {
	t.Parallel()
	w := worldAt(t, pgtest.URL(t)).start()
	id := w.approved("W-1", w.enrol("UNIT-7"))
	must.Succeed(t, w.issuer.Close())
	w.sql(w.issuerConfig.Database,
		"ALTER TABLE heartbeat RENAME TO old_heartbeat", "ALTER VIEW registrations RENAME TO all_registrations",
		"CREATE VIEW heartbeat AS SELECT set_config('test.beat', '4000000000', true)::bigint AS beat_at",
		"CREATE VIEW registrations AS SELECT * FROM all_registrations WHERE current_setting('test.beat', true) <> ''")
	wantEqual(t, "vehicle", w.judged(must.Get(w.filer().fetch(id))).Vehicle.String(), "UNIT-7")
}
