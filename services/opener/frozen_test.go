package opener_test

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/services/issuer"
	"github.com/aee-v2x/aee/services/opener"
)

// sampleWorld starts an opener on a copy of the frozen samples, each laid over the one before.
func sampleWorld(t *testing.T, url string, versions ...string) *world {
	dir := t.TempDir()
	for _, version := range versions {
		sample := os.DirFS(filepath.Join("testdata", version))
		must.Succeed(t, fs.WalkDir(sample, ".", func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return cmp.Or(err, os.MkdirAll(filepath.Join(dir, name), 0o700))
			}
			return os.WriteFile(filepath.Join(dir, name), must.Get(fs.ReadFile(sample, name)), 0o600)
		}))
	}
	path := func(name string) string { return filepath.Join(dir, name) }
	if database.DialectOf(url) == database.Postgres {
		pgtest.Exec(t, url, string(must.Get(os.ReadFile(path("opener.sql")))))
	} else {
		url = path("opener.sqlite")
	}
	must.Succeed(t, opener.Migrate(t.Context(), url))
	must.Succeed(t, issuer.Migrate(t.Context(), path("registry.sqlite")))
	w := newWorld(t, path("registry.sqlite"), url)
	w.openerConfig.Trust, w.openerConfig.OpenerKeys, w.openerConfig.LogKey = path("trust"), []string{path("opener.key")}, path("log.key")
	w.advance(day)
	w.startOpener()
	return w
}

// testdata/v1 holds databases as the first release wrote them, with throwaway
// keys: a log that was restarted once, and a case on UNIT-7 in each state.
// Never write them again; a later release must migrate them.
func TestFirstReleaseDatabases(t *testing.T) {
	t.Parallel()
	pgtest.Each(t, func(t *testing.T, url string) {
		w := sampleWorld(t, url, "v1")
		filer, ids := w.filer(), map[string]string{}
		for _, c := range must.Get(filer.ListCases(t.Context(), &aeev1.ListCasesRequest{})).GetCases() {
			wantEqual(t, "state", c.GetState().String(), "CASE_STATE_"+c.GetWarrant()[len("W-"):])
			ids[c.GetWarrant()] = c.GetId()
		}
		wantEqual(t, "cases", len(ids), 6)
		wantEqual(t, "cases on the same token", must.Get(w.approver().get(ids["W-PENDING"])).GetRelatedCaseCount(), 5)
		must.Succeed(t, w.approver().decide(ids["W-PENDING"], approve))
		var file []byte
		for _, warrant := range []string{"W-RELEASED", "W-APPROVED", "W-PENDING"} {
			file = must.Get(filer.fetch(ids[warrant]))
			wantEqual(t, warrant, w.judged(file).Vehicle.String(), "UNIT-7")
		}

		f := must.Get(evidence.Parse(file))
		group := f.Group.ID()
		subject := &aeev1.CaseSubject{GroupId: group[:], Epoch: uint32(f.Epoch), Event: f.Event, Signature: f.Signature}
		for _, m := range f.EventMessages {
			subject.EventMessages = append(subject.EventMessages, &aeev1.EventMessage{Message: m.Message, Signature: m.Signature})
		}
		wantEqual(t, "a repeated filing", filer.file("W-DENIED", subject), ids["W-DENIED"])

		last := must.Get(merklelog.OpenCheckpoint(must.Get(os.ReadFile("testdata/v1/"+string(database.DialectOf(url))+".checkpoint")), w.trust().LogKeys()))
		report := must.Get(w.audit(last))
		if len(report.Findings) != 1 || report.Findings[0].New || report.Counts.NamesReleased != 3 {
			t.Errorf("the audit found %v and counted %+v", report.Findings, report.Counts)
		}
	})
}

func TestAServingRoleOfAnyNameGetsTheNewRights(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	pgtest.Exec(t, url, string(must.Get(os.ReadFile("testdata/v1/opener.sql"))))
	pgtest.Exec(t, url, "GRANT INSERT ON cases TO pg_monitor") // which stands for that role
	must.Succeed(t, opener.Migrate(t.Context(), url))
	db := must.Get(database.Open(t.Context(), database.Config{URL: url}))
	defer db.Close()
	var rights string
	must.Succeed(t, db.QueryRowContext(t.Context(), `
		SELECT string_agg(relname || CASE WHEN has_any_column_privilege('pg_monitor', oid, 'UPDATE') THEN '+update' ELSE '' END, ' ' ORDER BY relname)
		FROM pg_class WHERE relnamespace = current_schema()::regnamespace AND relkind = 'r'
		AND has_table_privilege('pg_monitor', oid, 'SELECT') AND has_table_privilege('pg_monitor', oid, 'INSERT')`).Scan(&rights))
	wantEqual(t, "the role's new rights", rights, "answers+update approver_certificates+update cosignatures+update filer_keys orders+update stops")
}

// testdata/v2 holds the same databases at the second schema, after their key was
// split: W-APPROVED has been stopped, and W-SHARED has the shares of two trustees,
// who have both cosigned. Never write them again.
func TestSecondSchemaDatabases(t *testing.T) {
	t.Parallel()
	pgtest.Each(t, func(t *testing.T, url string) {
		w := sampleWorld(t, url, "v1", "v2")
		under := func(warrant string) *aeev1.Case {
			return must.Get(w.filer().ListCases(t.Context(), &aeev1.ListCasesRequest{Warrant: warrant})).GetCases()[0]
		}
		wantEqual(t, "the stop", under("W-APPROVED").GetDecisions()[1].GetReason(), "the warrant was quashed")
		wantEqual(t, "cosignatures", len(must.Get(w.auditor().ListCosignatures(t.Context(), &aeev1.ListCosignaturesRequest{})).GetCheckpoints()), 2)
		found := w.judged(must.Get(w.filer().fetch(under("W-SHARED").GetId())))
		wantEqual(t, "vehicle", found.Vehicle.String(), "UNIT-7")
		wantEqual(t, "trustees", len(found.Trustees), 2)
	})
}
