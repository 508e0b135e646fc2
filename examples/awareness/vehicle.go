package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"time"

	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

type vehicle struct {
	throwaway.Vehicle // its files, and the issuer's address

	radio  net.PacketConn
	others net.Addr
	log    *log.Logger
}

func (v *vehicle) drive(ctx context.Context) error {
	trust, err := obu.OpenTrust(v.TrustDir)
	if err != nil {
		return err
	}
	unit, err := obu.Open(obu.Config{Dir: v.StoreDir, Trust: trust})
	if err != nil {
		return err
	}
	defer unit.Close()

	device, err := enrol.LoadDevice(v.CertFile, v.KeyFile)
	if err != nil {
		return err
	}
	client, err := enrol.NewClient(unit, enrol.Config{Issuer: v.Issuer, Device: device})
	if err != nil {
		return err
	}
	go client.Run(ctx, v.renewed) //nolint:errcheck // it ends only with ctx

	receiver, err := obu.NewReceiver(obu.ReceiverConfig{Trust: trust})
	if err != nil {
		return err
	}
	go v.listen(receiver)
	return v.broadcast(ctx, unit.Awareness())
}

func (v *vehicle) renewed(a enrol.Attempt) {
	if a.Err != nil {
		v.log.Printf("%s could not renew: %v", v.Name, a.Err)
		return
	}
	v.log.Printf("%s has credentials, and will top up at %s", v.Name, a.Next.UTC().Format(time.RFC3339))
}

func (v *vehicle) broadcast(ctx context.Context, sender *obu.Sender) error {
	for tick := time.Tick(500 * time.Millisecond); ctx.Err() == nil; <-tick {
		frame, err := sender.Send(func(me obu.Pseudonym) []byte {
			return fmt.Appendf(nil, "station %08x at 50 km/h", me.StationID)
		})
		if errors.Is(err, obu.ErrNoCredential) {
			continue // not enrolled yet
		} else if err != nil {
			return err
		}
		if frame.Changed { // a real radio takes the new address here
			v.log.Printf("%s is now %s", v.Name, net.HardwareAddr(frame.From.LinkID[:]))
		}
		if _, err := v.radio.WriteTo(frame.Data, v.others); err != nil {
			return err
		}
	}
	return nil
}

func (v *vehicle) listen(receiver *obu.Receiver) {
	buffer := make([]byte, 1500)
	for {
		n, _, err := v.radio.ReadFrom(buffer)
		if err != nil {
			return
		}
		message, err := receiver.Receive(buffer[:n])
		if err != nil {
			v.log.Printf("%s drops a frame: %v", v.Name, err)
			continue
		}
		v.log.Printf("%s hears %x: %q", v.Name, message.Token[:4], message.Payload)
	}
}
