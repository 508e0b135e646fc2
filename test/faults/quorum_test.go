//go:build linux && faults

package faults_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/released"
	"github.com/aee-v2x/aee/internal/tracing/ceremony"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/trustee"
)

func TestAnyThreeOfFourTrusteesOpen(t *testing.T) {
	all := []string{"a", "b", "c", "d"}
	q := splitSite(t, 3, all...)
	for away := range all {
		present, id := slices.Delete(slices.Clone(all), away, away+1), q.approved(q.sign())
		q.runOnly(present[:2]...)
		q.awaitAnswers(id, "2 of 3 shares", "/"+present[2]+" has not answered")
		q.runOnly(present[2])
		q.opens(id, present...)
	}

	// With the usual interval between polls.
	for _, name := range all[:3] {
		q.trustees[name].start(q.trusteeCommand(name, "--poll-interval=1s"))
	}
	q.opens(q.approved(q.sign()), all[:3]...)
	var slowest time.Duration
	for range 5 {
		id, began := q.approved(q.sign()), time.Now()
		q.opens(id, all[:3]...)
		slowest = max(slowest, time.Since(began))
	}
	t.Logf("the slowest of five cases was judged %v after its first fetch", slowest.Round(time.Millisecond))

	if out := q.run(q.audit("--cosigned-within=1h")); !strings.Contains(out, "Nothing can have been hidden up to") {
		t.Errorf("the audit says:\n%s", out)
	}
	// Trustees that were too late for a case have refused nothing.
	for _, name := range all {
		if refused := q.journal(name, trustee.Refused); len(refused) > 0 {
			t.Errorf("%s refused %v", name, refused)
		}
	}
}

func TestAKilledTrusteeGaveNoShareThatItsJournalLacks(t *testing.T) {
	const orders = 40
	q, random := splitSite(t, 2, "a", "b"), rand.New(rand.NewPCG(1, 2))
	for range orders {
		q.awaitAnswers(q.approved(q.sign()))
	}
	given := func() []string {
		rows, _ := q.db.Query(t.Context(), `SELECT id FROM opener.cases JOIN opener.answers ON case_number = number WHERE kind = 'share'`)
		return must.Get(pgx.CollectRows(rows, pgx.RowTo[string]))
	}
	kills := 0
	for before := 0; before < orders; kills++ {
		q.runOnly("a")
		if kills%3 > 0 { // the other kills hit its start and its first poll
			eventually(t, "a share", func() bool { return len(given()) > before })
		}
		time.Sleep(time.Duration(random.IntN(30_000)) * time.Microsecond)
		q.trustees["a"].kill()
		served, shares := q.journal("a", trustee.Served), given()
		for _, id := range shares {
			if served[id] == nil {
				t.Fatalf("the opener has a share for case %s, which the journal lacks", id)
			}
		}
		before = len(shares)
	}
	t.Logf("killed %d times over %d orders", kills, orders)
	if listed := q.run(q.trusteeCommand("a", "journal", "--event=served", "--format=csv")); strings.Count(listed, ",served,") != orders {
		t.Errorf("the journal does not have each order once:\n%s", listed)
	}
	q.runOnly("b")
	q.opens(given()[0], "a", "b")
}

func TestSplittingAndResharingAReleasedKey(t *testing.T) {
	t.Parallel()
	old, s := released.Programs(t), newSite(t)
	s.bin = old
	s.run(s.command(nil, "aee", "keygen", "opener", "--out=released", "--log-name=unused"))
	s.adoptOpenerKey("released/opener.key")
	q := newQuorumSite(s)
	q.begin()
	approved, pending, earlier := must.Get(q.file(t.Context(), q.signer)), q.filed(q.sign()), []*aeev1.CaseSubject{q.sign(), q.sign()}

	s.bin = bin
	q.upgrade()
	q.split(2, "a", "b", "c")
	q.restartOpener()
	must.Get(q.approver.DecideCase(t.Context(), &aeev1.DecideCaseRequest{CaseId: pending, Verdict: aeev1.CaseVerdict_CASE_VERDICT_APPROVE}))
	q.opens(approved)
	q.opens(pending)
	q.destroyKey()
	q.restartOpener()
	q.runOnly("a", "c")
	q.opens(q.approved(earlier[0]), "a", "c")

	// A resharing replaces c, who has already answered one more order.
	id, before := q.approved(earlier[1]), q.quorum
	q.runOnly("c")
	q.awaitAnswers(id, "/c has given its share")
	plan := ceremony.Plan{Threshold: 2, Reshare: before, Dealers: []string{devpki.Domain + "/a", devpki.Domain + "/b"}}
	q.holdCeremony(plan, []string{"a", "b", "d"}, func(r *ceremony.Roster) []*ceremony.File {
		return []*ceremony.File{must.Get(q.directory("a").Deal(r)), must.Get(q.directory("b").Deal(r))}
	})
	q.runOnly("a", "c")
	q.awaitAnswers(id, "1 of 2 shares", "/a has given its share")

	order := q.ordersOf("b")[0]
	stale, fresh := must.Get(q.shareOf("b", before, order)), must.Get(q.shareOf("a", q.quorum, order))
	if err := q.submit("b", order, stale); !fault.Is(err, aeev1.OpenerReason_OPENER_REASON_BAD_SHARE) {
		t.Errorf("an old share was answered with %v", err)
	}
	if _, err := aee.Combine([]*aee.Share{fresh, stale}); err == nil {
		t.Error("an old share and a new one combine")
	}
	q.runOnly("d")
	q.opens(id, "a", "d")
}
