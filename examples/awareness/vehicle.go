package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"os"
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
	receiver, err := obu.NewReceiver(obu.ReceiverConfig{Trust: trust})
	if err != nil {
		return err
	}
	device, err := enrol.LoadDevice(v.CertFile, v.KeyFile)
	if err != nil {
		return err
	}
	client, err := enrol.NewClient(unit, enrol.Config{Issuer: v.Issuer, Device: device})
	if err != nil {
		return err
	}

	loop, err := obu.NewLoop(obu.LoopConfig{
		Unit: unit, Receiver: receiver, Renewer: client,
		Compose: func(me obu.Pseudonym) []byte { return fmt.Appendf(nil, "station %08x at 50 km/h", me.StationID) },
		Report:  func(err error) { v.log.Printf("%s: %v", v.Name, err) },
		// A real unit leaves this at 100 ms.
		Interval: 500 * time.Millisecond,
	})
	if err != nil {
		return err
	}
	defer loop.Close()

	for ctx.Err() == nil {
		frame, wait, err := loop.Poll()
		if err != nil && !errors.Is(err, obu.ErrNoCredential) { // it has none until it has joined
			v.log.Printf("%s cannot send: %v", v.Name, err)
		}
		if err := v.transmit(frame); err != nil {
			return err
		}
		heard, err := v.listen(wait)
		if err != nil {
			return err
		}
		for _, result := range loop.Receive(heard) {
			v.show(result)
		}
	}
	return nil
}

func (v *vehicle) transmit(frame obu.Frame) error {
	if frame.Data == nil {
		return nil
	}
	if frame.Changed { // a real radio sends each frame from frame.From.LinkID
		v.log.Printf("%s is now %s", v.Name, net.HardwareAddr(frame.From.LinkID[:]))
	}
	packet, err := obu.Wrap(frame.Data)
	if err != nil {
		return err
	}
	_, err = v.radio.WriteTo(packet, v.others)
	return err
}

// listen returns the frames that arrive within the wait: here, one at most.
func (v *vehicle) listen(wait time.Duration) ([][]byte, error) {
	if err := v.radio.SetReadDeadline(time.Now().Add(wait)); err != nil {
		return nil, err
	}
	packet := make([]byte, 1500)
	n, _, err := v.radio.ReadFrom(packet)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	frame, err := obu.Unwrap(packet[:n])
	if err != nil {
		v.log.Printf("%s drops a packet: %v", v.Name, err)
		return nil, nil
	}
	return [][]byte{frame}, nil
}

func (v *vehicle) show(result obu.Result) {
	if m := result.Message; result.Err == nil {
		v.log.Printf("%s hears %x: %q", v.Name, m.Token[:4], m.Payload)
	} else {
		v.log.Printf("%s drops a frame: %v", v.Name, result.Err)
	}
}
