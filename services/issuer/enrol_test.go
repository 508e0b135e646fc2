package issuer

import (
	"os"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/testing/protocmp"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

const invalidRequest = aeev1.ErrorReason_ERROR_REASON_INVALID_REQUEST

func same(t testing.TB, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform()); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func TestJoinAndRenew(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.stranger("CAR-1")
		refused(t, u.try(), aeev1.IssuerReason_ISSUER_REASON_NOT_APPROVED)
		equal(t, "code", status.Code(u.try()), codes.PermissionDenied)
		w.approve("CAR-1")
		for _, c := range u.gets(0, 3) {
			must.Succeed(t, errOf(u.key.Accept(w.Group, c.Epoch(), c)))
		}
		w.enter(1)
		resp := must.Get(u.send(u.request()))
		u.received(resp, 1, 4)
		equalTime(t, "renewal", resp.GetRenewTime(), w.Group.EpochStart(2))

		w.enter(60) // half a year offline, and far beyond the partitions made so far
		u.gets(60, 63)
		equal(t, "credentials", w.count("credentials"), 9)
		equal(t, "device signatures", w.count("enrolments"), 3)
		equal(t, "device chains", w.count("device_chains"), 1)
	})
}

func TestOnlySignedEpochsAreIssued(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.enter(5)
		u := w.approved("CAR-1")
		u.received(must.Get(u.send(u.requestAt(w.now(), 7, 7))), 7, 7)
		u.received(must.Get(u.send(u.requestAt(w.now(), 2, 6))), 5, 6)
		for _, asked := range []span{{0, 4}, {9, 12}} {
			e := refused(t, errOf(u.send(u.requestAt(w.now(), asked.first, asked.last))), aeev1.IssuerReason_ISSUER_REASON_NO_EPOCHS)
			same(t, e.Metadata, map[string]string{"first_epoch": "5", "renew_time": "2031-03-19T00:00:00Z"})
		}
	})
}

func TestEpochsEndWithTheCertificate(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.approved("CAR-1").withDevice(w.Devices.During(devpki.Validity{From: schedule.Start, Until: w.Group.EpochStart(2)}))
		u.gets(0, 1)
		refused(t, errOf(u.send(u.requestAt(w.now(), 2, 3))), aeev1.IssuerReason_ISSUER_REASON_DEVICE_EXPIRES)
	})
}

func TestRepeatGetsTheSameAndRepairsARestore(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.approved("CAR-1")
		req := u.request()
		first := must.Get(u.send(req))
		same(t, must.Get(u.send(req)), first)
		same(t, must.Get(u.send(u.request())), first)
		equal(t, "credentials", w.count("credentials"), 4)
		equal(t, "device signatures", w.count("enrolments"), 1)

		for _, table := range []string{"credentials", "enrolments", "device_chains", "member_keys"} {
			w.exec("DELETE FROM " + table)
			again := must.Get(u.send(u.request()))
			same(t, again, first)
			u.received(again, 0, 3)
		}
	})
}

func TestNoAnswerWithoutACommit(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.approved("CAR-1")
		w.exec("ALTER TABLE credentials RENAME TO elsewhere") // which fails the last statement
		e := refused(t, u.try(), aeev1.ErrorReason_ERROR_REASON_INTERNAL)
		equal(t, "message", e.Message, fault.From(os.ErrInvalid).Message) // as for any cause
		equal(t, "keys", w.count("member_keys"), 0)
		equal(t, "state", w.show("CAR-1").GetVehicle().GetState(), aeev1.VehicleState_VEHICLE_STATE_APPROVED)
	})
}

func TestFirstJoinBindsBothKeys(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.approved("CAR-1")
		u.gets(0, 3)
		for _, epoch := range []aee.Epoch{0, 10} { // also once its credentials have run out
			w.enter(epoch)
			refused(t, u.withNewKey().try(), aeev1.IssuerReason_ISSUER_REASON_KEY_NOT_BOUND)
			refused(t, u.withDevice(w.Devices).try(), aeev1.IssuerReason_ISSUER_REASON_DEVICE_NOT_BOUND)
		}

		u.device = recertify(w, u.device)
		u.gets(10, 13)
		equal(t, "device chains", w.count("device_chains"), 2)
	})
}

func TestKeyBelongsToOneVehicleForEver(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		owner, other := w.approved("CAR-1"), w.approved("CAR-2")
		owner.gets(0, 3)
		other.key = owner.key
		refused(t, other.try(), aeev1.IssuerReason_ISSUER_REASON_KEY_TAKEN)

		w.replaceKey("CAR-1")
		w.enter(20)
		w.retain(time.Hour, false)
		refused(t, other.try(), aeev1.IssuerReason_ISSUER_REASON_KEY_TAKEN)
		equal(t, "credentials", w.count("credentials"), 0)
		other.withNewKey().gets(20, 23) // the refusal bound nothing
	})
}

func TestRequestsAreFresh(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.enter(5)
		u := w.approved("CAR-1")
		relay := func(req *aeev1.EnrolRequest) (*aeev1.EnrolResponse, error) {
			resp, err := w.registrar.RelayEnrolment(t.Context(), &aeev1.RelayEnrolmentRequest{Enrolment: req})
			return resp.GetEnrolment(), err
		}
		for tolerance, send := range map[time.Duration]func(*aeev1.EnrolRequest) (*aeev1.EnrolResponse, error){5 * time.Minute: u.send, 7 * day: relay} {
			for _, sign := range []int64{-1, 1} {
				u.received(must.Get(send(u.requestAt(w.now().Add(time.Duration(sign)*tolerance), 0, 99))), 5, 8)
				late := u.requestAt(w.now().Add(time.Duration(sign)*(tolerance+time.Second)), 0, 99)
				e := refused(t, errOf(send(late)), aeev1.IssuerReason_ISSUER_REASON_WRONG_CLOCK)
				equal(t, "issuer_time", e.Metadata["issuer_time"], "2031-03-16T01:00:00Z")
			}
		}
		for _, wild := range []time.Time{time.Unix(0, 0), time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)} {
			refused(t, errOf(u.send(u.requestAt(wild, 0, 99))), aeev1.IssuerReason_ISSUER_REASON_WRONG_CLOCK)
		}
	})
}

func TestBadRequests(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u, other := w.approved("CAR-1"), w.approved("CAR-2")
		const (
			badJoin      = aeev1.IssuerReason_ISSUER_REASON_BAD_JOIN_REQUEST
			badSignature = aeev1.IssuerReason_ISSUER_REASON_BAD_DEVICE_SIGNATURE
			wrongCaller  = aeev1.IssuerReason_ISSUER_REASON_WRONG_CALLER
		)
		type request = aeev1.EnrolRequest
		for name, c := range map[string]struct {
			spoil func(*request)
			want  fault.Reason
		}{
			"no group":          {func(r *request) { r.GroupId = nil }, invalidRequest},
			"another group":     {func(r *request) { r.GroupId[0] ^= 1 }, aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_GROUP},
			"lower case":        {func(r *request) { r.VehicleId = "car-1" }, invalidRequest},
			"another vehicle":   {func(r *request) { r.VehicleId = "CAR-2" }, wrongCaller},
			"another's proof":   {func(r *request) { r.JoinRequest = other.request().GetJoinRequest() }, badJoin},
			"trailing byte":     {func(r *request) { r.JoinRequest = append(r.JoinRequest, 0) }, badJoin},
			"an unsigned key":   {func(r *request) { r.JoinRequest = u.withNewKey().request().GetJoinRequest() }, badSignature},
			"no signature":      {func(r *request) { r.DeviceSignature = nil }, invalidRequest},
			"no chain":          {func(r *request) { r.DeviceSignature.Chain = nil }, badSignature},
			"a wider range":     {func(r *request) { r.DeviceSignature.LastEpoch++ }, badSignature},
			"a backward range":  {func(r *request) { r.DeviceSignature.FirstEpoch = 2000 }, invalidRequest},
			"a later time":      {func(r *request) { r.DeviceSignature.Time.Seconds++ }, badSignature},
			"part of a second":  {func(r *request) { r.DeviceSignature.Time.Nanos = 1 }, invalidRequest},
			"another device's":  {func(r *request) { r.DeviceSignature = u.withDevice(w.Devices).request().GetDeviceSignature() }, wrongCaller},
			"a damaged chain":   {func(r *request) { r.DeviceSignature.Chain[0] = []byte("x") }, badSignature},
			"a chain too long":  {func(r *request) { r.DeviceSignature.Chain = make([][]byte, 1000) }, badSignature},
			"a short signature": {func(r *request) { r.DeviceSignature.Signature = nil }, badSignature},
		} {
			req := u.request()
			c.spoil(req)
			if _, err := u.send(req); !fault.Is(err, c.want) {
				t.Errorf("%s: got %v, want %s", name, err, c.want)
			}
		}
		equal(t, "keys", w.count("member_keys"), 0)
	})
}

// What is stored must satisfy a judge, who has neither the connection nor the issuer's clock.
func TestSignatureStandsWithoutTheConnection(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		plant := must.Get(w.Devices.Intermediate("Plant 1")).During(devpki.Validity{From: w.now(), Until: w.Group.EpochEnd(9)})
		u := w.approved("CAR-1").withDevice(plant)
		early, bare := u.requestAt(w.now().Add(-time.Second), 0, 3), u.request()
		bare.DeviceSignature.Chain = bare.GetDeviceSignature().GetChain()[:1]
		for _, req := range []*aeev1.EnrolRequest{early, bare} {
			refused(t, errOf(u.send(req)), aeev1.IssuerReason_ISSUER_REASON_BAD_DEVICE_SIGNATURE)
		}
		u.gets(0, 3)
	})
}

func TestRelay(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u, withdrawn := w.approved("CAR-1"), w.approved("CAR-2")
		must.Succeed(t, os.WriteFile(w.Path("devices.crl"), must.Get(w.Devices.CRL(withdrawn.device.Chain[0])), 0o600))
		w.config.CRLs = []string{w.Path("devices.crl")}
		w.restart()
		relay := func(req *aeev1.EnrolRequest) (*aeev1.RelayEnrolmentResponse, error) {
			return w.registrar.RelayEnrolment(t.Context(), &aeev1.RelayEnrolmentRequest{Enrolment: req, Reason: "no modem"})
		}

		req := u.request()
		w.enter(2) // six days in the post
		first := must.Get(relay(req))
		u.received(first.GetEnrolment(), 2, 5)
		same(t, must.Get(relay(req)), first)
		history := w.show("CAR-1").GetHistory()
		equal(t, "entries", len(history), 2)
		equal(t, "kind", history[1].GetKind(), aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_RELAY)
		equal(t, "reason", history[1].GetReason(), "no modem")

		misnamed := w.approved("CAR-3")
		misnamed.device = u.device
		for _, bad := range []unit{withdrawn, misnamed, w.stranger("CAR-3").withDevice(w.IssuerStaff)} {
			refused(t, errOf(relay(bad.request())), aeev1.IssuerReason_ISSUER_REASON_BAD_DEVICE_SIGNATURE)
		}
		refused(t, errOf(relay(w.stranger("CAR-4").request())), aeev1.IssuerReason_ISSUER_REASON_NOT_APPROVED)
		refused(t, errOf(relay(nil)), invalidRequest)
	})
}

func TestEpochsAhead(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.approved("CAR-1")
		for _, ahead := range []aee.Epoch{0, 63} {
			w.config.EpochsAhead = int(ahead)
			w.restart()
			credentials := parseCredentials(must.Get(u.send(u.request())))
			equal(t, "credentials", len(credentials), int(ahead)+1)
			must.Succeed(t, u.traceable(w.db, credentials[min(1, ahead)]))
		}
		far := w.approved("CAR-2") // whose one enrolment reaches as far as any can
		must.Succeed(t, far.traceable(w.db, parseCredentials(must.Get(far.send(far.request())))[0]))
	})
}
