package trustee_test

import (
	"bytes"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/trustee"
)

func TestACheatingOpenerGetsNoShare(t *testing.T) {
	type cheat func(*world) *aeev1.Order
	filed := func(spoil func(*world, *aeev1.Order)) cheat {
		return func(w *world) *aeev1.Order {
			o := w.file(subjectOf(senders[0]), 1)
			spoil(w, o)
			return o
		}
	}
	lawful := func(spoil func(*world, *aeev1.Order)) cheat {
		return filed(func(w *world, o *aeev1.Order) { w.approve(o, "judge-1"); spoil(w, o) })
	}
	signedBy := func(identity func(*world) *devpki.Identity) cheat {
		return filed(func(w *world, o *aeev1.Order) { w.decide(o, "judge-1", true); w.signOrder(o, identity(w)) })
	}
	on := func(subject func(*world) *aeev1.CaseSubject) cheat {
		return func(w *world) *aeev1.Order {
			o := w.file(subject(w), 1)
			w.approve(o, "judge-1")
			return o
		}
	}
	const ofCase, ofApprovals, ofSubject = trustee.CauseCase, trustee.CauseApprovals, trustee.CauseSubject
	for name, test := range map[string]struct {
		cheat cheat
		check trustee.Cause
		why   string
	}{
		"a case kept out of the log": {lawful(func(w *world, _ *aeev1.Order) { w.logs[w.origin] = nil }), ofCase, "no such case"},
		"an approval kept out of it": {filed(func(w *world, o *aeev1.Order) { w.signOrder(o, approver("judge-1")) }), ofCase, "0 of the case's 1"},
		"a denied case": {filed(func(w *world, o *aeev1.Order) {
			w.decide(o, "judge-2", false)
			w.signOrder(o, approver("judge-1"))
		}), ofCase, "denied"},
		"a stopped case":   {lawful(func(w *world, o *aeev1.Order) { w.decide(o, "judge-1", false) }), ofCase, "stopped"},
		"a withdrawn case": {lawful(func(w *world, o *aeev1.Order) { w.log(o.GetCaseId(), filer, &merklelog.Withdrawal{}) }), ofCase, "withdrawn"},
		"an expired case":  {lawful(func(w *world, _ *aeev1.Order) { w.advance(term) }), ofCase, "expired"},
		"a released case": {lawful(func(w *world, o *aeev1.Order) {
			f := must.Get(merklelog.ParseEntry(o.GetFiling().GetEntry())).Body.(*merklelog.Filing)
			w.log(o.GetCaseId(), filer, &merklelog.Opening{
				Subject: f.Subject, Warrant: f.Warrant, Filer: filer, Filed: w.now(), Expires: f.Expires, ApprovalsNeeded: 1,
				Approvals: []merklelog.Approval{{Approver: devpki.Domain + "/judge-1", Time: w.now()}},
			})
			w.log(o.GetCaseId(), filer, &merklelog.Release{Opening: 2})
		}), ofCase, "released"},
		"another filing than was logged": {lawful(func(w *world, o *aeev1.Order) {
			o.Filing.Entry, o.Approvals = bytes.Replace(o.GetFiling().GetEntry(), []byte("W-1"), []byte("W-2"), 1), nil
			rename(o)
			w.signOrder(o, approver("judge-1"))
		}), ofCase, "another filing"},
		"an order of another log": {lawful(func(w *world, o *aeev1.Order) {
			o.Filing.Origin, o.Approvals = merklelog.NextOrigin(w.origin), nil
			rename(o)
			w.signOrder(o, approver("judge-1"))
		}), ofCase, "is of the log"},
		"another order's ID": {lawful(func(_ *world, o *aeev1.Order) { o.Id[0]++ }), ofCase, "not that of its filing"},
		"no filing":          {lawful(func(_ *world, o *aeev1.Order) { o.Filing = nil }), ofCase, "filing"},

		"no signature": {filed(func(w *world, o *aeev1.Order) { w.decide(o, "judge-1", true) }), ofApprovals, "0 signed approvals"},
		"an approver of its own making": {
			signedBy(func(*world) *devpki.Identity { return must.Get(kit.OpenerStaff.Staff("approver", "judge-1")) }), ofApprovals, "did not vouch",
		},
		"a signature by someone who is no approver": {
			signedBy(func(*world) *devpki.Identity { return must.Get(kit.Approvers.Staff("auditor", "judge-1")) }), ofApprovals, "approver/NAME",
		},
		"the filer's own signature":      {signedBy(func(*world) *devpki.Identity { return approver("DESK-1") }), ofApprovals, "filed the case"},
		"another signer than was logged": {signedBy(func(*world) *devpki.Identity { return approver("judge-2") }), ofApprovals, "has not signed"},
		"a replayed approval": {filed(func(w *world, o *aeev1.Order) {
			w.decide(o, "judge-1", true)
			o.Approvals, w.orders = w.approved(senders[1], "judge-1").GetApprovals(), w.orders[:1]
		}), ofApprovals, "did not sign this order"},
		"one approval twice": {func(w *world) *aeev1.Order {
			o := w.approved(senders[0], "judge-1", "judge-2")
			o.Approvals[1] = o.GetApprovals()[0]
			return o
		}, ofApprovals, "counted already"},
		"one key under two names": {func(w *world) *aeev1.Order {
			o, first := w.file(subjectOf(senders[0]), 2), approver("judge-1")
			der := must.Get(x509.CreateCertificate(rand.Reader, approver("judge-2").Chain[0], kit.Approvers.Chain[0], first.Key.Public(), kit.Approvers.Key))
			w.decide(o, "judge-1", true)
			w.decide(o, "judge-2", true)
			w.signOrder(o, first)
			w.signOrder(o, &devpki.Identity{Chain: []*x509.Certificate{must.Get(x509.ParseCertificate(der))}, Key: first.Key})
			return o
		}, ofApprovals, "one person"},
		"a certificate that has expired since": {filed(func(w *world, o *aeev1.Order) {
			brief := kit.Approvers.During(devpki.Validity{From: w.now().Add(-time.Minute), Until: w.now().Add(time.Minute)})
			w.decide(o, "judge-1", true)
			w.signOrder(o, must.Get(brief.Staff("approver", "judge-1")))
			w.advance(time.Hour)
		}), ofApprovals, "ceased to count"},

		"a swapped subject": {lawful(func(_ *world, o *aeev1.Order) { o.Subject = subjectOf(senders[1]) }), ofSubject, "another signature"},
		"a short salt":      {lawful(func(_ *world, o *aeev1.Order) { o.Filing.Salt = nil }), ofSubject, "32 bytes"},
		"another quorum":    {lawful(func(_ *world, o *aeev1.Order) { o.QuorumId[0]++ }), ofSubject, "holds no share"},
		"a signature that does not verify": {on(func(*world) *aeev1.CaseSubject {
			s := subjectOf(senders[0])
			s.Message = []byte("never signed")
			return s
		}), ofSubject, "does not verify"},
		"a group of its own on the same key": {on(func(w *world) *aeev1.CaseSubject {
			return subjectOf(sign(groupFrom(w.now(), kit.Quorum.OpenerKey()), 0))
		}), ofSubject, "not in this trustee's trust directory"},
		"a group that the quorum does not serve": {on(func(w *world) *aeev1.CaseSubject {
			return subjectOf(sign(w.succeed(aee.GenerateOpenerKey().Public()), 0))
		}), ofSubject, "does not serve"},
		"an epoch after the succession": {on(func(w *world) *aeev1.CaseSubject {
			w.succeed(kit.Quorum.OpenerKey())
			return subjectOf(sign(kit.Group, 1))
		}), ofSubject, "had been succeeded"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			var o *aeev1.Order
			w.do(func() { o = test.cheat(w) })
			w.start().wantShare(o, false)
			if r := w.journal(trustee.Refused); len(r) != 1 || r[0].Cause != test.check || !strings.Contains(r[0].Detail, test.why) {
				t.Errorf("the journal has the refusals %+v, want %q", r, test.why)
			}
			w.wantMetric(`aee_trustee_refusals_total{check="`+string(test.check)+`"}`, 1)
			w.do(func() {
				if told := w.withheld[string(o.GetId())]; !strings.Contains(told, test.why) {
					t.Errorf("the opener was told %q", told)
				}
			})
			w.wantShare(w.offer(), true) // one bad order holds up no other
		})
	}
}

func groupFrom(start time.Time, opener *aee.OpenerPublicKey) *aee.Group {
	return must.Get(aee.NewGroup(aee.Schedule{Start: start, Epoch: time.Hour, Slot: time.Minute}, kit.IssuerKey.Public(), opener))
}

// succeed ends the kit's group after its first epoch, in the trustee's trust directory.
func (w *world) succeed(opener *aee.OpenerPublicKey) *aee.Group {
	next := groupFrom(kit.Group.EpochEnd(0), opener)
	must.Do(os.WriteFile(filepath.Join(w.config.Trust, "group.pem"), append(aee.MarshalPEM(kit.Group), aee.MarshalPEM(next)...), 0o600))
	return next
}

func TestTheTrusteesOwnMinimumOfApprovals(t *testing.T) {
	w := newWorld(t)
	w.config.MinApprovals = 2
	w.start().wantShare(w.offer(), false)
	var o *aeev1.Order
	w.do(func() { o = w.approved(senders[0], "judge-1", "judge-2") })
	w.wantShare(o, true)
}

func TestARevocationCountsWithoutARestart(t *testing.T) {
	w, revoked := newWorld(t), approver("judge-1")
	crl := filepath.Join(t.TempDir(), "crl.pem")
	must.Succeed(t, os.WriteFile(crl, must.Get(kit.Approvers.CRL()), 0o600))
	w.config.CRLs = []string{crl}
	w.start()
	must.Succeed(t, os.WriteFile(crl, must.Get(kit.Approvers.CRL(revoked.Chain[0])), 0o600))
	w.settle()

	// A broken list leaves the last good one in force.
	must.Succeed(t, os.WriteFile(crl, []byte("not found"), 0o600))
	var o *aeev1.Order
	w.do(func() {
		o = w.file(subjectOf(senders[0]), 1)
		w.decide(o, "judge-1", true)
		w.signOrder(o, revoked)
	})
	w.wantShare(o, false)
	w.wantMetric(`aee_tls_last_reload_successful{authority="trustee"}`, 0)

	// The approver signs again, under a new certificate.
	w.do(func() { o.Approvals = nil; w.signOrder(o, approver("judge-1")) })
	w.wantShare(o, true)
}

func TestARevocationCountsInThePollThatIsUnderWay(t *testing.T) {
	w, revoked := newWorld(t), approver("judge-1")
	crl := filepath.Join(t.TempDir(), "crl.pem")
	must.Succeed(t, os.WriteFile(crl, must.Get(kit.Approvers.CRL()), 0o600))
	w.config.CRLs = []string{crl}
	var o *aeev1.Order
	w.do(func() {
		o = w.file(subjectOf(senders[0]), 1)
		w.decide(o, "judge-1", true)
		w.signOrder(o, revoked)
		w.onListed = func() { must.Do(os.WriteFile(crl, must.Get(kit.Approvers.CRL(revoked.Chain[0])), 0o600)) }
	})
	w.start().wantShare(o, false)
}

func TestABrokenCertificateHoldsNoRevocationBack(t *testing.T) {
	w, revoked := newWorld(t), approver("judge-1")
	crl, cert := filepath.Join(t.TempDir(), "crl.pem"), filepath.Join(t.TempDir(), "client.pem")
	must.Succeed(t, os.WriteFile(crl, must.Get(kit.Approvers.CRL()), 0o600))
	must.Succeed(t, os.WriteFile(cert, must.Get(os.ReadFile(w.config.Cert)), 0o600))
	w.config.CRLs, w.config.Cert = []string{crl}, cert
	w.start()
	must.Succeed(t, os.WriteFile(cert, []byte("not renewed"), 0o600))
	must.Succeed(t, os.WriteFile(crl, must.Get(kit.Approvers.CRL(revoked.Chain[0])), 0o600))
	w.settle()

	var o *aeev1.Order
	w.do(func() {
		o = w.file(subjectOf(senders[0]), 1)
		w.decide(o, "judge-1", true)
		w.signOrder(o, revoked)
	})
	w.wantShare(o, false)
	w.wantShare(w.offer(), true)
	w.wantMetric(`aee_tls_last_reload_successful{authority="trustee"}`, 0)
}

func TestACertificateThatCameEarlyIsTakenOnceItHolds(t *testing.T) {
	w, cert := newWorld(t), filepath.Join(t.TempDir(), "client.pem")
	name := must.Get(keyfile.Certificates(w.config.Cert))[0].URIs
	must.Succeed(t, os.WriteFile(cert, must.Get(os.ReadFile(w.config.Cert)), 0o600))
	w.config.Cert = cert
	w.start()

	authority := must.Get(devpki.NewAuthority("Staff", devpki.Around(w.now())))
	early := &x509.Certificate{URIs: name, NotBefore: w.now().Add(30 * time.Second), NotAfter: w.now().Add(time.Hour)}
	der := must.Get(x509.CreateCertificate(rand.Reader, early, authority.Root(), must.Get(keyfile.Signer(w.config.Key)).Public(), authority.Key))
	must.Succeed(t, files.Replace(cert, pem.EncodeToMemory(&pem.Block{Type: keyfile.CertificateType, Bytes: der}), 0o600))
	w.awaitMetric(`aee_tls_last_reload_successful{authority="trustee"}`, 0)
	w.advance(time.Minute)
	w.awaitMetric(`aee_tls_last_reload_successful{authority="trustee"}`, 1)
}

func TestTheNextApproverRootToExpireIsExported(t *testing.T) {
	const series = `aee_certificate_expiry_timestamp_seconds{authority="trustee",kind="approver_roots"}`
	w := newWorld(t).start()
	last := float64(kit.Approvers.Root().NotAfter.Unix())
	w.awaitMetric(series, last)

	validity := devpki.Around(w.now())
	validity.Until = w.now().Add(time.Hour)
	old, path := must.Get(devpki.NewAuthority("Old approvers", validity)).Root(), filepath.Join(w.config.Trust, "approver-roots.pem")
	both := append(must.Get(os.ReadFile(path)), pem.EncodeToMemory(&pem.Block{Type: keyfile.CertificateType, Bytes: old.Raw})...)
	must.Succeed(t, files.Replace(path, both, 0o600))
	w.awaitMetric(series, float64(old.NotAfter.Unix()))
	w.advance(2 * time.Hour)
	w.awaitMetric(series, last)
}

func TestACaseThatEndsDuringThePollRaisesNoAlarm(t *testing.T) {
	w := newWorld(t).start()
	var o *aeev1.Order
	w.do(func() {
		o = w.approved(senders[0], "judge-1")
		w.onListed = func() { w.decide(o, "judge-2", false); w.orders = nil }
	})
	w.wantShare(o, false)
	w.wantMetric(`aee_trustee_refusals_total{check="case"}`, 0)

	// A second offer has no such excuse, however much later it comes.
	w.do(func() { w.orders, w.onListed = []*aeev1.Order{o}, func() { w.orders = nil } })
	w.wantShare(o, false)
	w.wantMetric(`aee_trustee_refusals_total{check="case"}`, 1)
}

func TestAnInventedCaseRaisesAnAlarmAtItsFirstOffer(t *testing.T) {
	w := newWorld(t)
	o := w.offer()
	w.do(func() { w.logs[w.origin], w.onListed = nil, func() { w.orders = nil } })
	w.start().wantShare(o, false)
	w.wantMetric(`aee_trustee_refusals_total{check="case"}`, 1)
}
