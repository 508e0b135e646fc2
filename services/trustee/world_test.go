package trustee_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/trustee"
)

const (
	filer = devpki.Domain + "/desk-1"
	term  = 72 * time.Hour
)

// kit and senders are made once, and no test changes them.
var (
	kit     *devpki.Kit
	senders [2]*aee.Sender
)

func TestMain(m *testing.M) {
	dir := must.Get(os.MkdirTemp("", "aee-trustee-"))
	defer os.RemoveAll(dir)
	kit = must.Get(devpki.Create(dir, devpki.Options{Quorum: true}))
	for i := range senders {
		senders[i] = sign(kit.Group, 0)
	}
	m.Run()
}

// sign returns the signature of a new member.
func sign(group *aee.Group, epoch aee.Epoch) *aee.Sender {
	key, event := aee.GenerateMemberKey(), must.Get(group.Event(epoch, []byte("event")))
	credential := must.Get(kit.IssuerKey.Issue(must.Get(key.Join(group, must.Get(aee.ParseVehicleID("UNIT-1")))), epoch))
	signer := must.Get(must.Get(key.Accept(group, epoch, credential)).Signer(event))
	return must.Get(event.Verify(must.Get(signer.GroupSign(nil)), nil))
}

// A world is one trustee, on a clock that the test moves, and its mock opener.
type world struct {
	*mock
	t      *testing.T
	clock  atomic.Int64 // Unix seconds
	config trustee.Config
	server *trustee.Server
}

func newWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t, mock: startMock(t, kit, must.Get(merklelog.ParseKey(must.Get(os.ReadFile(kit.Path("opener/log.key"))))))}
	w.clock.Store(time.Now().Unix())
	own, trust := kit.Quorum.Directories[0].Path, t.TempDir()
	must.Succeed(t, os.CopyFS(trust, os.DirFS(kit.Path("trust"))))
	w.config = trustee.Config{
		Opener: w.addr, Trust: trust, Cert: own + "/client.pem", Key: own + "/client.key", TrusteeKey: own + "/trustee.key", Shares: []string{own},
		State: filepath.Join(t.TempDir(), "state"), DailyLimit: 20, PollInterval: 5 * time.Millisecond, Now: w.now,
	}
	t.Cleanup(w.stop)
	return w
}

func (w *world) now() time.Time             { return time.Unix(w.clock.Load(), 0).UTC() }
func (w *world) advance(by time.Duration)   { w.clock.Add(int64(by / time.Second)) }
func (w *world) inState(name string) string { return filepath.Join(w.config.State, name) }

// start starts the trustee, or starts it again.
func (w *world) start() *world {
	w.t.Helper()
	w.stop()
	server, err := trustee.Start(w.t.Context(), w.config)
	must.Succeed(w.t, err)
	w.server = server
	w.settle()
	return w
}

func (w *world) stop() {
	if w.server != nil {
		must.Succeed(w.t, w.server.Close())
		w.server = nil
	}
}

// settle waits for three whole polls, by when the trustee has done all that it will.
func (w *world) settle() {
	w.t.Helper()
	var enough int
	w.do(func() { enough = w.polls + 4 })
	must.Eventually(w.t, "polls", func() (done bool) {
		w.do(func() { done = w.polls >= enough })
		return done
	})
}

func (w *world) operator() *trustee.Operator {
	return must.Get(trustee.NewOperator(w.config.State, "operator", w.now))
}

// journal returns the records of one event.
func (w *world) journal(event trustee.Event) (found []*trustee.Record) {
	for r, err := range trustee.Records(w.config.State) {
		must.Do(err)
		if r.Event == event {
			found = append(found, r)
		}
	}
	return found
}

func (w *world) ops(path string) (status int, body string) {
	resp := must.Get(http.Get("http://" + w.server.OpsAddr() + path)) //nolint:bodyclose // it is closed below
	defer resp.Body.Close()
	return resp.StatusCode, string(must.Get(io.ReadAll(resp.Body)))
}

func (w *world) wantMetric(series string, value int) {
	w.t.Helper()
	if _, page := w.ops("/metrics"); !strings.Contains(page, fmt.Sprintf("\n%s %d\n", series, value)) {
		_, got, _ := strings.Cut(page, "\n"+series+" ")
		w.t.Errorf("%s is %.5q, want %d", series, got, value)
	}
}

func (w *world) awaitMetric(series string, value float64) {
	w.t.Helper()
	line := fmt.Sprintf("\n%s %g\n", series, value)
	must.Eventually(w.t, line, func() bool {
		_, page := w.ops("/metrics")
		return strings.Contains(page, line)
	})
}

// wantShare checks that the opener has a valid share of an order, or none at all.
func (w *world) wantShare(o *aeev1.Order, want bool) {
	w.t.Helper()
	w.settle()
	w.do(func() {
		share := w.shares[string(o.GetId())]
		if (share != nil) != want {
			w.t.Errorf("a share was given: %v; withheld: %q", share != nil, w.withheld[string(o.GetId())])
		} else if want {
			must.Get(kit.Quorum.VerifyShare(senders[0], aee.OrderID(o.GetId()), share))
		}
	})
}

// offer adds a case that its approvers have signed, in one step, and returns its order.
func (w *world) offer() (o *aeev1.Order) {
	w.do(func() { o = w.approved(senders[0], "judge-1") })
	return o
}

// The methods below act as the opener, and run within do.

func (w *world) log(caseID, actor string, body merklelog.Body) []byte {
	leaf := must.Get((&merklelog.Entry{Time: w.now(), Case: caseID, Actor: actor, Body: body}).Marshal())
	w.logs[w.origin] = append(w.logs[w.origin], leaf)
	return leaf
}

func subjectOf(s *aee.Sender) *aeev1.CaseSubject {
	group := s.Event().Group().ID()
	return &aeev1.CaseSubject{GroupId: group[:], Epoch: uint32(s.Event().Epoch()), Event: s.Event().Name(), Signature: s.Signature().Bytes()}
}

// file logs a filing, and lists its order at once.
func (w *world) file(s *aeev1.CaseSubject, approvals int) *aeev1.Order {
	salt, quorum := merklelog.NewSalt(), kit.Quorum.ID()
	o := &aeev1.Order{CaseId: rand.Text()[:12], Subject: s, QuorumId: quorum[:], Filing: &aeev1.LoggedFiling{Origin: w.origin, Salt: salt[:]}}
	o.Filing.Entry = w.log(o.GetCaseId(), filer, &merklelog.Filing{
		Subject: merklelog.Subject(salt, aee.GroupID(s.GetGroupId()), aee.Epoch(s.GetEpoch()), s.GetEvent(), s.GetMessage(), s.GetSignature()),
		Warrant: "W-1", Reason: "a drill", Expires: w.now().Add(term), ApprovalsNeeded: approvals,
	})
	rename(o)
	w.orders = append(w.orders, o)
	return o
}

// rename gives an order the ID of its filing.
func rename(o *aeev1.Order) {
	id := order.ID(o.GetFiling().GetOrigin(), o.GetFiling().GetEntry())
	o.Id = id[:]
}

func approver(name string) *devpki.Identity { return must.Get(kit.Approvers.Staff("approver", name)) }

func (w *world) signOrder(o *aeev1.Order, by *devpki.Identity) {
	a := must.Get(must.Get(order.Parse(o.GetFiling().GetOrigin(), o.GetFiling().GetEntry())).Approve(by.Key, by.TLS().Certificate, w.now()))
	o.Approvals = append(o.Approvals, &aeev1.SignedApproval{Chain: a.Chain, SignTime: timestamppb.New(a.Time), Signature: a.Signature})
}

func (w *world) decide(o *aeev1.Order, name string, approved bool) {
	w.log(o.GetCaseId(), devpki.Domain+"/"+name, &merklelog.Decision{Approved: approved})
}

func (w *world) approve(o *aeev1.Order, name string) {
	w.decide(o, name, true)
	w.signOrder(o, approver(name))
}

func (w *world) approved(s *aee.Sender, names ...string) *aeev1.Order {
	o := w.file(subjectOf(s), len(names))
	for _, name := range names {
		w.approve(o, name)
	}
	return o
}

// restart replaces the log, of which so many entries survive.
func (w *world) restart(survivors int) {
	cited := w.sign()
	w.logs[w.origin] = w.logs[w.origin][:survivors]
	survived := w.sign()
	w.origin, w.orders = merklelog.NextOrigin(w.origin), nil
	w.log("", "operator", &merklelog.Restart{Previous: string(cited), Survived: string(survived), Reason: "fire"})
}
