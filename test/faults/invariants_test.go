//go:build linux && faults

package faults_test

import (
	"bytes"
	"crypto/x509"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// check shows that the site has recovered, stops the load, and checks the
// three things that no fault may break.
func (l *load) check() {
	l.t.Helper()
	l.progress()
	l.stop()
	l.everyCredentialOpens()
	l.oneKeyAnEpoch()
	l.everyReleaseIsLogged()
	l.t.Logf("%d vehicles, %d credentials, %d names released, %d calls repeated",
		l.vehicles, len(l.grants), len(l.releases), l.retries.Load())
}

// everyCredentialOpens checks the row of each credential. Those that met a
// fault also go the whole way, from a signature through the opener to a judge.
func (l *load) everyCredentialOpens() {
	l.t.Helper()
	if lost := l.untraceable(); len(lost) > 0 {
		l.t.Fatalf("%d credentials are untraceable, such as that of %s in epoch %d", len(lost), lost[0].id, lost[0].credential.Epoch())
	}
	const most = 6
	troubled := slices.DeleteFunc(slices.Clone(l.grants), func(g grant) bool { return !g.retried })
	for _, g := range troubled[:min(len(troubled), most)] {
		if err := l.trace(l.t.Context(), g); err != nil {
			l.t.Fatal(err)
		}
	}
}

// untraceable looks every credential up as the opener does, and returns those
// with no row. A row that would not convince a judge fails the test.
func (l *load) untraceable() (lost []grant) {
	l.t.Helper()
	db, group, roots := connect(l.t, roleURL("aee_registry_reader", l.pg.Addr(), issuer)), l.kit.Group.ID(), l.trust.DeviceRoots()
	for _, g := range l.grants {
		var (
			vehicle        string
			x, join, chain []byte
			signedAt       int64
			sig            device.Signature
		)
		epoch, locator, wantX := g.credential.Epoch(), g.credential.Locator(), g.credential.Exponent()
		err := db.QueryRow(l.t.Context(), issuerschema.Lookup, group[:], int64(epoch), locator[:]).
			Scan(&vehicle, &x, &join, &chain, &signedAt, &sig.First, &sig.Last, &sig.Value)
		if errors.Is(err, pgx.ErrNoRows) {
			lost = append(lost, g)
			continue
		}
		if err != nil {
			l.t.Fatal(err)
		}
		sig.Chain, sig.Time = must.Get(x509.ParseCertificates(chain)), time.Unix(signedAt, 0)
		stored, err := aee.ParseJoinRequest(l.kit.Group, g.id, join)
		if err == nil {
			_, err = sig.Verify(roots, stored)
		}
		if err != nil || vehicle != g.id.String() || !bytes.Equal(x, wantX[:]) ||
			stored.PublicKey() != g.join.PublicKey() || !sig.Covers(l.kit.Group, epoch) {
			l.t.Errorf("the row of %s in epoch %d is wrong: it names %s; %v", g.id, epoch, vehicle, err)
		}
	}
	return lost
}

func (l *load) oneKeyAnEpoch() {
	l.t.Helper()
	type seat struct {
		vehicle aee.VehicleID
		epoch   aee.Epoch
	}
	holders := map[seat]aee.MemberPublicKey{}
	for _, g := range l.grants {
		s := seat{g.id, g.credential.Epoch()}
		if key, taken := holders[s]; taken && key != g.join.PublicKey() {
			l.t.Errorf("%s holds two keys in epoch %d", s.vehicle, s.epoch)
		}
		holders[s] = g.join.PublicKey()
	}
	db := connect(l.t, adminURL(l.pg, issuer))
	if n := count(l.t, db, "issuer.credentials GROUP BY vehicle, group_no, epoch HAVING count(*) > 1"); n > 0 {
		l.t.Errorf("the table has two keys for one vehicle and epoch, %d times", n)
	}
	if n := count(l.t, db, "issuer.history GROUP BY vehicle, action HAVING count(*) > 1"); n > 0 {
		l.t.Errorf("a repeated call took effect twice, %d times", n)
	}
}

func (l *load) everyReleaseIsLogged() {
	l.t.Helper()
	config := audit.Config{Keys: l.trust.LogKeys(), Now: time.Now()}
	var openings []*evidence.Opening
	for _, r := range l.releases {
		openings = append(openings, l.judge(r).Opening)
		signed := must.Get(evidence.Parse(r.evidence)).Log.Checkpoint
		config.Others = append(config.Others, must.Get(merklelog.OpenCheckpoint([]byte(signed), config.Keys)))
	}
	released := map[string]int64{} // the opening's index, by case
	config.Leaf = func(leaf []byte) {
		entry := must.Get(merklelog.ParseEntry(leaf))
		if r, ok := entry.Body.(*merklelog.Release); ok {
			released[entry.Case] = r.Opening
		}
	}
	// The audit fails unless the log extends every checkpoint that evidence carries.
	report, err := audit.Run(l.t.Context(), audit.Remote{Client: l.auditor}, config)
	if err != nil || len(report.Findings) != l.restarts {
		l.t.Fatalf("audit: %v, %+v", err, report)
	}
	for _, o := range openings {
		if index, ok := released[o.Case]; !ok || index != o.Index {
			l.t.Errorf("the release of case %s is not in the log", o.Case)
		}
	}
	if c, n := report.Counts, len(l.releases); c.CasesFiled != n || c.Approvals != n || c.NamesReleased != n {
		l.t.Errorf("%d cases were each filed, approved and released, but the log counts %+v", n, c)
	}
}

func (l *load) judge(r release) *evidence.Finding {
	l.t.Helper()
	verdict := evidence.Judge(l.trust, r.evidence)
	if verdict.Err() != nil || verdict.Finding.Vehicle != r.signer {
		l.t.Fatalf("the evidence against %s: %v, %+v", r.signer, verdict.Err(), verdict.Finding)
	}
	return verdict.Finding
}

func connect(t *testing.T, url string) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close(t.Context()) }) // the server may be gone
	return conn
}

func count(t *testing.T, db *pgx.Conn, from string) (n int) {
	t.Helper()
	if err := db.QueryRow(t.Context(), "SELECT count(*) FROM (SELECT FROM "+from+") rows").Scan(&n); err != nil {
		t.Fatal(err)
	}
	return n
}
