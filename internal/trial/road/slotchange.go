package road

import (
	"context"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
)

const (
	// window is the time in which a token is to be heard, and over which load is summed.
	window = 500 * time.Millisecond
	// With ten-minute slots, the loops' last minute would take most of the run. A
	// short slot has the same early hellos, closer together.
	shortSlot = 10 * time.Second
	// crowd is enough neighbours for early hellos.
	crowd = 24
	// slowRate is the hello budget of a receiver on a slow machine.
	slowRate = 200
)

// A change is the traffic around the start of a slot.
type change struct {
	at   time.Time
	sent []transmission
}

// slotChangeWithSend has every vehicle call Send, and nothing else.
func (s *simulation) slotChangeWithSend(ctx context.Context, f *fleet) error {
	changes := make([]change, s.trials(6))
	for i := range changes {
		at := f.slot(2*i + 1)
		var vehicles []*vehicle
		for _, unit := range f.units {
			// They set off early enough, and far enough apart, for their hellos to be out of step.
			vehicles = append(vehicles, f.sending(unit, at.Add(-1600*time.Millisecond-f.upTo(850*time.Millisecond)), period))
		}
		sent, err := f.drive(ctx, vehicles, at.Add(time.Second), nil)
		if err != nil {
			return err
		}
		changes[i] = change{at, during(sent, at.Add(-window), at.Add(time.Second))}
	}
	s.reportLoad("send", "Send alone", changes)
	return s.reportUnheard(ctx, f, changes,
		view{Figure{Name: "unheard_send", What: "Send alone", Limit: 3}, channel{newLink: f.independentLoss}, 16, ampleRate},
		view{Figure{Name: "unheard_send_bursty", What: "Send alone, bursty loss"}, channel{newLink: f.burstyLoss}, 2, ampleRate},
		view{Figure{Name: "unheard_send_reordered", What: "Send alone, reordered"}, channel{f.independentLoss, maxDelay}, 2, ampleRate})
}

// slotChangeWithLoop has every vehicle use the loop. A receiver for each would
// cost minutes, so the loops share one that hears a crowd, and each hears a forged
// stranger after each of its frames: more than real ones could ask of it.
func (s *simulation) slotChangeWithLoop(ctx context.Context, f *fleet) error {
	shared, err := f.receiver(&f.clock, ampleRate)
	if err != nil {
		return err
	}
	var vehicles []*vehicle
	defer func() { stop(vehicles) }()
	for _, unit := range f.units[:s.Neighbours] {
		v, err := looping(unit, shared, f.slot(0))
		if err != nil {
			return err
		}
		vehicles = append(vehicles, v)
	}
	changes := make([]change, s.trials(3))
	sent, err := f.drive(ctx, vehicles, f.slot(len(changes)).Add(3*time.Second), func(t transmission) error {
		if t.sender < crowd && t.kind() == air.Full {
			vehicles[t.sender].loop.Receive([][]byte{t.frame})
		}
		vehicles[t.sender].loop.Receive(f.forgedStranger())
		return nil
	})
	if err != nil {
		return err
	}
	for i := range changes {
		changes[i] = change{f.slot(i + 1), during(sent, f.slot(i), f.slot(i+1).Add(3*time.Second))}
	}
	s.reportLoad("loop", "the loop, among forged strangers", changes)
	err = s.reportUnheard(ctx, f, changes,
		view{Figure{Name: "unheard_loop", What: "the loop", Limit: 0.5}, channel{newLink: f.independentLoss}, 8, ampleRate},
		view{Figure{Name: "unheard_loop_bursty", What: "the loop, bursty loss"}, channel{newLink: f.burstyLoss}, 3, ampleRate},
		view{Figure{Name: "unheard_loop_reordered", What: "the loop, reordered"}, channel{f.independentLoss, maxDelay}, 3, ampleRate})
	if err != nil {
		return err
	}

	// The vehicle that stayed at home lends its hello to the forger.
	f.clock.Set(f.slot(0))
	hello, _, err := f.units[s.Neighbours].Awareness().EarlyHello()
	if err != nil {
		return err
	}
	from := f.slot(1).Add(-time.Duration(min(s.Effort, 1) * float64(shortSlot)))
	flooded := []change{{f.slot(1), slices.Concat(changes[0].sent, flood(hello.Data, from, f.slot(1).Add(window)))}}
	return s.reportUnheard(ctx, f, flooded,
		view{Figure{Name: "unheard_loop_flood", What: "the loop, 1,000 junk hellos a second, this machine's budget"}, channel{newLink: f.independentLoss}, 2, 0},
		view{Figure{Name: "unheard_loop_flood_slow", What: "the same, with a budget of 200 a second"}, channel{newLink: f.independentLoss}, 2, slowRate})
}

// A view is some observers of each change, each with a channel of its own.
type view struct {
	Figure
	channel   channel
	observers int
	helloRate int
}

func (s *simulation) reportUnheard(ctx context.Context, f *fleet, changes []change, views ...view) error {
	for _, v := range views {
		var unheard tally
		for _, c := range changes {
			// The old slot's messages have no bearing on the new one's.
			sent := slices.DeleteFunc(slices.Clone(c.sent), func(t transmission) bool { return t.at.Before(c.at) && t.kind() != air.Hello })
			for range s.trials(v.observers) {
				heard, err := f.observe(during(f.carry(v.channel, sent), time.Time{}, c.at.Add(window)), v.helloRate)
				if err != nil {
					return err
				}
				if err := ctx.Err(); err != nil {
					return err
				}
				unheard = tally{unheard.wrong + s.Neighbours - heard, unheard.all + s.Neighbours}
			}
		}
		v.What, v.Value, v.Unit, v.Samples = "unheard 0.5 s into a slot: "+v.What, unheard.percent(), "%", unheard.all
		s.report(v.Figure)
	}
	return nil
}

// reportLoad finds the busiest half second of any change.
func (s *simulation) reportLoad(name, what string, changes []change) {
	most := 0
	for _, c := range changes {
		bytes, first := 0, 0
		for _, t := range c.sent {
			for bytes += t.size(); t.at.Sub(c.sent[first].at) >= window; first++ {
				bytes -= c.sent[first].size()
			}
			most = max(most, bytes)
		}
	}
	s.report(Figure{"channel_" + name, "the busiest half second: " + what, float64(most) * 8 / window.Seconds() / 1e6, "Mbit/s", 4, len(changes)})
}
