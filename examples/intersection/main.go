// Intersection has a roadside controller schedule four vehicles through a
// junction, one at a time, without learning who they are. controller.go and
// vehicle.go are what their makers write; this file is the test bench, with a
// simulated clock and a radio that everyone hears.
//
//	go run ./examples/intersection
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/aee-v2x/aee/internal/trial/throwaway"
)

const tick = time.Millisecond

// A station hears what was sent in the last tick, and answers.
type station interface {
	step(heard [][]byte) (sent [][]byte, err error)
}

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	start := time.Now()
	var elapsed atomic.Int64
	now := func() time.Time { return start.Add(time.Duration(elapsed.Load())) }
	say := func(format string, args ...any) {
		fmt.Fprintf(out, "%4.1f s  %s\n", now().Sub(start).Seconds(), fmt.Sprintf(format, args...))
	}

	authority, err := throwaway.Start(ctx, 10*time.Minute, now)
	if err != nil {
		return err
	}
	defer authority.Close()
	roadside, err := newController(authority.Path("trust"), authority.Path("roadside/junction-1"), now, say)
	if err != nil {
		return err
	}
	stations := []station{roadside}
	var vehicles []*vehicle
	for i, approach := range []string{"north", "east", "south", "west"} {
		setup, err := authority.AddVehicle(ctx, fmt.Sprint("CAR-", i+1))
		if err != nil {
			return err
		}
		v, err := newVehicle(ctx, setup, approach, now, say)
		if err != nil {
			return err
		}
		defer v.close()
		stations, vehicles = append(stations, v), append(vehicles, v)
	}

	var air [][]byte
	for ; now().Sub(start) < time.Minute; elapsed.Add(int64(tick)) {
		var next [][]byte
		for _, s := range stations {
			sent, err := s.step(air)
			if err != nil {
				return err
			}
			next = append(next, sent...)
		}
		if air = next; !slices.ContainsFunc(vehicles, func(v *vehicle) bool { return !v.gone }) {
			return nil
		}
	}
	return errors.New("a vehicle is still waiting after a minute")
}
