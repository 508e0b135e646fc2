package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"time"

	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

const (
	crossingTime  = 2 * time.Second
	stateInterval = 100 * time.Millisecond
)

type vehicle struct {
	name, approach string
	unit           *obu.Unit
	receiver       *obu.Receiver
	loop           *obu.Loop
	say            func(string, ...any)

	nextPoll  time.Time
	session   *obu.Session
	nextState time.Time
	entered   time.Time
	gone      bool
}

func newVehicle(ctx context.Context, setup throwaway.Vehicle, approach string, now func() time.Time, say func(string, ...any)) (*vehicle, error) {
	trust, err := obu.OpenTrust(setup.TrustDir)
	if err != nil {
		return nil, err
	}
	device, err := enrol.LoadDevice(setup.CertFile, setup.KeyFile)
	if err != nil {
		return nil, err
	}
	v := &vehicle{name: setup.Name, approach: approach, say: say}
	if v.receiver, err = obu.NewReceiver(obu.ReceiverConfig{Trust: trust, Now: now}); err != nil {
		return nil, err
	}
	if v.unit, err = obu.Open(obu.Config{Dir: setup.StoreDir, Trust: trust, Now: now}); err != nil {
		return nil, err
	}
	client, err := enrol.NewClient(v.unit, enrol.Config{Issuer: setup.Issuer, Device: device})
	if err != nil {
		return nil, err
	}
	// The bench's clock would not wait for the first renewal, so it is done here.
	if err := client.Renew(ctx); err != nil {
		return nil, err
	}
	v.loop, err = obu.NewLoop(obu.LoopConfig{
		Unit: v.unit, Receiver: v.receiver, Renewer: client,
		Compose: func(me obu.Pseudonym) []byte { return fmt.Appendf(nil, "station %08x", me.StationID) },
		Report:  func(err error) { log.Printf("%s: %v", v.name, err) },
	})
	return v, err
}

func (v *vehicle) close() error {
	v.loop.Close()
	return v.unit.Close()
}

// step sends awareness messages through the loop, and beside them, under another
// pseudonym, the vehicle's state in the junction's event.
func (v *vehicle) step(heard [][]byte) (sent [][]byte, err error) {
	for i, result := range v.loop.Receive(heard) {
		if errors.Is(result.Err, obu.ErrUnknownKind) {
			if err := v.hearRoadside(heard[i]); err != nil {
				return nil, err
			}
		}
	}
	now := v.unit.Now()
	if !now.Before(v.nextPoll) {
		frame, wait, err := v.loop.Poll()
		if err != nil {
			return nil, err
		}
		if v.nextPoll = now.Add(wait); frame.Data != nil {
			sent = append(sent, frame.Data)
		}
	}
	if v.session == nil || v.gone || now.Before(v.nextState) {
		return sent, nil
	}
	// A timer in step with the loop's would link the two pseudonyms.
	v.nextState = now.Add(stateInterval/2 + rand.N(stateInterval))
	state := "crossing"
	switch {
	case v.entered.IsZero():
		state = "waiting at the " + v.approach + " line"
	case now.Sub(v.entered) >= crossingTime:
		state, v.gone = "clear", true
		v.say("%s leaves the junction", v.name)
	}
	frame, err := v.session.Send(func(obu.Pseudonym) []byte { return []byte(state) })
	return append(sent, frame.Data), err
}

func (v *vehicle) hearRoadside(frame []byte) (err error) {
	switch kind := obu.KindOf(frame); {
	case kind == obu.KindAnnouncement && v.session == nil:
		announcement, refusal := v.receiver.ReceiveAnnouncement(frame)
		if refusal == nil && announcement.Event().Place() == "junction-1" { // where the map says we are
			v.session, err = v.unit.JoinAnnounced(announcement)
			v.nextState = v.unit.Now().Add(rand.N(stateInterval))
		}
	case kind == obu.KindCommand && v.session != nil:
		command, refusal := v.session.ReceiveCommand(frame)
		if refusal == nil && string(command.Payload) == "go" && v.entered.IsZero() {
			v.entered = v.unit.Now()
			v.say("%s enters the junction", v.name)
		}
	}
	return err
}
