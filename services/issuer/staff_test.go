package issuer

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
)

// addMakerB has the issuer trust one more root, named "Maker B".
func (w *world) addMakerB() *devpki.Authority {
	maker := must.Get(devpki.NewAuthority("Maker B", devpki.Around(schedule.Start)))
	w.appendTo("trust/device-roots.pem", devpki.PEM(maker.Root()))
	w.restart()
	return maker
}

func TestApproveChangesNoKnownVehicle(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.addMakerB()
		approve := func(requestID, maker string, ids ...string) (*aeev1.ApproveVehiclesResponse, error) {
			return w.registrar.ApproveVehicles(t.Context(), &aeev1.ApproveVehiclesRequest{RequestId: requestID, VehicleIds: ids, Manufacturer: maker})
		}
		same(t, w.approve("B", "A", "007", "A"), &aeev1.ApproveVehiclesResponse{ApprovedCount: 3})
		w.revoke("A")
		for range 2 { // the first answer may have been lost
			same(t, must.Get(approve("r1", "maker b", "A", "B", "C")),
				&aeev1.ApproveVehiclesResponse{ApprovedCount: 1, RevokedVehicleIds: []string{"A"}, OtherManufacturerVehicleIds: []string{"B"}})
		}
		same(t, w.approve("007", "C"), &aeev1.ApproveVehiclesResponse{UnchangedCount: 2})
		equal(t, "terms", w.show("C").GetVehicle().GetManufacturer(), "Maker B")
		equal(t, "entries", w.count("history"), 5)

		e := refused(t, errOf(approve("", "Makr B", "D")), aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_MANUFACTURER)
		equal(t, "names the choices", strings.Contains(e.Message, `"Maker B"`), true)
		refused(t, errOf(approve("", "", "D", "no good")), invalidRequest)
		refused(t, errOf(approve("", "")), invalidRequest)
		refused(t, errOf(approve("", "", strings.Fields(strings.Repeat("D ", maxApprovals+1))...)), invalidRequest)
		equal(t, "vehicles", w.count("vehicles"), 4)
	})
}

func TestManufacturerTerms(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		old, rotated := w.addMakerB(), w.addMakerB()
		must.Get(w.registrar.ApproveVehicles(t.Context(), &aeev1.ApproveVehiclesRequest{VehicleIds: []string{"CAR-1", "CAR-2"}, Manufacturer: "Maker B"}))
		u := w.stranger("CAR-1")
		refused(t, u.try(), aeev1.IssuerReason_ISSUER_REASON_WRONG_MANUFACTURER)
		// Only the root's name counts: any manufacturer can name an intermediate as it likes.
		refused(t, u.withDevice(must.Get(w.Devices.Intermediate("Maker B"))).try(), aeev1.IssuerReason_ISSUER_REASON_WRONG_MANUFACTURER)
		u.withDevice(must.Get(old.Intermediate("Plant 1"))).gets(0, 3)
		w.stranger("CAR-2").withDevice(rotated).gets(0, 3)
		equal(t, "vouched by", w.show("CAR-1").GetKeys()[0].GetManufacturer(), "Maker B")

		w.enter(1)
		must.Get(w.registrar.ReplaceUnit(t.Context(), &aeev1.ReplaceUnitRequest{VehicleId: "CAR-1", Reason: "broken"}))
		refused(t, u.withNewKey().try(), aeev1.IssuerReason_ISSUER_REASON_WRONG_MANUFACTURER)
		must.Get(w.registrar.ReplaceUnit(t.Context(), &aeev1.ReplaceUnitRequest{VehicleId: "CAR-1", Reason: "other make", Manufacturer: new("")}))
		u.withNewKey().gets(4, 4)
	})
}

func TestReplaceKey(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		old := w.approved("CAR-1")
		old.gets(0, 3)
		equalTime(t, "takes over", w.replaceKey("CAR-1").GetEffectiveTime(), w.Group.EpochStart(4))
		equal(t, "first_epoch", refused(t, old.try(), aeev1.IssuerReason_ISSUER_REASON_KEY_RETIRED).Metadata["first_epoch"], "4")
		fresh := old.withNewKey()
		equal(t, "first_epoch", refused(t, fresh.try(), aeev1.IssuerReason_ISSUER_REASON_NO_EPOCHS).Metadata["first_epoch"], "4")

		w.enter(2)
		refused(t, fresh.withDevice(w.Devices).try(), aeev1.IssuerReason_ISSUER_REASON_DEVICE_NOT_BOUND)
		fresh.gets(4, 5)
		refused(t, old.try(), aeev1.IssuerReason_ISSUER_REASON_KEY_RETIRED)
		refused(t, old.withNewKey().try(), aeev1.IssuerReason_ISSUER_REASON_KEY_NOT_BOUND)
		keys := w.show("CAR-1").GetKeys()
		equal(t, "retired", fmt.Sprint(len(keys), keys[0].GetRetired(), keys[1].GetRetired()), "2 true false")
	})
}

func TestReplaceUnit(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		old := w.approved("CAR-1")
		old.gets(0, 3)
		req := &aeev1.ReplaceUnitRequest{RequestId: "r1", VehicleId: "CAR-1", Reason: "stolen"}
		first := must.Get(w.registrar.ReplaceUnit(t.Context(), req))
		equalTime(t, "takes over", first.GetAction().GetEffectiveTime(), w.Group.EpochStart(4))

		w.enter(1)
		refused(t, old.withNewKey().try(), aeev1.IssuerReason_ISSUER_REASON_DEVICE_RETIRED) // the thief gets there first
		fitted := old.withDevice(w.Devices)
		refused(t, fitted.try(), aeev1.IssuerReason_ISSUER_REASON_KEY_RETIRED)
		fitted = fitted.withNewKey()
		fitted.gets(4, 4)
		refused(t, old.try(), aeev1.IssuerReason_ISSUER_REASON_DEVICE_RETIRED)

		same(t, must.Get(w.registrar.ReplaceUnit(t.Context(), req)), first) // a late retry must not retire the new unit
		fitted.gets(4, 4)
	})
}

func TestRevokeAndReinstate(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.approved("CAR-1")
		u.gets(0, 3)
		const hostile = "'); DROP TABLE history; --\n<b>"
		revoke := &aeev1.RevokeVehicleRequest{RequestId: "r1", VehicleId: "CAR-1", Reason: hostile}
		revoked := must.Get(w.registrar.RevokeVehicle(t.Context(), revoke))
		same(t, revoked.GetAction(), &aeev1.VehicleAction{
			VehicleId: "CAR-1", Kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REVOKE, Actor: "aee.test/desk-1", Reason: hostile,
			Time: timestamppb.New(w.now()), EffectiveTime: timestamppb.New(w.Group.EpochEnd(3)),
		})
		refused(t, u.try(), aeev1.IssuerReason_ISSUER_REASON_REVOKED)

		w.enter(1)
		reinstate := func(requestID string) (*aeev1.ReinstateVehicleResponse, error) {
			return w.registrar.ReinstateVehicle(t.Context(), &aeev1.ReinstateVehicleRequest{RequestId: requestID, VehicleId: "CAR-1", Reason: "appeal"})
		}
		refused(t, errOf(reinstate("r1")), aeev1.IssuerReason_ISSUER_REASON_REQUEST_ID_REUSED)
		reinstated := must.Get(reinstate("r2"))
		equalTime(t, "reinstated", reinstated.GetAction().GetEffectiveTime(), w.now())
		same(t, must.Get(reinstate("r2")), reinstated)
		refused(t, errOf(reinstate("r3")), aeev1.IssuerReason_ISSUER_REASON_NOT_REVOKED)
		same(t, must.Get(w.registrar.RevokeVehicle(t.Context(), revoke)), revoked) // a late retry, which revokes nobody

		shown := w.show("CAR-1")
		equal(t, "state", shown.GetVehicle().GetState(), aeev1.VehicleState_VEHICLE_STATE_ENROLLED)
		same(t, shown.GetHistory()[1:], []*aeev1.VehicleAction{revoked.GetAction(), reinstated.GetAction()})
		u.gets(1, 4)

		w.enter(9)
		equalTime(t, "silent at once", w.revoke("CAR-1").GetEffectiveTime(), w.now())
		w.replaceKey("CAR-1")
		refused(t, u.withNewKey().try(), aeev1.IssuerReason_ISSUER_REASON_REVOKED)
	})
}

func TestActionsNeedAVehicleAReasonAndTheHistory(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.approved("CAR-1")
		revoke := func(id, reason string) error {
			return errOf(w.registrar.RevokeVehicle(t.Context(), &aeev1.RevokeVehicleRequest{VehicleId: id, Reason: reason}))
		}
		refused(t, revoke("CAR-2", "typo"), aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_VEHICLE)
		for _, reason := range []string{"", " \n", "a\x00b", "\x1b[2J", "caf\ufffd", strings.Repeat("x", maxReason+1)} {
			refused(t, revoke("CAR-1", reason), invalidRequest)
		}
		w.exec("CREATE UNIQUE INDEX full_up ON history (vehicle)") // so that the entry cannot be written
		refused(t, revoke("CAR-1", "test"), aeev1.ErrorReason_ERROR_REASON_INTERNAL)
		u.gets(0, 3)
	})
}

// list returns every page's IDs, with | between pages.
func (w *world) list(req *aeev1.ListVehiclesRequest) string {
	var pages []string
	for {
		resp := must.Get(w.registrar.ListVehicles(w.t.Context(), req))
		var ids []string
		for _, v := range resp.GetVehicles() {
			ids = append(ids, v.GetId())
		}
		if pages, req.PageToken = append(pages, strings.Join(ids, " ")), resp.GetNextPageToken(); req.GetPageToken() == "" {
			return strings.Join(pages, "|")
		}
	}
}

func TestListVehicles(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.addMakerB()
		w.approve("A_1", "A-2", "AB1", "B1")
		must.Get(w.registrar.ApproveVehicles(t.Context(), &aeev1.ApproveVehiclesRequest{VehicleIds: []string{"A", "C1"}, Manufacturer: "Maker B"}))
		w.stranger("AB1").gets(0, 3)
		w.revoke("C1")
		type request = aeev1.ListVehiclesRequest
		for want, req := range map[string]*request{
			"A A-2 AB1|A_1 B1 C1": {PageSize: 3},
			"A A-2 AB1|A_1":       {PageSize: 3, IdPrefix: "A"},
			"A_1":                 {IdPrefix: "A_"},
			"AB1":                 {State: aeev1.VehicleState_VEHICLE_STATE_ENROLLED},
			"C1":                  {State: aeev1.VehicleState_VEHICLE_STATE_REVOKED},
			"A|C1":                {PageSize: 1, Manufacturer: "maker b"},
			"A":                   {State: aeev1.VehicleState_VEHICLE_STATE_APPROVED, Manufacturer: "Maker B"},
			"":                    {IdPrefix: "Z"},
		} {
			equal(t, req.String(), w.list(req), want)
		}
		for _, req := range []*request{{IdPrefix: "%"}, {PageToken: "\x00"}, {State: 99}, {Manufacturer: "\x00"}} {
			refused(t, errOf(w.registrar.ListVehicles(t.Context(), req)), invalidRequest)
		}
	})
}

// addFillers adds n enrolled vehicles, F000001 and so on, of which every fifth is covered for ever.
func (w *world) addFillers(n int) {
	w.exec(`WITH RECURSIVE i(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM i WHERE n < $1)
		INSERT INTO vehicles (id, version, approved_at, covered_until, state, manufacturer)
		SELECT 'F' || substr(CAST(1000000 + n AS text), 2), 0, 1, CASE WHEN n % 5 = 0 THEN 1e12 ELSE 0 END, 'enrolled', '' FROM i`, n)
}

func TestAFilteredPageReadsABoundedNumberOfRows(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.addFillers(maxScanned - 1)
		w.approve("G1", "G2", "G3")
		w.revoke("G3")
		equal(t, "approved", w.list(&aeev1.ListVehiclesRequest{State: aeev1.VehicleState_VEHICLE_STATE_APPROVED}), "G1|G2")
		equal(t, "revoked", w.list(&aeev1.ListVehiclesRequest{State: aeev1.VehicleState_VEHICLE_STATE_REVOKED}), "G3")
	})
}
