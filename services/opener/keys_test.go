package opener_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/opener"
)

func saved(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	must.Succeed(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestStartSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	sameName := must.Get(merklelog.GenerateKey(w.trust().LogKeys()[0].Name()))
	otherLog := must.Get(merklelog.GenerateKey("other.example/log"))
	appendFile(t, w.kit.Path("trust/log.pub"), []byte(otherLog.Public()))
	stranger := saved(t, aee.MarshalPEM(aee.GenerateOpenerKey()))

	for want, spoil := range map[string]func(*opener.Config){
		"does not match the opener key": func(c *opener.Config) { c.OpenerKeys = []string{c.OpenerKeys[0], stranger} },
		"no opener key":                 func(c *opener.Config) { c.OpenerKeys = nil },
		"ISSUER PRIVATE KEY":            func(c *opener.Config) { c.OpenerKeys = w.issuerConfig.IssuerKeys },
		"does not match any line":       func(c *opener.Config) { c.LogKey = saved(t, sameName.Marshal()) },
		"not a log key":                 func(c *opener.Config) { c.LogKey = c.OpenerKeys[0] },
		"the database holds the log":    func(c *opener.Config) { c.LogKey = saved(t, otherLog.Marshal()) },
		"the issuer's migrated":         func(c *opener.Config) { c.Registry = c.Database },
		"from 1 to 16 approvals":        func(c *opener.Config) { c.Approvals = 17 },
	} {
		config := w.openerConfig
		spoil(&config)
		server, err := opener.Start(t.Context(), config)
		if err == nil {
			_ = server.Close()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPostgresIsNotMigratedByServing(t *testing.T) {
	t.Parallel()
	w := onSQLite(t)
	w.openerConfig.Database = pgtest.URL(t)
	if _, err := opener.Start(t.Context(), w.openerConfig); err == nil || !strings.Contains(err.Error(), "aee-opener migrate") {
		t.Fatalf("got %v, want a hint to migrate", err)
	}
}

func TestTheLogKeyCanBeReplaced(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	subject := w.enrol("UNIT-7")
	old := must.Get(w.filer().fetch(w.approved("W-1", subject)))
	before := must.Get(w.audit(merklelog.Checkpoint{}))

	key := must.Get(merklelog.GenerateKey(before.Head.Origin))
	appendFile(t, w.kit.Path("trust/log.pub"), []byte(key.Public()))
	w.openerConfig.LogKey = saved(t, key.Marshal())
	w.startOpener()
	w.judged(old)
	w.judged(must.Get(w.filer().fetch(w.approved("W-2", subject))))
	wantEqual(t, "entries", must.Get(w.audit(before.Head)).Head.Tree.N, 8)
}

func TestSuccession(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		before := w.enrol("UNIT-7")
		w.advance(week)
		overstaying := w.enrol("UNIT-9") // in the old group's epoch 1, which the successor takes over

		issuerKey, openerKey := aee.GenerateIssuerKey(), aee.GenerateOpenerKey()
		schedule := w.kit.Group.Schedule()
		schedule.Start = groupStart.Add(week)
		appendFile(t, w.kit.Path("trust/group.pem"), aee.MarshalPEM(must.Get(aee.NewGroup(schedule, issuerKey.Public(), openerKey.Public()))))
		w.issuerConfig.IssuerKeys = append(w.issuerConfig.IssuerKeys, saved(t, aee.MarshalPEM(issuerKey)))
		w.startIssuer()
		after := w.enrol("UNIT-8")
		refusal := func(subject *aeev1.CaseSubject) error {
			return errOf(w.filer().FileCase(t.Context(), w.filer().filing("W-0", subject)))
		}
		wantReason(t, refusal(after), aeev1.OpenerReason_OPENER_REASON_UNKNOWN_GROUP)
		wantReason(t, refusal(overstaying), aeev1.OpenerReason_OPENER_REASON_BAD_SUBJECT)

		w.openerConfig.OpenerKeys = append(w.openerConfig.OpenerKeys, saved(t, aee.MarshalPEM(openerKey)))
		w.startOpener()
		for vehicle, subject := range map[string]*aeev1.CaseSubject{"UNIT-7": before, "UNIT-8": after} {
			wantEqual(t, "vehicle", w.judged(must.Get(w.filer().fetch(w.approved("W-1", subject)))).Vehicle.String(), vehicle)
		}

		w.openerConfig.OpenerKeys = w.openerConfig.OpenerKeys[1:]
		w.startOpener()
		wantReason(t, refusal(before), aeev1.OpenerReason_OPENER_REASON_UNKNOWN_GROUP)
	})
}
