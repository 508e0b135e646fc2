package issuer

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

// search returns the IDs of all pages, sorted.
func (w *world) search(req *aeev1.SearchVehiclesRequest) string {
	w.t.Helper()
	var ids []string
	for {
		resp, err := w.fleet.SearchVehicles(w.t.Context(), req)
		must.Succeed(w.t, err)
		for _, v := range resp.GetVehicles() {
			ids = append(ids, v.GetId())
		}
		if req.PageToken = resp.GetNextPageToken(); req.GetPageToken() == "" {
			return strings.Join(slices.Sorted(slices.Values(ids)), " ")
		}
	}
}

func TestSearch(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		at := func(e aee.Epoch) *timestamppb.Timestamp { return timestamppb.New(w.Group.EpochStart(e).Add(time.Hour)) }
		w.approve("7", "A_17", "AB17", "B-17", "X123456789", "Y023456789")
		w.change(kindRevoke, "7", "AB17")
		w.enter(1)
		w.approve("C17", "C18")
		w.change(kindBar, "D17")
		w.change(kindReinstate, "AB17")
		w.revoke("7")
		w.revoke("C18")
		w.revoke("C18")
		type request = aeev1.SearchVehiclesRequest
		for want, req := range map[string]*request{
			"7 AB17 A_17 B-17 C17 D17": {IdSuffixes: []string{"17", "7"}},
			"A_17 B-17":                {IdSuffixes: []string{"_17", "-17"}},
			"X123456789":               {IdSuffixes: []string{"123456789"}},
			"AB17 A_17 C17 C18":        {IdPrefixes: []string{"C", "A", "AB"}},
			"AB17 A_17":                {IdPrefixes: []string{"A"}, IdSuffixes: []string{"7"}},
			"C17 C18":                  {ApproveStartTime: at(1)},
			"7 B-17":                   {ApproveEndTime: at(1), IdPrefixes: []string{"7", "B", "C", "D"}},
			"C17":                      {ApproveStartTime: at(1), ApproveEndTime: at(2), IdSuffixes: []string{"17"}},
			"D17":                      {RevokeStartTime: at(0), IdPrefixes: []string{"C", "D"}, IdSuffixes: []string{"7"}},
			"7":                        {RevokeEndTime: at(1)},
			"C18 D17":                  {RevokeStartTime: at(1)},
			"":                         {RevokeStartTime: at(0), States: []aeev1.VehicleState{aeev1.VehicleState_VEHICLE_STATE_APPROVED}},
		} {
			for _, req.PageSize = range []uint32{1, 100} {
				equal(t, req.String(), w.search(req), want)
			}
		}
		for _, req := range []*request{
			{IdSuffixes: []string{"%"}}, {IdSuffixes: []string{""}}, {Manufacturers: []string{""}}, {IdPrefixes: slices.Repeat([]string{"A"}, maxChoices+1)},
			{ApproveStartTime: at(1), ApproveEndTime: at(1)}, {ApproveStartTime: at(1), PageToken: "C17"}, {PageToken: "C17:1"},
		} {
			refused(t, errOf(w.fleet.SearchVehicles(t.Context(), req)), invalidRequest)
		}
	})
}

func TestASearchGoesOnPastItsWindow(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.addFillers(maxProbed + 5)
		w.approve("G1")
		req := &aeev1.SearchVehiclesRequest{ApproveEndTime: timestamppb.New(w.now().Add(day)), IdPrefixes: []string{"G", "F01000"}}
		equal(t, "first page", len(must.Get(w.fleet.SearchVehicles(t.Context(), req)).GetVehicles()), 1)
		equal(t, "all", w.search(req), "F010000 F010001 F010002 F010003 F010004 F010005 G1")
	})
}

// addAcme has the issuer trust a root of the organisation Acme.
func (w *world) addAcme(commonName string) *devpki.Authority {
	key := must.Get(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		Subject:   pkix.Name{Organization: []string{"Acme"}, CommonName: commonName},
		NotBefore: schedule.Start, NotAfter: schedule.Start.AddDate(1, 0, 0),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	root := must.Get(x509.ParseCertificate(must.Get(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))))
	w.appendTo("trust/device-roots.pem", devpki.PEM(root))
	w.restart()
	return (&devpki.Authority{Identity: devpki.Identity{Key: key, Chain: []*x509.Certificate{root}}}).During(devpki.Around(schedule.Start))
}

func TestAMakerIsTheRootThatVouched(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		trusted := must.Get(os.ReadFile(w.Path("trust/device-roots.pem")))
		approve := func(maker, id string) *aeev1.ApproveVehiclesResponse {
			return must.Get(w.registrar.ApproveVehicles(t.Context(), &aeev1.ApproveVehiclesRequest{VehicleIds: []string{id}, Manufacturer: maker}))
		}
		cars := w.addAcme("Acme Cars")
		approve("Acme", "BY-O")
		approve("Acme Cars", "BY-CN")
		equal(t, "the same terms under the other name", approve("Acme", "BY-CN").GetUnchangedCount(), 1)
		w.approved("CAR").withDevice(cars).gets(0, 3)
		w.approved("VAN").withDevice(w.addAcme("Acme Vans")).gets(0, 3)
		w.approved("OTHER").gets(0, 3)
		for name, want := range map[string]string{"acme": "BY-CN BY-O CAR VAN", "Acme Cars": "BY-CN BY-O CAR", "Acme Vans": "BY-O VAN"} {
			equal(t, name, w.list(&aeev1.ListVehiclesRequest{Manufacturer: name}), want)
		}
		refused(t, errOf(w.registrar.ListVehicles(t.Context(), &aeev1.ListVehiclesRequest{Manufacturer: "Acm"})), aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_MANUFACTURER)

		must.Succeed(t, os.WriteFile(w.Path("trust/device-roots.pem"), trusted, 0o600))
		equal(t, "once its roots are removed", w.list(&aeev1.ListVehiclesRequest{Manufacturer: "Acme"}), "BY-O CAR VAN")
	})
}

func TestAMakersVehiclesAreFoundByTheirIndex(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		w.addAcme("Acme Cars")
		w.addFillers(maxProbed + 1)
		// Both names have more vehicles than one page tests, and they alternate.
		w.exec("UPDATE vehicles SET manufacturer = CASE WHEN id LIKE '%0' THEN 'Acme' ELSE 'Acme Cars' END WHERE id LIKE '%0' OR id LIKE '%5'")
		w.approved("G1").gets(0, 3)
		type request = aeev1.SearchVehiclesRequest
		rare := must.Get(w.fleet.SearchVehicles(t.Context(), &request{Manufacturers: []string{w.show("G1").GetVehicle().GetVouchedBy()}}))
		equal(t, "a rare maker's first page", len(rare.GetVehicles()), 1)
		equal(t, "its next page", rare.GetNextPageToken(), "")

		var want []string
		for n := 5; n <= maxProbed; n += 5 {
			want = append(want, fmt.Sprintf("F%06d", n))
		}
		acme := []string{"Acme"}
		for _, size := range []uint32{300, 700, maxPage} {
			equal(t, "all", w.search(&request{Manufacturers: acme, PageSize: size}), strings.Join(want, " "))
		}
		equal(t, "by prefix", w.search(&request{Manufacturers: acme, IdPrefixes: []string{"F00001", "F010000"}, PageSize: 1}), "F000010 F000015 F010000")
		w.exec("UPDATE vehicles SET state = 'approved' WHERE id IN ('F009995', 'F009996')")
		equal(t, "by state", w.search(&request{Manufacturers: acme, States: []aeev1.VehicleState{aeev1.VehicleState_VEHICLE_STATE_APPROVED}}), "F009995")
	})
}
