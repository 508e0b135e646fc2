package issuer

import (
	"os"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/server/serve"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

const day = 24 * time.Hour

// Epochs last three days, so that nothing passes by assuming a week.
var schedule = aee.Schedule{Start: time.Date(2031, 3, 1, 0, 0, 0, 0, time.UTC), Epoch: 3 * day, Slot: 10 * time.Minute}

// world is a real issuer over TLS, on a clock that the test moves.
type world struct {
	*devpki.Kit

	t         testing.TB
	clock     atomic.Int64
	config    Config
	server    *Server
	registrar aeev1.RegistrarServiceClient
	fleet     aeev1.FleetServiceClient
	db        *database.DB // with the owner's rights
}

// each runs a test in a world on SQLite and in one on Postgres.
func each(t *testing.T, test func(*testing.T, *world)) {
	t.Parallel()
	pgtest.Each(t, func(t *testing.T, url string) { test(t, newWorld(t, url)) })
}

func newWorld(t testing.TB, url string) *world {
	w := unstarted(t, must.Get(devpki.Create(t.TempDir(), devpki.Options{Schedule: schedule, Validity: devpki.Around(schedule.Start)})), url)
	w.restart()
	return w
}

func unstarted(t testing.TB, kit *devpki.Kit, url string) *world {
	w := &world{Kit: kit, t: t}
	w.enter(0)
	w.config = Config{
		Config: serve.Config{
			Cert: w.Path("issuer/server.pem"), Key: w.Path("issuer/server.key"), StaffRoots: w.Path("issuer/staff-roots.pem"),
			Now: w.now, RateLimit: 1e6,
		},
		Trust: w.Path("trust"), IssuerKeys: []string{w.Path("issuer/issuer.key")}, Database: url, EpochsAhead: 3,
	}
	must.Succeed(t, Migrate(t.Context(), url))
	w.db = must.Get(database.Open(t.Context(), database.Config{URL: url}))
	t.Cleanup(func() { must.Succeed(t, w.db.Close()) })
	return w
}

func (w *world) now() time.Time { return time.Unix(w.clock.Load(), 0).UTC() }

// enter sets the clock to an hour into an epoch of the first group.
func (w *world) enter(e aee.Epoch) { w.clock.Store(w.Group.EpochStart(e).Add(time.Hour).Unix()) }

// replica starts one more issuer on the same database.
func (w *world) replica() *Server {
	w.t.Helper()
	server, err := Start(w.t.Context(), w.config)
	must.Succeed(w.t, err)
	w.t.Cleanup(func() { must.Succeed(w.t, server.Close()) })
	return server
}

// restart replaces the issuer with one that has the present configuration and files.
func (w *world) restart() {
	w.t.Helper()
	if w.server != nil {
		must.Succeed(w.t, w.server.Close())
	}
	w.server = w.replica()
	w.registrar, w.fleet = w.desk(w.server), w.fleetDesk(w.server, "desk-1")
}

func (w *world) dial(addr string, id *devpki.Identity) *grpc.ClientConn {
	conn := must.Get(mtls.Dial(addr, mtls.Client{Certificate: id.TLS(), Roots: w.Servers.Pool(), Now: w.now}))
	w.t.Cleanup(func() { must.Succeed(w.t, conn.Close()) })
	return conn
}

func (w *world) desk(server *Server) aeev1.RegistrarServiceClient {
	return aeev1.NewRegistrarServiceClient(w.dial(server.Addr(), must.Get(w.IssuerStaff.Staff("registrar", "desk-1"))))
}

func (w *world) fleetDesk(server *Server, name string) aeev1.FleetServiceClient {
	return aeev1.NewFleetServiceClient(w.dial(server.Addr(), must.Get(w.IssuerStaff.Staff("registrar", name))))
}

// appendTo adds to one of the kit's files.
func (w *world) appendTo(name string, data []byte) {
	must.Succeed(w.t, os.WriteFile(w.Path(name), append(must.Get(os.ReadFile(w.Path(name))), data...), 0o600))
}

func (w *world) approve(ids ...string) *aeev1.ApproveVehiclesResponse {
	w.t.Helper()
	resp, err := w.registrar.ApproveVehicles(w.t.Context(), &aeev1.ApproveVehiclesRequest{VehicleIds: ids})
	must.Succeed(w.t, err)
	return resp
}

func (w *world) revoke(id string) *aeev1.VehicleAction {
	return must.Get(w.registrar.RevokeVehicle(w.t.Context(), &aeev1.RevokeVehicleRequest{VehicleId: id, Reason: "test"})).GetAction()
}

func (w *world) replaceKey(id string) *aeev1.VehicleAction {
	return must.Get(w.registrar.ReplaceKey(w.t.Context(), &aeev1.ReplaceKeyRequest{VehicleId: id, Reason: "test"})).GetAction()
}

func (w *world) show(id string) *aeev1.GetVehicleResponse {
	return must.Get(w.registrar.GetVehicle(w.t.Context(), &aeev1.GetVehicleRequest{VehicleId: id}))
}

// count returns the number of rows in "FROM ...".
func (w *world) count(from string, args ...any) (n int) {
	w.t.Helper()
	must.Succeed(w.t, w.db.QueryRowContext(w.t.Context(), "SELECT count(*) FROM "+from, args...).Scan(&n))
	return n
}

func (w *world) exec(query string, args ...any) {
	w.t.Helper()
	must.Succeed(w.t, run(w.t.Context(), w.db, stmt(query, args...)))
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func equalTime(t testing.TB, what string, got *timestamppb.Timestamp, want time.Time) {
	t.Helper()
	equal(t, what, got.AsTime(), want.UTC())
}

// refused asserts the reason of an error, and returns it.
func refused(t testing.TB, err error, reason fault.Reason) fault.Error {
	t.Helper()
	if !fault.Is(err, reason) {
		t.Fatalf("got %v, want %s", err, reason)
	}
	return *fault.From(err)
}

// errOf drops a call's answer.
func errOf[T any](_ T, err error) error { return err }

// unit is an on-board unit with nothing but the protocol. A copy can be changed on its own.
type unit struct {
	w      *world
	id     aee.VehicleID
	device *devpki.Identity
	key    *aee.MemberKey
	group  *aee.Group
}

// stranger returns a unit whose vehicle nobody has approved.
func (w *world) stranger(id string) unit {
	return unit{w, must.Get(aee.ParseVehicleID(id)), must.Get(w.Devices.Device(id)), aee.GenerateMemberKey(), w.Group}
}

func (w *world) approved(id string) unit {
	w.approve(id)
	return w.stranger(id)
}

func (u unit) withNewKey() unit {
	u.key = aee.GenerateMemberKey()
	return u
}

func (u unit) withDevice(maker *devpki.Authority) unit {
	u.device = must.Get(maker.Device(u.id.String()))
	return u
}

func (u unit) requestAt(at time.Time, first, last aee.Epoch) *aeev1.EnrolRequest {
	join := must.Get(u.key.Join(u.group, u.id))
	sig := must.Get(device.Sign(u.device.Key, u.device.Chain, join, at, first, last))
	group := u.group.ID()
	return &aeev1.EnrolRequest{
		GroupId: group[:], VehicleId: u.id.String(), JoinRequest: join.Bytes(),
		DeviceSignature: &aeev1.DeviceSignature{
			Chain: sig.DER(), Time: timestamppb.New(sig.Time), FirstEpoch: uint32(first), LastEpoch: uint32(last), Signature: sig.Value,
		},
	}
}

// request asks for whatever is on offer.
func (u unit) request() *aeev1.EnrolRequest { return u.requestAt(u.w.now(), 0, 1000) }

func (u unit) client(server *Server) aeev1.EnrolmentServiceClient {
	return aeev1.NewEnrolmentServiceClient(u.w.dial(server.Addr(), u.device))
}

func (u unit) send(req *aeev1.EnrolRequest) (*aeev1.EnrolResponse, error) {
	return u.client(u.w.server).Enrol(u.w.t.Context(), req)
}

func (u unit) try() error { return errOf(u.send(u.request())) }

// gets enrols, and asserts which epochs were issued.
func (u unit) gets(first, last aee.Epoch) []*aee.Credential {
	u.w.t.Helper()
	resp, err := u.send(u.request())
	must.Succeed(u.w.t, err)
	return u.received(resp, first, last)
}

// received asserts which epochs an answer holds, and that each can be traced to the unit.
func (u unit) received(resp *aeev1.EnrolResponse, first, last aee.Epoch) []*aee.Credential {
	t := u.w.t
	t.Helper()
	credentials := parseCredentials(resp)
	equal(t, "epochs", span{credentials[0].Epoch(), credentials[len(credentials)-1].Epoch()}, span{first, last})
	equal(t, "credentials", len(credentials), int(last-first)+1)
	for _, c := range credentials {
		must.Succeed(t, u.traceable(u.w.db, c))
	}
	return credentials
}

func parseCredentials(resp *aeev1.EnrolResponse) (credentials []*aee.Credential) {
	for _, b := range resp.GetCredentials() {
		credentials = append(credentials, must.Get(aee.ParseCredential(b)))
	}
	return credentials
}
