package road

import (
	"context"
	"slices"
	"time"
)

const (
	// residents is the light traffic that a newcomer meets.
	residents = 8
	patience  = time.Minute
)

// newcomer has one vehicle come into range of others, in the middle of a slot.
func (s *simulation) newcomer(ctx context.Context, f *fleet) error {
	slot := 0
	for _, c := range []struct {
		name, what  string
		newLink     func() link
		trials      int
		median, p99 float64
	}{
		{"newcomer", "a newcomer is first accepted", f.independentLoss, 100, 0.3, 1.5},
		{"newcomer_bursty", "the same, bursty loss", f.burstyLoss, 40, 0, 0},
	} {
		var waits []time.Duration
		for range s.trials(c.trials) {
			more, err := f.meet(ctx, f.slot(slot), c.newLink)
			if err != nil {
				return err
			}
			waits, slot = append(waits, more...), slot+1
		}
		slices.Sort(waits)
		s.report(Figure{c.name + "_median", c.what + ": median", waits[len(waits)/2].Seconds(), "s", c.median, len(waits)})
		s.report(Figure{c.name + "_p99", c.what + ": 99th percentile", waits[len(waits)*99/100].Seconds(), "s", c.p99, len(waits)})
	}
	return nil
}

// meet returns how long each resident took to accept a message of vehicle 0.
func (f *fleet) meet(ctx context.Context, start time.Time, newLink func() link) ([]time.Duration, error) {
	var vehicles []*vehicle
	defer func() { stop(vehicles) }()
	var inbound, outbound []link
	for _, unit := range f.units {
		receiver, err := f.receiver(&f.clock, ampleRate)
		if err != nil {
			return nil, err
		}
		v, err := looping(unit, receiver, start)
		if err != nil {
			return nil, err
		}
		vehicles, inbound, outbound = append(vehicles, v), append(inbound, newLink()), append(outbound, newLink())
	}
	// By then the hellos with which a slot begins are over.
	meeting := start.Add(1500*time.Millisecond + f.upTo(time.Second))
	waits, waiting := slices.Repeat([]time.Duration{patience}, residents), residents
	_, err := f.drive(ctx, vehicles, meeting.Add(patience), func(t transmission) error {
		switch {
		case t.at.Before(meeting):
		case t.sender != 0:
			if !inbound[t.sender](t.at) {
				vehicles[0].loop.Receive([][]byte{t.frame})
			}
		default:
			for i, resident := range vehicles[1:] {
				if waits[i] == patience && !outbound[i](t.at) && resident.loop.Receive([][]byte{t.frame})[0].Err == nil {
					waits[i], waiting = t.at.Sub(meeting), waiting-1
				}
			}
		}
		if waiting == 0 {
			return errEnough
		}
		return nil
	})
	return waits, err
}
