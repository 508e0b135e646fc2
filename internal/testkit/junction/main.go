// Junction writes an hour of a busy junction, for timing `aee tracks`:
//
//	go run ./internal/testkit/junction DIR
//
// DIR gets a development kit and junction.pcap, in which 144 vehicles circle within
// 50 m of 50°N 8°E. To save time, only the minute from 2026-01-05T12:34:00Z is
// signed. The other signatures are random bytes, which that minute's search never
// verifies.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/capture"
	"github.com/aee-v2x/aee/internal/radio/carrier"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

const vehicles, fullEvery = 144, 8

var (
	start  = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)
	signed = start.Add(34 * time.Minute)
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: junction DIR")
	}
	kit := must.Get(devpki.Create(os.Args[1], devpki.Options{Schedule: aee.Schedule{Start: start, Epoch: 24 * time.Hour}}))
	groups := must.Get(aee.NewGroups(kit.Group))
	members := make([]*aee.Member, vehicles)
	for i := range members {
		key := aee.GenerateMemberKey()
		request := must.Get(key.Join(kit.Group, must.Get(aee.ParseVehicleID(fmt.Sprint("CAR-", i)))))
		members[i] = must.Get(key.Accept(kit.Group, 0, must.Get(kit.IssuerKey.Issue(request, 0))))
	}
	file := must.Get(os.Create(kit.Path("junction.pcap")))
	out := capture.NewPcapWriter(file, carrier.WSMP(carrier.TestPSID))
	for _, slot := range air.Slots(groups, start, start.Add(time.Hour-1)) {
		writeSlot(out, slot, members)
	}
	must.Do(out.Flush())
	must.Do(file.Close())
}

func writeSlot(out *capture.Writer, slot air.Scope, members []*aee.Member) {
	event, tag := must.Get(slot.Open()), slot.Tag()
	signers, hellos := make([]*aee.Signer, vehicles), make([][]byte, vehicles)
	for i, member := range members {
		signers[i] = must.Get(member.Signer(event))
		hellos[i] = must.Get(signers[i].GroupSign(nil)).Bytes()
	}
	random, junk := rand.NewChaCha8([32]byte{}), make([]byte, air.EventSignatureSize)
	for tick := range int(slot.Seconds) * 10 {
		for i, signer := range signers {
			millis := uint32(100*tick + i%100)
			at := slot.At(millis)
			f := air.Frame{Kind: air.Short, Tag: air.TokenTag(signer.Token()), EventSignature: junk}
			f.Message = air.NewMessage(millis, circling(i, millis).SafetyMessage(tick, at))
			if (tick+i)%fullEvery == 0 {
				f.Kind, f.Tag, f.GroupSignature = air.Full, tag, hellos[i]
			}
			if at.Truncate(time.Minute).Equal(signed) {
				f.EventSignature = must.Get(signer.EventSign(f.Message)).Bytes()
			} else {
				must.Get(random.Read(junk))
			}
			must.Do(out.Write(capture.Frame{Time: at, Data: f.Bytes()}))
		}
	}
}

func circling(vehicle int, millis uint32) payload.Claim {
	const speed, northPerMetre, eastPerMetre = 8, 90, 140 // m/s, and 10⁻⁷ degrees
	radius := 10 + float64(vehicle)/4
	north, east := math.Sincos(float64(vehicle) + speed*float64(millis)/1000/radius)
	return payload.Claim{
		Station:   payload.Known(payload.Station(vehicle)),
		Latitude:  payload.Known(payload.Coordinate(50e7 + radius*north*northPerMetre)),
		Longitude: payload.Known(payload.Coordinate(8e7 + radius*east*eastPerMetre)),
		Speed:     payload.Known(payload.Speed(100 * speed)),
	}
}
