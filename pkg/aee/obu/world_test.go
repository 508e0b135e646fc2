package obu

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	day  = 24 * time.Hour
	slot = 10 * time.Minute
)

var schedule = aee.Schedule{Start: time.Date(2031, 3, 1, 0, 0, 0, 0, time.UTC), Epoch: 2 * day, Slot: slot}

// A world is a group, and a clock that the test moves. It starts at a slot's start.
type world struct {
	*devpki.Kit
	t     testing.TB
	trust *Trust
	clock atomic.Int64
}

// Most tests share one group, and so the cost of its tables.
var (
	commonDir string
	common    = sync.OnceValues(func() (*devpki.Kit, *Trust) {
		commonDir = must.Get(os.MkdirTemp("", "obu"))
		kit := must.Get(devpki.Create(commonDir, devpki.Options{Schedule: schedule}))
		return kit, must.Get(OpenTrust(kit.Path("trust")))
	})
)

func TestMain(m *testing.M) {
	defer func() { os.RemoveAll(commonDir) }()
	m.Run()
}

func newWorld(t testing.TB) *world {
	w := &world{t: t}
	w.Kit, w.trust = common()
	w.set(schedule.Start.Add(time.Hour))
	return w
}

// newWorldWith has a group of its own, which the test may succeed.
func newWorldWith(t testing.TB, schedule aee.Schedule) *world {
	w := &world{Kit: must.Get(devpki.Create(t.TempDir(), devpki.Options{Schedule: schedule})), t: t}
	w.trust = must.Get(OpenTrust(w.Path("trust")))
	w.set(schedule.Start.Add(time.Hour))
	return w
}

func (w *world) now() time.Time       { return time.UnixMilli(w.clock.Load()).UTC() }
func (w *world) set(t time.Time)      { w.clock.Store(t.UnixMilli()) }
func (w *world) wait(d time.Duration) { w.clock.Add(d.Milliseconds()) }

func (w *world) config() Config {
	return Config{Dir: filepath.Join(w.t.TempDir(), "store"), Trust: w.trust, Now: w.now}
}

func (w *world) open(cfg Config) *Unit {
	u := must.Get(Open(cfg))
	w.t.Cleanup(func() { u.Close() })
	return u
}

// copyOf opens a copy of a closed unit's store: the same vehicle, with no past.
func (w *world) copyOf(original Config) *Unit {
	cfg := w.config()
	must.Do(os.CopyFS(cfg.Dir, os.DirFS(original.Dir)))
	return w.open(cfg)
}

// unit returns a vehicle with credentials for the first two epochs.
func (w *world) unit() *Unit { return w.enrol(w.open(w.config()), 0, 1) }

var testVehicle = must.Get(aee.ParseVehicleID("UNIT-7"))

func (w *world) enrol(u *Unit, first, last aee.Epoch) *Unit {
	must.Do(u.Install(w.Group.ID(), issue(u, w.Group, w.IssuerKey, first, last)...))
	return u
}

func issue(u *Unit, g *aee.Group, key *aee.IssuerKey, first, last aee.Epoch) (credentials []*aee.Credential) {
	request := must.Get(u.JoinRequest(g.ID(), testVehicle, first, last))
	for e := first; e <= last; e++ {
		credentials = append(credentials, must.Get(key.Issue(request, e)))
	}
	return credentials
}

// succeed adds a group that starts with an epoch of the first, and does not reload.
func (w *world) succeed(epoch aee.Epoch) (*aee.Group, *aee.IssuerKey) {
	key, next := aee.GenerateIssuerKey(), w.Group.Schedule()
	next.Start = w.Group.EpochStart(epoch)
	g := must.Get(aee.NewGroup(next, key.Public(), w.OpenerKey.Public()))
	must.Do(os.WriteFile(w.Path("trust/group.pem"), append(aee.MarshalPEM(w.Group), aee.MarshalPEM(g)...), 0o600))
	return g, key
}

func (w *world) receiver(cfg ReceiverConfig) *Receiver {
	cfg.Trust, cfg.Now = w.trust, w.now
	return must.Get(NewReceiver(cfg))
}

type anySender interface {
	Send(func(Pseudonym) []byte) (Frame, error)
}

func try(s anySender, payload string) (Frame, error) {
	return s.Send(func(Pseudonym) []byte { return []byte(payload) })
}

func say(s anySender, payload string) Frame { return must.Get(try(s, payload)) }

// want receives a frame, and holds the verdict to want.
func (w *world) want(r *Receiver, frame []byte, want error) Message {
	w.t.Helper()
	m, err := r.Receive(frame)
	wantErr(w.t, err, want)
	return m
}

func wantErr(t testing.TB, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

// reshape returns a frame with some of its parts changed.
func reshape(frame []byte, change func(*air.Frame)) []byte {
	f := must.Get(air.Parse(append([]byte(nil), frame...)))
	change(&f)
	return f.Bytes()
}

func isFull(f Frame) bool { return air.Kind(f.Data[0]) == air.Full }

func helloOf(full []byte) []byte {
	return reshape(full, func(f *air.Frame) { f.Kind, f.EventSignature, f.Message = air.Hello, nil, nil })
}

// forge spoils a frame's last byte.
func forge(frame []byte) []byte {
	forged := append([]byte(nil), frame...)
	forged[len(forged)-1] ^= 1
	return forged
}

// badHello returns the n-th hello that decodes, has a new token, and fails.
func badHello(full []byte, n int) []byte {
	return reshape(helloOf(full), func(f *air.Frame) {
		copy(f.GroupSignature[96:144], strangers()[n%len(strangers())])
	})
}

var strangers = sync.OnceValue(func() (points [][]byte) {
	for range 4 {
		points = append(points, aee.GenerateOpenerKey().Public().Bytes())
	}
	return points
})

func errOf[T any](_ T, err error) error { return err }
