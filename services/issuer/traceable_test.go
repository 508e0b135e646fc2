package issuer

import (
	"crypto/rand"
	"crypto/x509"
	"fmt"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// traceable looks a credential up as the opener does, and checks that the row
// has all that a judge needs to name the unit.
func (u unit) traceable(db *database.DB, c *aee.Credential) error {
	var (
		vehicle     aee.VehicleID
		x           aee.Exponent
		join, chain []byte
		sig         device.Signature
	)
	group, locator := u.group.ID(), c.Locator()
	err := db.QueryRowContext(u.w.t.Context(), issuerschema.Lookup, group[:], c.Epoch(), locator[:]).
		Scan(intoVehicleID(&vehicle), database.IntoArray(x[:]), &join, &chain, database.IntoTime(&sig.Time), &sig.First, &sig.Last, &sig.Value)
	if err != nil {
		return fmt.Errorf("epoch %d: %w", c.Epoch(), err)
	}
	request, err := aee.ParseJoinRequest(u.group, u.id, join)
	if err != nil {
		return err
	}
	sig.Chain = must.Get(x509.ParseCertificates(chain))
	if _, err := sig.Verify(must.Get(trust.Load(u.w.Path("trust"))).DeviceRoots(), request); err != nil {
		return err
	}
	if vehicle != u.id || x != c.Exponent() || request.PublicKey() != must.Get(u.key.Join(u.group, u.id)).PublicKey() || !sig.Covers(u.group, c.Epoch()) {
		return fmt.Errorf("the registration of epoch %d is not this unit's, or does not cover it", c.Epoch())
	}
	return nil
}

// recertify gives a device a new certificate for the key that it has.
func recertify(w *world, id *devpki.Identity) *devpki.Identity {
	template := *id.Chain[0]
	template.SerialNumber = nil
	der := must.Get(x509.CreateCertificate(rand.Reader, &template, w.Devices.Root(), id.Key.Public(), w.Devices.Key))
	return &devpki.Identity{Key: id.Key, Chain: []*x509.Certificate{must.Get(x509.ParseCertificate(der))}}
}
