package issuer

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/server/serve"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
	"github.com/aee-v2x/aee/services/opener"
)

// succeed does what the manual says: new keys, a group that takes over at an
// epoch of the first, and a restart. The successor's epochs last a day.
func (w *world) succeed(at aee.Epoch) *aee.Group {
	issuerKey, openerKey := aee.GenerateIssuerKey(), aee.GenerateOpenerKey()
	g := must.Get(aee.NewGroup(aee.Schedule{Start: w.Group.EpochStart(at), Epoch: day, Slot: schedule.Slot}, issuerKey.Public(), openerKey.Public()))
	must.Succeed(w.t, os.WriteFile(w.Path("issuer/next.key"), aee.MarshalPEM(issuerKey), 0o600))
	must.Succeed(w.t, os.WriteFile(w.Path("opener/next.key"), aee.MarshalPEM(openerKey), 0o600))
	w.appendTo("trust/group.pem", aee.MarshalPEM(g))
	w.config.IssuerKeys = append(w.config.IssuerKeys, w.Path("issuer/next.key"))
	w.restart()
	return g
}

func (u unit) in(g *aee.Group) unit {
	u.group = g
	return u.withNewKey()
}

func TestRulesCarryOverToASuccessor(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		old := w.approved("CAR-1")
		old.gets(0, 3)
		next := old.in(w.succeed(5))
		equal(t, "first_epoch", refused(t, next.try(), aeev1.IssuerReason_ISSUER_REASON_NO_EPOCHS).Metadata["first_epoch"], "0")

		w.enter(3) // four epochs in all, whichever group they are in
		old.gets(3, 4)
		refused(t, next.withDevice(w.Devices).try(), aeev1.IssuerReason_ISSUER_REASON_DEVICE_NOT_BOUND)
		next.gets(0, 1)
		refused(t, next.withNewKey().try(), aeev1.IssuerReason_ISSUER_REASON_KEY_NOT_BOUND)

		equalTime(t, "takes over", w.replaceKey("CAR-1").GetEffectiveTime(), next.group.EpochEnd(1))
		w.enter(4)
		refused(t, old.try(), aeev1.IssuerReason_ISSUER_REASON_KEY_RETIRED)
		refused(t, next.try(), aeev1.IssuerReason_ISSUER_REASON_KEY_RETIRED)
		same(t, refused(t, old.withNewKey().try(), aeev1.IssuerReason_ISSUER_REASON_NO_EPOCHS).Metadata, map[string]string(nil))
		next = next.withNewKey()
		next.gets(2, 2)

		w.enter(5) // the old key can now be destroyed
		w.config.IssuerKeys = w.config.IssuerKeys[1:]
		w.restart()
		refused(t, old.withNewKey().try(), aeev1.IssuerReason_ISSUER_REASON_NO_EPOCHS)
		next.gets(2, 3)
		refused(t, errOf(w.place(5, "")), invalidRequest)
		w.noVehicleHasTwoKeysInAnEpoch()
	})
}

func TestASuddenSuccessorCutsCredentialsShort(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.approved("CAR-1")
		u.gets(0, 3)
		// Only the issuer's key is new, so the same y gives the same z.
		key := aee.GenerateIssuerKey()
		g := must.Get(aee.NewGroup(aee.Schedule{Start: w.Group.EpochStart(1), Epoch: day, Slot: day}, key.Public(), w.Group.OpenerKey()))
		must.Succeed(t, os.WriteFile(w.Path("issuer/next.key"), aee.MarshalPEM(key), 0o600))
		w.appendTo("trust/group.pem", aee.MarshalPEM(g))
		w.config.IssuerKeys = append(w.config.IssuerKeys, w.Path("issuer/next.key"))
		w.restart()

		equalTime(t, "credentials end", w.show("CAR-1").GetVehicle().GetCredentialsEndTime(), g.Schedule().Start)
		u.group = g
		refused(t, u.try(), aeev1.IssuerReason_ISSUER_REASON_KEY_TAKEN)
		u.withNewKey().gets(0, 2)
	})
}

// car is a vehicle that runs the SDK.
type car struct {
	*obu.Unit

	device enrol.Device
}

func (w *world) car(id string, trust *obu.Trust) car {
	device := w.approved(id).device
	u := must.Get(obu.Open(obu.Config{Dir: filepath.Join(w.t.TempDir(), id), Trust: trust, Now: w.now}))
	w.t.Cleanup(func() { must.Succeed(w.t, u.Close()) })
	return car{u, enrol.Device{Key: device.Key, Chain: device.Chain}}
}

func (c car) renew(w *world) error {
	return must.Get(enrol.NewClient(c.Unit, enrol.Config{Issuer: w.server.Addr(), Device: c.device})).Renew(w.t.Context())
}

// broadcast sends a message to a receiver, and returns what a case on it needs.
func (c car) broadcast(receiver *obu.Receiver) (*aeev1.CaseSubject, error) {
	frame, err := c.Awareness().Send(func(obu.Pseudonym) []byte { return []byte("here") })
	if err != nil {
		return nil, err
	}
	message, err := receiver.Receive(frame.Data)
	if err != nil {
		return nil, err
	}
	g, epoch, err := c.Trust().Directory().Groups().At(message.Time)
	if err != nil {
		return nil, err
	}
	id := g.ID()
	return &aeev1.CaseSubject{GroupId: id[:], Epoch: uint32(epoch), Event: message.Event.Name(), Signature: must.Get(air.Parse(frame.Data)).GroupSignature}, nil
}

// tracer starts an opener with these keys. It returns a function that
// has a case filed and approved, and leaves the opening to the caller.
func (w *world) tracer(keys ...string) func(*aeev1.CaseSubject) (open func() []byte) {
	ctx := w.t.Context()
	server := must.Get(opener.Start(ctx, opener.Config{
		Config: serve.Config{Cert: w.Path("opener/server.pem"), Key: w.Path("opener/server.key"), StaffRoots: w.Path("opener/staff-roots.pem"), Now: w.now, RateLimit: 1e6},
		Trust:  w.Path("trust"), OpenerKeys: keys, LogKey: w.Path("opener/log.key"),
		Database: w.Path("opener.db"), Registry: w.config.Database, Approvals: 1,
	}))
	w.t.Cleanup(func() { must.Succeed(w.t, server.Close()) })
	investigator := aeev1.NewCaseServiceClient(w.dial(server.Addr(), must.Get(w.OpenerStaff.Staff("investigator", "a"))))
	approver := aeev1.NewCaseServiceClient(w.dial(server.Addr(), must.Get(w.OpenerStaff.Staff("approver", "b"))))
	return func(subject *aeev1.CaseSubject) func() []byte {
		filing := &aeev1.FileCaseRequest{Warrant: "W-1", Reason: "test", ExpireTime: timestamppb.New(w.now().Add(day)), Subject: subject}
		id := must.Get(investigator.FileCase(ctx, filing)).GetCase().GetId()
		must.Get(approver.DecideCase(ctx, &aeev1.DecideCaseRequest{CaseId: id, Verdict: aeev1.CaseVerdict_CASE_VERDICT_APPROVE}))
		return func() []byte {
			return must.Get(investigator.FetchEvidence(ctx, &aeev1.FetchEvidenceRequest{CaseId: id})).GetEvidence()
		}
	}
}

func TestSuccessionEndToEnd(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		trust := must.Get(obu.OpenTrust(w.Path("trust")))
		receiver := must.Get(obu.NewReceiver(obu.ReceiverConfig{Trust: trust, Now: w.now}))
		good, bad := w.car("GOOD", trust), w.car("BAD", trust)
		must.Succeed(t, good.renew(w))
		must.Succeed(t, bad.renew(w))
		oldOffence := must.Get(bad.broadcast(receiver))
		w.revoke("BAD")

		next := w.succeed(4)
		must.Succeed(t, trust.Reload())
		w.enter(3)
		must.Succeed(t, good.renew(w)) // once, as it would have anyway
		equal(t, "revoked", errors.Is(bad.renew(w), enrol.ErrRevoked), true)

		var heard *aeev1.CaseSubject
		for _, offset := range []time.Duration{-time.Second, 0} {
			w.clock.Store(next.Schedule().Start.Add(offset).Unix())
			heard = must.Get(good.broadcast(receiver))
			equal(t, "silent", errors.Is(errOf(bad.broadcast(receiver)), obu.ErrNoCredential), offset == 0)
		}
		equal(t, "group", aee.GroupID(heard.GetGroupId()), next.ID())
		equal(t, "still revoked", errors.Is(bad.renew(w), enrol.ErrRevoked), true)

		trace := w.tracer(w.Path("opener/opener.key"), w.Path("opener/next.key"))
		oldEvidence, newEvidence := trace(oldOffence)(), trace(heard)()
		for want, file := range map[string][]byte{"BAD": oldEvidence, "GOOD": newEvidence} {
			verdict := evidence.Judge(trust.Directory(), file)
			must.Succeed(t, verdict.Err())
			equal(t, "named", verdict.Finding.Vehicle.String(), want)
		}

		framed := bytes.Replace(oldEvidence, []byte(`"BAD"`), []byte(`"GOOD"`), 1)
		refused(t, errOf(w.revokeByEvidence(bytes.NewReader(framed))), aeev1.IssuerReason_ISSUER_REASON_EVIDENCE_REFUSED)
		must.Succeed(t, good.renew(w))
		action, digest := must.Get(w.revokeByEvidence(bytes.NewReader(newEvidence))), sha256.Sum256(newEvidence)
		same(t, action.GetEvidenceSha256(), digest[:])
		same(t, w.show("GOOD").GetHistory()[1], action)
		equal(t, "revoked by evidence", errors.Is(good.renew(w), enrol.ErrRevoked), true)
	})
}
