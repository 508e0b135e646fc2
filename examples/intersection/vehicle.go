package main

import (
	"context"
	"time"

	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

const crossingTime = 2 * time.Second

type vehicle struct {
	name, approach string
	unit           *obu.Unit
	receiver       *obu.Receiver
	say            func(string, ...any)

	session *obu.Session
	entered time.Time
	gone    bool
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
	return v, client.Renew(ctx)
}

func (v *vehicle) step(heard [][]byte) ([][]byte, error) {
	for _, frame := range heard {
		if err := v.hear(frame); err != nil {
			return nil, err
		}
	}
	if v.session == nil || v.gone {
		return nil, nil
	}
	state := "crossing"
	switch {
	case v.entered.IsZero():
		state = "waiting at the " + v.approach + " line"
	case v.unit.Now().Sub(v.entered) >= crossingTime:
		state, v.gone = "clear", true
		v.say("%s leaves the junction", v.name)
	}
	frame, err := v.session.Send(func(obu.Pseudonym) []byte { return []byte(state) })
	return [][]byte{frame.Data}, err
}

func (v *vehicle) hear(frame []byte) (err error) {
	switch kind := obu.KindOf(frame); {
	case kind == obu.KindAnnouncement && v.session == nil:
		announcement, refusal := v.receiver.ReceiveAnnouncement(frame)
		if refusal == nil && announcement.Event().Place() == "junction-1" { // where the map says we are
			v.session, err = v.unit.JoinAnnounced(announcement)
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
