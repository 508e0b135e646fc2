//go:build linux && faults

package faults_test

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/mod/sumdb/tlog"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/attached"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/trustee"
)

func (q *quorumSite) asTrustee(name string) aeev1.TrusteeServiceClient {
	return aeev1.NewTrusteeServiceClient(q.as(opener, must.Get(devpki.Load(q.directory(name).Path+"/client"))))
}

func (q *quorumSite) ordersOf(name string) []*aeev1.Order {
	return must.Get(q.asTrustee(name).ListOrders(q.t.Context(), &aeev1.ListOrdersRequest{})).GetOrders()
}

// shareOf uses a trustee's share with none of its checks. It fails on a signature that does not verify.
func (q *quorumSite) shareOf(name string, quorum *aee.Quorum, o *aeev1.Order) (*aee.Share, error) {
	s := o.GetSubject()
	sender, err := attached.VerifyGroupSignature(must.Get(q.kit.Group.Event(aee.Epoch(s.GetEpoch()), s.GetEvent())), s.GetSignature(), s.GetMessage())
	if err != nil {
		return nil, err
	}
	return must.Get(aee.ParseKeySharePEM(must.Get(os.ReadFile(q.directory(name).SharePath(quorum))))).Share(sender, aee.OrderID(o.GetId()))
}

func (q *quorumSite) submit(name string, o *aeev1.Order, share *aee.Share) error {
	_, err := q.asTrustee(name).SubmitShare(q.t.Context(), &aeev1.SubmitShareRequest{OrderId: o.GetId(), Share: share.Bytes()})
	return err
}

// collude gives a trustee's share for every order, so that one honest share would open it.
func (q *quorumSite) collude(name string) {
	for _, o := range q.ordersOf(name) {
		if share, err := q.shareOf(name, q.quorum, o); err == nil {
			must.Do(q.submit(name, o, share))
		}
	}
}

// A tampering edits the opener's database while the opener is down.
type tampering struct {
	*quorumSite
	leaves [][]byte
}

// tamper runs edit, stores the log as it left it, and starts the opener, which signs that.
func (q *quorumSite) tamper(edit func(*tampering)) {
	q.opener.kill()
	ctx, x := q.t.Context(), &tampering{quorumSite: q}
	rows, _ := q.db.Query(ctx, `SELECT entry FROM opener.log_entries ORDER BY position`)
	x.leaves = must.Get(pgx.CollectRows(rows, pgx.RowTo[[]byte]))
	edit(x)

	var hashes []tlog.Hash
	for i, leaf := range x.leaves {
		hashes = append(hashes, must.Get(tlog.StoredHashes(int64(i), leaf, tlog.HashReaderFunc(func(indexes []int64) (found []tlog.Hash, _ error) {
			for _, index := range indexes {
				found = append(found, hashes[index])
			}
			return found, nil
		})))...)
	}
	x.sql(`TRUNCATE opener.log_entries, opener.log_hashes`)
	must.Get(q.db.CopyFrom(ctx, pgx.Identifier{opener, "log_entries"}, []string{"log", "position", "entry"},
		pgx.CopyFromSlice(len(x.leaves), func(i int) ([]any, error) { return []any{0, i, x.leaves[i]}, nil })))
	must.Get(q.db.CopyFrom(ctx, pgx.Identifier{opener, "log_hashes"}, []string{"log", "position", "hash"},
		pgx.CopyFromSlice(len(hashes), func(i int) ([]any, error) { return []any{0, i, hashes[i][:]}, nil })))
	q.restartOpener()
}

func (x *tampering) sql(statement string, args ...any) {
	must.Get(x.db.Exec(x.t.Context(), statement, args...))
}

const ofCase = `(SELECT number FROM opener.cases WHERE id = $1)`

func (x *tampering) filingOf(id string) int {
	return slices.IndexFunc(x.leaves, func(leaf []byte) bool { return bytes.Contains(leaf, []byte(id)) })
}

func (x *tampering) order(id string) *order.Order {
	return must.Get(order.Parse("opener."+devpki.Domain+"/log", x.leaves[x.filingOf(id)]))
}

// refile changes a filing that no trustee has seen yet.
func (x *tampering) refile(id string, change func(*merklelog.Entry, *merklelog.Filing)) {
	entry := must.Get(merklelog.ParseEntry(x.leaves[x.filingOf(id)]))
	change(entry, entry.Body.(*merklelog.Filing))
	x.leaves[x.filingOf(id)] = must.Get(entry.Marshal())
	x.sql(`UPDATE opener.orders SET order_id = $2 WHERE case_number = `+ofCase, id, x.order(id).ID[:])
}

// logApproval has judge-1 approve a case as it was filed, with this person's signature on the order of signed.
func (x *tampering) logApproval(id string, by *devpki.Identity, signed string) {
	const name = devpki.Domain + "/judge-1"
	at := x.order(id).Filed
	a := must.Get(x.order(signed).Approve(by.Key, by.TLS().Certificate, at))
	x.sql(`INSERT INTO opener.decisions VALUES (`+ofCase+`, $2, $3, TRUE, '', $4)`, id, name, len(x.leaves), at.Unix())
	x.sql(`INSERT INTO opener.approver_certificates VALUES (`+ofCase+`, $2, $3, $3, $4, $5)`, id, name, slices.Concat(a.Chain...), at.Unix(), a.Signature)
	x.leaves = append(x.leaves, must.Get((&merklelog.Entry{Time: at, Case: id, Actor: name, Body: &merklelog.Decision{Approved: true}}).Marshal()))
}

// serve has the opener offer a case to the trustees, whatever became of it.
func (x *tampering) serve(id string) {
	x.sql(`DELETE FROM opener.stops WHERE case_number = `+ofCase, id)
	x.sql(`UPDATE opener.cases SET state = 'approved' WHERE id = $1`, id)
	x.sql(`UPDATE opener.orders SET served_at = 1 WHERE case_number = `+ofCase, id)
}

// The opener has its database, its log key, its staff CA and c's share, which is t − 1.
func TestACheatingOpenerGetsNoShareFromAnHonestTrustee(t *testing.T) {
	q, ctx, honest := splitSite(t, 2, "a", "b", "c"), t.Context(), []string{"a", "b"}
	unsigned := q.sign()
	invented, replayed, expired, unverified := q.filed(q.sign()), q.filed(q.sign()), q.filed(q.sign()), q.filed(unsigned)
	lawful, swapped, withdrawn, stopped := q.approved(q.sign()), q.approved(q.sign()), q.approved(q.sign()), q.approved(q.sign())
	must.Get(q.investigator.WithdrawCase(ctx, &aeev1.WithdrawCaseRequest{CaseId: withdrawn}))
	must.Get(q.judges().StopCase(ctx, &aeev1.StopCaseRequest{CaseId: stopped, Reason: "quashed"}))
	cheats := map[string]string{
		invented: "did not vouch", replayed: "did not sign this order", expired: "expired", unverified: "does not verify",
		swapped: "another signature", withdrawn: "withdrawn", stopped: "stopped",
	}
	q.tamper(func(x *tampering) {
		x.logApproval(invented, must.Get(q.kit.OpenerStaff.Staff("approver", "judge-1")), invented)
		x.logApproval(replayed, q.judge, lawful)

		x.refile(expired, func(e *merklelog.Entry, f *merklelog.Filing) {
			e.Time, f.Expires = e.Time.Add(-2*time.Hour), e.Time.Add(-time.Hour)
		})
		x.logApproval(expired, q.judge, expired)

		// Here an approver has signed what no member did, as a way to have it decrypted.
		salt, message := merklelog.NewSalt(), []byte("never signed")
		x.sql(`UPDATE opener.subjects SET message = $2, salt = $3 WHERE case_number = `+ofCase, unverified, message, slices.Concat(salt[:], salt[:]))
		x.refile(unverified, func(_ *merklelog.Entry, f *merklelog.Filing) {
			f.Subject = merklelog.Subject(salt, q.kit.Group.ID(), aee.Epoch(unsigned.GetEpoch()), unsigned.GetEvent(), message, unsigned.GetSignature())
		})
		x.logApproval(unverified, q.judge, unverified)

		other := q.sign()
		x.sql(`UPDATE opener.subjects SET signature = $2 WHERE case_number = `+ofCase, swapped, other.GetSignature())
		x.sql(`UPDATE opener.cases SET event = $2 WHERE id = $1`, swapped, other.GetEvent())
		for id := range cheats {
			x.serve(id)
		}
	})
	q.collude("c")
	q.runOnly(honest...)
	noHonestShare := func() {
		t.Helper()
		for _, name := range honest {
			if served := q.journal(name, trustee.Served); len(served) > 0 {
				t.Fatalf("%s served %v", name, served)
			}
		}
		if n := count(t, q.db, `opener.answers WHERE kind <> 'withheld' AND trustee NOT LIKE '%/c'`); n > 0 {
			t.Fatalf("the opener has %d shares of honest trustees", n)
		}
	}
	for _, name := range honest {
		eventually(t, "the refusals", func() bool { return len(q.journal(name, trustee.Refused)) == len(cheats) })
		for id, r := range q.journal(name, trustee.Refused) {
			if !strings.Contains(r.Detail, cheats[id]) {
				t.Errorf("%s refused with %q, want %q", name, r.Detail, cheats[id])
			}
		}
	}
	noHonestShare()

	// A fork in which the case was never stopped.
	q.tamper(func(x *tampering) {
		i := slices.IndexFunc(x.leaves, func(leaf []byte) bool { return bytes.Contains(leaf, []byte("quashed")) })
		x.leaves[i] = must.Get((&merklelog.Entry{Time: time.Now(), Case: lawful, Actor: x.order(lawful).Filer, Body: &merklelog.Withdrawal{}}).Marshal())
	})
	halted := func(why string) []string {
		return []string{"1 of 2 shares", "/a withholds its share (halted until its operator acts: " + why, "/b withholds its share (halted until its operator acts: " + why}
	}
	q.awaitAnswers(stopped, halted("the log has forked")...)
	q.refuses(q.trusteeCommand("a", "status"), "Tell the auditors")
	q.refuses(q.trusteeCommand("a", "check"), "the trustee has halted")
	q.refuses(q.audit("--compare=trustees/a/state/head.checkpoint"), "forked")
	noHonestShare()

	// A restart, after which even a lawful case waits for an operator.
	q.run(q.command([]string{"AEE_DATABASE=" + roleURL("aee_opener", q.pg.Addr(), opener)}, "aee-opener", "restart-log",
		"--log-key=opener/log.key", "--checkpoint=trustees/a/state/head.checkpoint", "--reason=a pretext"))
	id := q.approved(q.sign())
	q.awaitAnswers(id)
	q.collude("c")
	q.awaitAnswers(id, halted("break in the log")...)
	q.refuses(q.trusteeCommand("a", "resume", "--reason=impatience"), "no going back")
	noHonestShare()
	if out := q.run(q.trusteeCommand("a", "accept-restart", "opener."+devpki.Domain+"/log/restart-1")); !strings.Contains(out, "the survivors are not the entries") {
		t.Errorf("the operator was not told of the fork:\n%s", out)
	}
	q.opens(id, "a", "c")
}
