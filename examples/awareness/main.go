// Awareness has two vehicles exchange signed messages over UDP on loopback. Slots
// last two seconds here instead of ten minutes, so that tokens change as you
// watch. vehicle.go is what a unit's maker writes; this file is the test bench.
//
//	go run ./examples/awareness
package main

import (
	"context"
	"io"
	"log"
	"net"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/aee-v2x/aee/internal/trial/throwaway"
)

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	err := run(ctx, os.Stdout)
	cancel()
	if err != nil {
		log.Fatal(err)
	}
}

// run drives until ctx ends.
func run(ctx context.Context, out io.Writer) error {
	setUp := context.WithoutCancel(ctx)
	authority, err := throwaway.Start(setUp, 2*time.Second, time.Now)
	if err != nil {
		return err
	}
	defer authority.Close()

	var radios [2]*net.UDPConn
	var vehicles [2]throwaway.Vehicle
	for i, name := range []string{"CAR-1", "CAR-2"} {
		if vehicles[i], err = authority.AddVehicle(setUp, name); err != nil {
			return err
		}
		if radios[i], err = net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}); err != nil {
			return err
		}
		defer radios[i].Close()
	}

	logger := log.New(out, "", 0)
	group, ctx := errgroup.WithContext(ctx)
	for i, setup := range vehicles {
		v := &vehicle{Vehicle: setup, radio: radios[i], others: radios[1-i].LocalAddr(), log: logger}
		group.Go(func() error { return v.drive(ctx) })
	}
	return group.Wait()
}
