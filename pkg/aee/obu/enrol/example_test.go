package enrol_test

import (
	"context"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

// From a device certificate to a verified message.
func Example() {
	// A throwaway issuer stands in for the registration authority.
	ctx := context.Background()
	authority, err := throwaway.Start(ctx, 10*time.Minute, time.Now)
	must.Do(err)
	defer authority.Close()
	car, err := authority.AddVehicle(ctx, "UNIT-7")
	must.Do(err)

	// Open the unit's store.
	trust, err := obu.OpenTrust(car.TrustDir)
	must.Do(err)
	unit, err := obu.Open(obu.Config{Dir: car.StoreDir, Trust: trust})
	must.Do(err)
	defer unit.Close()

	// Get credentials. A real unit gives the client to an obu.Loop instead, which
	// renews, sends and receives by the clock.
	device, err := enrol.LoadDevice(car.CertFile, car.KeyFile)
	must.Do(err)
	client, err := enrol.NewClient(unit, enrol.Config{Issuer: car.Issuer, Device: device})
	must.Do(err)
	must.Do(client.Renew(ctx))

	// Sign. Transmit frame.Data from the address frame.From.LinkID.
	sender := unit.Awareness()
	frame, err := sender.Send(func(me obu.Pseudonym) []byte {
		return fmt.Appendf(nil, "%08x at 50 km/h", me.StationID)
	})
	must.Do(err)

	// Verify what the radio hears.
	receiver, err := obu.NewReceiver(obu.ReceiverConfig{Trust: trust})
	must.Do(err)
	message, err := receiver.Receive(frame.Data)
	must.Do(err)
	fmt.Printf("%s\n", message.Payload[9:])

	// Output: at 50 km/h
}
