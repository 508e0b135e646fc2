package enrol

import (
	"crypto"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/relay"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// A sealedKey shows nothing but crypto.Signer, like one in a TPM.
type sealedKey struct {
	crypto.Signer
	signing func()
}

func (k sealedKey) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	k.signing()
	return k.Signer.Sign(random, digest, options)
}

func TestTheKeyIsOnDiskBeforeTheJoinIsSigned(t *testing.T) {
	w := newWorld(t)
	// The copy is the store as a power cut would leave it, with the answer lost.
	cut := filepath.Join(t.TempDir(), "store")
	w.device.Key = sealedKey{w.device.Key, func() { _ = os.CopyFS(cut, os.DirFS(w.vehicle.StoreDir)) }}
	w.boot(w.vehicle.StoreDir)
	w.renew(nil, 4)
	w.boot(cut)
	w.sendsUntil(0)
	w.renew(nil, 4)
}

func TestAUnitThatWasOfflineForMonthsRenewsAsUsual(t *testing.T) {
	w := newWorld(t)
	w.renew(nil, 0)
	w.enter(200)
	w.sendsUntil(200)
	w.renew(nil, 204)
}

func TestFailuresAreToldApartAndDropNothing(t *testing.T) {
	w := newWorld(t)
	w.renew(nil, 0)
	for _, skew := range []int64{-w.clock.Load(), -2 * 3600, 600, 20 * 365 * 86400} {
		w.skew.Store(skew)
		w.renew(obu.ErrClock, 0)
	}
	must.Do(w.Stop())
	w.renew(ErrUnreachable, 0)
	must.Do(w.Restart(t.Context()))
	w.enter(1)
	must.Get(w.Registrar.RevokeVehicle(t.Context(), &aeev1.RevokeVehicleRequest{VehicleId: name, Reason: "test"}))
	w.renew(ErrRevoked, 4)

	for vehicle, want := range map[string]error{"UNIT-8": ErrNotApproved, "UNIT-9": ErrRefused} {
		id := must.Get(w.Devices.Device(vehicle))
		if vehicle == "UNIT-9" {
			id = must.Get(w.Roadside.Device(vehicle))
		}
		w.device = Device(*id)
		w.boot(t.TempDir())
		w.renew(want, 0)
	}
}

func TestKeyReplacementLeavesNoGap(t *testing.T) {
	w := newWorld(t)
	w.renew(nil, 0)
	must.Do(w.unit.ReplaceKey())
	w.renew(ErrRefused, 0)
	for _, step := range []struct{ epoch, until aee.Epoch }{{1, 5}, {3, 7}} { // the unit's idea, then the registrar's
		must.Get(w.Registrar.ReplaceKey(t.Context(), &aeev1.ReplaceKeyRequest{VehicleId: name, Reason: "test"}))
		w.renew(nil, 0) // the new key's first epoch is not on offer yet
		w.enter(step.epoch)
		w.boot(w.vehicle.StoreDir)
		w.renew(nil, step.until)
	}
}

func TestAReplacedUnitWaitsForItsFirstEpoch(t *testing.T) {
	w := newWorld(t)
	w.renew(nil, 0)
	must.Get(w.Registrar.ReplaceUnit(t.Context(), &aeev1.ReplaceUnitRequest{VehicleId: name, Reason: "test"}))
	w.renew(ErrRefused, 0)
	w.device = Device(*must.Get(w.Devices.Device(name)))
	w.boot(t.TempDir())
	w.renew(obu.ErrNoCredential, 0)
	w.enter(4)
	w.renew(nil, 8)
}

func TestSuccessionNeedsNothingButTheNewTrustDirectory(t *testing.T) {
	w := newWorld(t)
	w.renew(nil, 0)
	key := w.succeed(6)
	w.renew(nil, 4) // the issuer does not know it yet, but it is out of reach
	w.enter(2)
	w.renew(ErrRefused, 6)
	w.Config.IssuerKeys = append(w.Config.IssuerKeys, key)
	must.Do(w.Restart(t.Context()))
	w.renew(nil, 0)
	w.enter(4)
	w.renew(nil, 8)
	w.enter(7)
	w.renew(nil, 11)
}

func TestRelayedJoin(t *testing.T) {
	w := newWorld(t)
	file := must.Get(Request(w.unit, w.device))
	w.clock.Add(int64(2 * 24 * time.Hour / time.Second))
	relayed := must.Get(w.Registrar.RelayEnrolment(t.Context(), &aeev1.RelayEnrolmentRequest{Enrolment: must.Get(relay.ParseRequests(file))[0]}))
	response := must.Get(relay.MarshalResponses(relayed.GetEnrolment()))

	w.boot(t.TempDir())
	stranger := Import(w.unit, response)
	must.Get(Request(w.unit, w.device))
	if stranger == nil || Import(w.unit, response) == nil || Import(w.unit, file) == nil {
		t.Error("a store took a file that does not answer its request")
	}
	w.boot(w.vehicle.StoreDir)
	must.Do(Import(w.unit, response))
	must.Do(Import(w.unit, response))
	w.sendsUntil(6)
}
