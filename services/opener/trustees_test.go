package opener_test

import (
	"os"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/devquorum"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/attached"
	"github.com/aee-v2x/aee/internal/tracing/casework"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

const awaiting = aeev1.OpenerReason_OPENER_REASON_AWAITING_TRUSTEES

// A trustee holds a share and checks nothing, so that the opener's own rules show.
type trustee struct {
	devquorum.Trustee
	w *world
}

// split deals the kit's key to a new quorum, and restarts the opener with it.
func (w *world) split(threshold int, names ...string) []trustee {
	quorum, dealt, err := devquorum.Split(w.kit.OpenerKey, threshold, people(names)...)
	must.Succeed(w.t, err)
	return w.seat(quorum, dealt)
}

func people(names []string) (people []string) {
	for _, name := range names {
		people = append(people, devpki.Domain+"/"+name)
	}
	return people
}

func (w *world) seat(quorum *aee.Quorum, dealt []devquorum.Trustee) (trustees []trustee) {
	if w.court == nil {
		w.court = must.Get(devpki.NewAuthority("court", devpki.Around(groupStart)))
		must.Succeed(w.t, os.WriteFile(w.openerConfig.Trust+"/approver-roots.pem", devpki.PEM(w.court.Root()), 0o600))
		must.Succeed(w.t, os.WriteFile(w.openerConfig.Trust+"/quorums.pem", nil, 0o600))
	}
	appendFile(w.t, w.openerConfig.Trust+"/quorums.pem", quorum.MarshalPEM())
	w.startOpener()
	for _, secrets := range dealt {
		trustees = append(trustees, trustee{secrets, w})
	}
	return trustees
}

// judge is an approver under the approver roots.
func (w *world) judge(name string) staff {
	return w.connect(w.opener.Addr(), must.Get(w.court.Staff("approver", name)))
}

// sign approves a case as the approver's program does.
func (w *world) sign(approver staff, id string) error {
	return errOf(casework.Approve(w.t.Context(), approver, w.trust(), approver.id.TLS(), id, "read the warrant", w.now()))
}

// ordered files a case for a quorum, has it approved, and makes the first fetch.
func (w *world) ordered(warrant string, subject *aeev1.CaseSubject) string {
	w.t.Helper()
	id := w.filer().file(warrant, subject)
	must.Succeed(w.t, w.sign(w.judge("bench-1"), id))
	wantReason(w.t, errOf(w.filer().fetch(id)), awaiting)
	return id
}

// useEveryTable splits the key, stops one case, and has the trustees open another.
func (w *world) useEveryTable(subject *aeev1.CaseSubject) {
	trustees := w.split(2, "a", "b")
	must.Succeed(w.t, w.approver().stop(w.ordered("W-stopped", subject)))
	id := w.ordered("W-opened", subject)
	must.Succeed(w.t, w.sign(w.judge("bench-1"), id))
	for _, t := range trustees {
		must.Succeed(w.t, t.withhold(t.orders()[0], "asking my operator"))
		t.answerAll()
		for range 2 {
			must.Succeed(w.t, t.submitCosignature(t.cosigned()))
		}
	}
	w.judged(must.Get(w.filer().fetch(id)))
}

func (t trustee) name() string { return t.Share.Trustee().Name }

func (t trustee) identity() *devpki.Identity {
	return must.Get(t.w.kit.OpenerStaff.Staff("trustee", t.name()[len(devpki.Domain)+1:]))
}

func (t trustee) client() aeev1.TrusteeServiceClient {
	return aeev1.NewTrusteeServiceClient(t.w.dial(t.w.opener.Addr(), t.identity()))
}

func (t trustee) orders() (orders []*aeev1.Order) {
	client, req := t.client(), &aeev1.ListOrdersRequest{}
	for more := true; more; more = req.GetPageToken() != "" {
		resp := must.Get(client.ListOrders(t.w.t.Context(), req))
		orders, req.PageToken = append(orders, resp.GetOrders()...), resp.GetNextPageToken()
	}
	return orders
}

func (t trustee) share(o *aeev1.Order) []byte {
	subject := o.GetSubject()
	group, _ := t.w.trust().Groups().ByID(aee.GroupID(subject.GetGroupId()))
	event := must.Get(group.Event(aee.Epoch(subject.GetEpoch()), subject.GetEvent()))
	sender := must.Get(attached.VerifyGroupSignature(event, subject.GetSignature(), subject.GetMessage()))
	return must.Get(t.Share.Share(sender, aee.OrderID(o.GetId()))).Bytes()
}

func (t trustee) submit(o *aeev1.Order, share []byte) error {
	return errOf(t.client().SubmitShare(t.w.t.Context(), &aeev1.SubmitShareRequest{OrderId: o.GetId(), Share: share}))
}

func (t trustee) withhold(o *aeev1.Order, reason string) error {
	return errOf(t.client().WithholdShare(t.w.t.Context(), &aeev1.WithholdShareRequest{OrderId: o.GetId(), Reason: reason}))
}

func (t trustee) answerAll() {
	for _, o := range t.orders() {
		must.Succeed(t.w.t, t.submit(o, t.share(o)))
	}
}

// cosigned returns the log's present head with this trustee's cosignature.
func (t trustee) cosigned() []byte {
	head := must.Get(t.w.connect(t.w.opener.Addr(), t.identity()).GetCheckpoint(t.w.t.Context(), &aeev1.GetCheckpointRequest{}))
	return must.Get(merklelog.Cosign(head.GetCheckpoint(), t.name(), t.Key, t.w.now()))
}

func (t trustee) submitCosignature(checkpoint []byte) error {
	return errOf(t.client().SubmitCosignature(t.w.t.Context(), &aeev1.SubmitCosignatureRequest{Checkpoint: checkpoint}))
}
