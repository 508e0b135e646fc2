package issuer

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

const (
	kindRevoke      = aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REVOKE
	kindReinstate   = aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REINSTATE
	kindWithdraw    = aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_WITHDRAW
	kindBar         = aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_BAR
	kindReplaceUnit = aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_UNIT
	kindSetTerms    = aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_SET_MANUFACTURER
)

// outcomes spells each result as ID:outcome, or ID:refusal.
func outcomes(results []*aeev1.VehicleResult) string {
	return strings.Join(encodeAll(results, func(r **aeev1.VehicleResult) string {
		what := strings.TrimPrefix((*r).GetOutcome().String(), "VEHICLE_OUTCOME_")
		if what == "REFUSED" {
			what = strings.TrimPrefix((*r).GetRefusal().String(), "ISSUER_REASON_")
		}
		return (*r).GetVehicleId() + ":" + strings.ToLower(what)
	}), " ")
}

func (w *world) send(req *aeev1.ChangeVehiclesRequest) string {
	w.t.Helper()
	resp, err := w.fleet.ChangeVehicles(w.t.Context(), req)
	must.Succeed(w.t, err)
	return outcomes(resp.GetResults())
}

func (w *world) change(kind aeev1.VehicleActionKind, ids ...string) string {
	w.t.Helper()
	return w.send(&aeev1.ChangeVehiclesRequest{Kind: kind, VehicleIds: ids, Reason: `"test" \ ü`})
}

func TestChangeAList(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.approved("A")
		u.gets(0, 3)
		w.approve("B", "007")
		equal(t, "dry run", w.send(&aeev1.ChangeVehiclesRequest{Kind: kindRevoke, VehicleIds: []string{"A", "X"}, DryRun: true}), "A:changed X:unknown_vehicle")
		u.gets(0, 3)

		equal(t, "withdraw", w.change(kindWithdraw, "B", "A", "B", "X"), "A:approval_used B:changed X:unknown_vehicle")
		equal(t, "bar", w.change(kindBar, "A", "B", "X"), "A:already_approved B:unchanged X:changed")
		equal(t, "revoke", w.change(kindRevoke, "007", "A", "B"), "007:changed A:changed B:unchanged")
		equal(t, "stored as revoked", w.count("vehicles WHERE state = 'revoked'"), 4)
		for _, u := range []unit{u, w.stranger("B"), w.stranger("X")} {
			refused(t, u.try(), aeev1.IssuerReason_ISSUER_REASON_REVOKED)
		}
		same(t, w.approve("B", "X"), &aeev1.ApproveVehiclesResponse{RevokedVehicleIds: []string{"B", "X"}})
		first := w.show("A").GetVehicle().GetRevocation()
		equalTime(t, "falls silent", first.GetEffectiveTime(), w.Group.EpochEnd(3))
		equal(t, "reason", first.GetReason(), `"test" \ ü`)
		w.revoke("A")
		same(t, w.show("A").GetVehicle().GetRevocation(), first)

		equal(t, "reinstate", w.change(kindReinstate, "A", "B", "X"), "A:changed B:changed X:barred")
		equal(t, "again", w.change(kindReinstate, "A"), "A:unchanged")
		u.gets(0, 3)
		equal(t, "never approved", w.show("X").GetVehicle().GetApproveTime() == nil, true)
		must.Get(w.registrar.ReinstateVehicle(t.Context(), &aeev1.ReinstateVehicleRequest{VehicleId: "X", Reason: "found"}))
		equalTime(t, "approved", w.show("X").GetVehicle().GetApproveTime(), w.now())

		type request = aeev1.ChangeVehiclesRequest
		ids := []string{"A"}
		for _, req := range []*request{
			{Kind: kindRevoke, VehicleIds: ids}, {Kind: kindRevoke, Reason: "r"}, {VehicleIds: ids, Reason: "r"},
			{Kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_APPROVE, VehicleIds: ids, Reason: "r"},
			{Kind: kindRevoke, VehicleIds: ids, Reason: "r", Manufacturer: new("")}, {Kind: kindSetTerms, VehicleIds: ids, Reason: "r"},
		} {
			refused(t, errOf(w.fleet.ChangeVehicles(t.Context(), req)), invalidRequest)
		}
	})
}

func TestAListRunAgainSparesTheNewUnit(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		old := w.approved("A")
		old.gets(0, 3)
		w.approve("B")
		req := &aeev1.ChangeVehiclesRequest{RequestId: "recall", Kind: kindReplaceUnit, VehicleIds: []string{"A"}, Reason: "test"}
		equal(t, "first run", w.send(req), "A:changed")
		w.enter(1)
		refused(t, old.try(), aeev1.IssuerReason_ISSUER_REASON_DEVICE_RETIRED)
		fitted := w.stranger("A")
		fitted.gets(4, 4)
		req.VehicleIds = []string{"A", "B"}
		equal(t, "second run", w.send(req), "A:done_before B:changed")
		fitted.gets(4, 4)
		req.Kind = kindRevoke
		equal(t, "another kind", w.send(req), "A:request_id_reused B:request_id_reused")
	})
}

func TestTermsChangeWithoutRetiringTheUnit(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		maker := w.addMakerB()
		u := w.approved("A").withDevice(maker)
		u.gets(0, 3)
		w.approved("B").gets(0, 3)
		w.approve("C")
		req := &aeev1.ChangeVehiclesRequest{Kind: kindSetTerms, VehicleIds: []string{"A", "B", "C"}, Reason: "test", Manufacturer: new("maker b")}
		equal(t, "first run", w.send(req), "A:changed B:unit_excluded C:changed")
		equal(t, "second run", w.send(req), "A:unchanged B:unit_excluded C:unchanged")
		u.gets(0, 3)
		refused(t, w.stranger("C").try(), aeev1.IssuerReason_ISSUER_REASON_WRONG_MANUFACTURER)
		req.Manufacturer = new("Makr B")
		refused(t, errOf(w.fleet.ChangeVehicles(t.Context(), req)), aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_MANUFACTURER)
	})
}

// Whichever of a bar and an approval comes first, the other is told the truth.
func TestABarRacesAnApproval(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		for n := range 15 {
			var (
				id       = fmt.Sprint("CAR-", n)
				barred   string
				approved *aeev1.ApproveVehiclesResponse
				both     sync.WaitGroup
			)
			both.Go(func() { barred = w.change(kindBar, id) })
			both.Go(func() { approved = w.approve(id) })
			both.Wait()
			revoked := w.show(id).GetVehicle().GetState() == aeev1.VehicleState_VEHICLE_STATE_REVOKED
			equal(t, "barred", barred == id+":changed", revoked)
			equal(t, "approved", approved.GetApprovedCount() == 1, !revoked)
		}
	})
}
