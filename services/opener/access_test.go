package opener_test

import (
	"crypto/x509"
	"net/url"
	"slices"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/emptypb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
)

func TestEveryMethodAgainstEveryCaller(t *testing.T) {
	t.Parallel()
	allowed := map[string][]string{
		"FileCase":          {"investigator"},
		"GetCase":           {"investigator", "approver", "auditor"},
		"ListCases":         {"investigator", "approver", "auditor"},
		"DecideCase":        {"approver"},
		"WithdrawCase":      {"investigator"},
		"FetchEvidence":     {"investigator"},
		"ReviewCase":        {"investigator", "approver"},
		"StopCase":          {"approver"},
		"GetCheckpoint":     {"auditor", "trustee"},
		"ListLogEntries":    {"auditor", "trustee"},
		"ListCosignatures":  {"auditor"},
		"ListOrders":        {"trustee"},
		"SubmitShare":       {"trustee"},
		"WithholdShare":     {"trustee"},
		"SubmitCosignature": {"trustee"},
	}
	w := onSQLite(t).start()
	w.split(2, "desk-1", "desk-2")
	kit := w.kit
	accepted := map[string]*devpki.Identity{}
	strangers := map[string]*devpki.Identity{
		"vehicle":                   must.Get(kit.Devices.Device("UNIT-7")),
		"vehicle under staff roots": must.Get(kit.OpenerStaff.Device("UNIT-7")),
		"roadside unit":             must.Get(kit.Roadside.Roadside("junction-1")),
		"server":                    must.Get(kit.Servers.Server("issuer")),
	}
	for _, role := range []string{"investigator", "approver", "auditor", "trustee", "registrar", "clerk"} {
		accepted[role] = must.Get(kit.OpenerStaff.Staff(role, "desk-1"))
		strangers["the issuer's "+role] = must.Get(kit.IssuerStaff.Staff(role, "desk-1"))
		strangers["a manufacturer's "+role] = must.Get(kit.Devices.Staff(role, "desk-1"))
	}

	// An empty request is enough: only the rules can object to it.
	each := func(id *devpki.Identity, judge func(method string, err error)) {
		conn := w.dial(w.opener.Addr(), id)
		for _, service := range []grpc.ServiceDesc{aeev1.CaseService_ServiceDesc, aeev1.AuditService_ServiceDesc, aeev1.TrusteeService_ServiceDesc} {
			for _, m := range service.Methods {
				judge(m.MethodName, conn.Invoke(t.Context(), "/"+service.ServiceName+"/"+m.MethodName, &emptypb.Empty{}, &emptypb.Empty{}))
			}
		}
	}
	for role, id := range accepted {
		each(id, func(method string, err error) {
			reached := err == nil || fault.From(err).Kind == fault.Invalid || fault.From(err).Kind == fault.NotFound
			refused := fault.Is(err, aeev1.ErrorReason_ERROR_REASON_ROLE_NOT_ALLOWED)
			if want := slices.Contains(allowed[method], role); allowed[method] == nil || reached != want || refused == want {
				t.Errorf("%s by %s: %v", method, role, err)
			}
		})
	}
	for name, id := range strangers {
		each(id, func(method string, err error) {
			// A refused handshake may reach the client as no more than a closed connection.
			if e := fault.From(err); e == nil || e.Kind != fault.Unauthenticated && e.Kind != fault.Unavailable {
				t.Errorf("%s by %s: %v", method, name, err)
			}
		})
	}
}

func TestACertificateWithTwoRoles(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	both := w.connect(w.opener.Addr(), must.Get(w.kit.OpenerStaff.Issue(&x509.Certificate{
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
		URIs: []*url.URL{
			{Scheme: "spiffe", Host: devpki.Domain, Path: "/investigator/desk-5"},
			{Scheme: "spiffe", Host: devpki.Domain, Path: "/approver/desk-5"},
		},
	})))
	subject := w.enrol("UNIT-7")
	own, other := both.file("W-1", subject), w.filer().file("W-2", subject)
	wantEqual(t, "cases listed", len(must.Get(both.ListCases(t.Context(), &aeev1.ListCasesRequest{})).GetCases()), 2)
	wantReason(t, both.decide(own, approve), aeev1.OpenerReason_OPENER_REASON_OWN_CASE)
	must.Succeed(t, both.decide(other, approve))
	wantReason(t, errOf(both.fetch(other)), aeev1.OpenerReason_OPENER_REASON_UNKNOWN_CASE)
	wantReason(t, both.withdraw(other), aeev1.OpenerReason_OPENER_REASON_UNKNOWN_CASE)
}
