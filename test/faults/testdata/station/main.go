// Station is a vehicle and a roadside controller in one, written against the first
// release's SDK. It enrols, and then answers each Tick on its standard input with
// the frames that it sends. It fails on the first frame that it refuses.
//
//	station TRUST ISSUER VEHICLE ROADSIDE
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

type Tick struct {
	Now   time.Time
	Heard [][]byte
}

type Answer struct {
	Sent     [][]byte
	Accepted map[string]int // so far, by payload
}

func get[T any](v T, err error) T {
	do(err)
	return v
}

func do(err error) {
	if err != nil {
		panic(err)
	}
}

func saying(payload string) func(obu.Pseudonym) []byte {
	return func(obu.Pseudonym) []byte { return []byte(payload) }
}

func main() {
	var clock atomic.Pointer[time.Time]
	clock.Store(new(time.Now()))
	now := func() time.Time { return *clock.Load() }
	trust, vehicle, roadside := get(obu.OpenTrust(os.Args[1])), os.Args[3], get(enrol.LoadDevice(os.Args[4]+".pem", os.Args[4]+".key"))
	unit := get(obu.Open(obu.Config{Dir: vehicle + ".store", Trust: trust, Now: now}))
	defer unit.Close()
	device := get(enrol.LoadDevice(vehicle+".pem", vehicle+".key"))
	do(get(enrol.NewClient(unit, enrol.Config{Issuer: os.Args[2], Device: device})).Renew(context.Background()))
	receiver := get(obu.NewReceiver(obu.ReceiverConfig{Trust: trust, Now: now, HelloRate: 1e6}))
	controller, sender := get(obu.NewController(receiver, roadside.Key, roadside.Chain)), unit.Awareness()

	var (
		junction obu.Event
		queuing  *obu.Session // at the other station's junction
		early    obu.Frame
		earlyAt  time.Time
		tick     Tick
	)
	answer := Answer{Accepted: map[string]int{}}
	send := func(frame []byte) { answer.Sent = append(answer.Sent, frame) }
	hear := func(frame []byte) string {
		switch obu.KindOf(frame) {
		case obu.KindAnnouncement:
			announcement := get(receiver.ReceiveAnnouncement(frame))
			if queuing == nil {
				queuing = get(unit.JoinAnnounced(announcement))
			}
			return string(announcement.Payload())
		case obu.KindCommand:
			return string(get(queuing.ReceiveCommand(frame)).Payload)
		case obu.KindInvitation:
			invitation := get(receiver.ReceiveInvitation(frame))
			do(receiver.Listen(invitation.Event))
			return string(invitation.Payload)
		}
		message, err := receiver.Receive(frame)
		if errors.Is(err, obu.ErrHello) {
			return "an early hello"
		} else if err != nil {
			panic(fmt.Sprintf("%v: %x at %s", err, frame, now()))
		}
		if message.Event == junction {
			send(get(controller.Command(junction, message.Token, []byte("command"))))
		}
		return string(message.Payload)
	}

	for ticks := json.NewDecoder(os.Stdin); ticks.Decode(&tick) == nil; tick, answer.Sent = (Tick{}), nil {
		clock.Store(new(tick.Now))
		if junction == (obu.Event{}) {
			junction = get(controller.StartEvent(5 * time.Minute))
			platoon := get(unit.StartEvent("platoon of "+junction.Place(), 5*time.Minute))
			send(get(platoon.Invite([]byte("invitation"))).Data)
			send(get(controller.Announce([]byte("announcement"))))
			var err error
			early, earlyAt, err = sender.EarlyHello()
			do(err)
		}
		for _, frame := range tick.Heard {
			answer.Accepted[hear(frame)]++
		}
		if early.Data != nil && !now().Before(earlyAt) {
			send(early.Data)
			early.Data = nil
		}
		send(get(sender.Send(saying("awareness"))).Data)
		if queuing != nil {
			send(get(queuing.Send(saying("waiting"))).Data)
		}
		do(json.NewEncoder(os.Stdout).Encode(answer))
	}
}
