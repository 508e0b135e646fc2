package issuer

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

func sqliteWorld(t *testing.T) *world {
	t.Parallel()
	return newWorld(t, filepath.Join(t.TempDir(), "issuer.db"))
}

// methods lists a service's RPCs from its generated description, so that a new one is tested too.
func methods(service grpc.ServiceDesc) (names []string) {
	for _, m := range service.Methods {
		names = append(names, "/"+service.ServiceName+"/"+m.MethodName)
	}
	for _, s := range service.Streams {
		names = append(names, "/"+service.ServiceName+"/"+s.StreamName)
	}
	return names
}

func TestEveryMethodAgainstEveryCaller(t *testing.T) {
	w := sqliteWorld(t)
	vehicles := methods(aeev1.EnrolmentService_ServiceDesc)
	registrars := append(methods(aeev1.RegistrarService_ServiceDesc), methods(aeev1.FleetService_ServiceDesc)...)
	clerks := slices.DeleteFunc(slices.Clone(registrars), func(method string) bool {
		return !regexp.MustCompile(`/(Get|List|Search)\w+$`).MatchString(method)
	})
	for name, c := range map[string]struct {
		id        *devpki.Identity
		may       []string
		otherwise codes.Code
	}{
		"vehicle":                     {must.Get(w.Devices.Device("CAR-1")), vehicles, codes.PermissionDenied},
		"registrar":                   {must.Get(w.IssuerStaff.Staff("registrar", "a")), registrars, codes.PermissionDenied},
		"clerk":                       {must.Get(w.IssuerStaff.Staff("clerk", "a")), clerks, codes.PermissionDenied},
		"clerk by the opener":         {must.Get(w.OpenerStaff.Staff("clerk", "a")), nil, codes.Unauthenticated},
		"investigator under our root": {must.Get(w.IssuerStaff.Staff("investigator", "a")), nil, codes.PermissionDenied},
		"approver under our root":     {must.Get(w.IssuerStaff.Staff("approver", "a")), nil, codes.PermissionDenied},
		"auditor under our root":      {must.Get(w.IssuerStaff.Staff("auditor", "a")), nil, codes.PermissionDenied},
		"the opener's investigator":   {must.Get(w.OpenerStaff.Staff("investigator", "a")), nil, codes.Unauthenticated},
		"the opener's approver":       {must.Get(w.OpenerStaff.Staff("approver", "a")), nil, codes.Unauthenticated},
		"the opener's auditor":        {must.Get(w.OpenerStaff.Staff("auditor", "a")), nil, codes.Unauthenticated},
		"registrar by the opener":     {must.Get(w.OpenerStaff.Staff("registrar", "a")), nil, codes.Unauthenticated},
		"registrar by a manufacturer": {must.Get(w.Devices.Staff("registrar", "a")), nil, codes.Unauthenticated},
		"vehicle by the staff's root": {must.Get(w.IssuerStaff.Device("CAR-1")), nil, codes.Unauthenticated},
		"roadside unit":               {must.Get(w.Roadside.Roadside("junction-1")), nil, codes.Unauthenticated},
		"expired registrar":           {must.Get(w.IssuerStaff.During(devpki.Validity{From: schedule.Start, Until: schedule.Start}).Staff("registrar", "a")), nil, codes.Unauthenticated},
	} {
		conn := w.dial(w.server.Addr(), c.id)
		for _, method := range slices.Concat(vehicles, registrars) {
			// An empty request that reaches its handler is answered, or is invalid.
			got := status.Code(conn.Invoke(t.Context(), method, &emptypb.Empty{}, &emptypb.Empty{}))
			reached := got == codes.OK || got == codes.InvalidArgument
			if reached != slices.Contains(c.may, method) || !reached && got != c.otherwise {
				t.Errorf("%s calling %s: got %s", name, method, got)
			}
		}
	}
}

func TestStartRefusesWhatCannotWork(t *testing.T) {
	w := sqliteWorld(t)
	must.Succeed(t, os.WriteFile(w.Path("other.key"), aee.MarshalPEM(aee.GenerateIssuerKey()), 0o600))
	for want, spoil := range map[string]func(*Config){
		"other.key does not match any group": func(c *Config) { c.IssuerKeys = []string{w.Path("other.key")} },
		"no issuer key matches it":           func(c *Config) { c.IssuerKeys = nil },
		"opener.key":                         func(c *Config) { c.IssuerKeys = []string{w.Path("opener/opener.key")} },
		"must be 0 to 63":                    func(c *Config) { c.EpochsAhead = 64 },
	} {
		config := w.config
		spoil(&config)
		if _, err := Start(t.Context(), config); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLogsNameNoVehicle(t *testing.T) {
	w := sqliteWorld(t)
	var log strings.Builder
	w.config.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	w.restart()
	u := w.approved("SECRET-1")
	u.gets(0, 3)
	req := u.request()
	req.JoinRequest[95] ^= 1
	refused(t, errOf(u.send(req)), aeev1.IssuerReason_ISSUER_REASON_BAD_JOIN_REQUEST)
	w.revoke("SECRET-1")
	must.Succeed(t, w.server.Close())
	if !strings.Contains(log.String(), "RevokeVehicle") || strings.Contains(log.String(), "SECRET") {
		t.Errorf("the log is:\n%s", &log)
	}
}

func TestShedsLoadWithAHint(t *testing.T) {
	w := sqliteWorld(t)
	u := w.approved("CAR-1")
	w.config.MaxCalls = 1
	w.restart()
	// An upload that never ends takes the one place, and this call follows it on its connection.
	ctx, release := context.WithCancel(t.Context())
	defer release()
	must.Get(w.registrar.RevokeByEvidence(ctx))
	refused(t, errOf(w.registrar.ListHolds(ctx, &aeev1.ListHoldsRequest{})), aeev1.ErrorReason_ERROR_REASON_OVERLOADED)

	e := refused(t, u.try(), aeev1.ErrorReason_ERROR_REASON_OVERLOADED)
	equal(t, "has a hint", e.RetryAfter > 0, true)
	equal(t, "credentials", w.count("credentials"), 0)
}

func (w *world) revokeByEvidence(file io.Reader) (*aeev1.VehicleAction, error) {
	stream := must.Get(w.registrar.RevokeByEvidence(w.t.Context()))
	for {
		piece := must.Get(io.ReadAll(io.LimitReader(file, 512<<10)))
		if len(piece) == 0 || stream.Send(&aeev1.RevokeByEvidenceRequest{Evidence: piece}) != nil {
			resp, err := stream.CloseAndRecv()
			return resp.GetAction(), err
		}
	}
}

// endless never runs out of [.
type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, strings.Repeat("[", len(p))), nil }

func TestEvidenceIsBounded(t *testing.T) {
	w := sqliteWorld(t)
	refused(t, errOf(w.revokeByEvidence(endless{})), invalidRequest)
	for _, size := range []int64{0, 5 << 20} {
		refused(t, errOf(w.revokeByEvidence(io.LimitReader(endless{}, size))), aeev1.IssuerReason_ISSUER_REASON_EVIDENCE_REFUSED)
	}
}
