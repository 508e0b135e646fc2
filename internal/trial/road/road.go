// Package road simulates traffic on a lossy channel. The senders, loops and
// receivers are the SDK's own and every signature is real; only the clock and the
// radio are made up, from a seed.
package road

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"time"
)

// The traffic that the figures stand for.
const (
	Neighbours  = 144
	PayloadSize = 100
	period      = 100 * time.Millisecond
)

// Options say what to simulate.
type Options struct {
	Seed uint64
	// Neighbours is the size of the crowd: more than 20, and [Neighbours] by default.
	Neighbours int
	// Effort scales the number of trials, and is 1 by default.
	Effort float64
}

// A Figure is one result.
type Figure struct {
	Name    string  `json:"name"`
	What    string  `json:"what"`
	Value   float64 `json:"value"`
	Unit    string  `json:"unit"`
	Limit   float64 `json:"limit,omitzero"` // the most that is wanted, if there is a target
	Samples int     `json:"samples"`
}

// A simulation is the state of one run.
type simulation struct {
	Options
	dir     string
	figures []Figure
}

// Run simulates each scenario. One seed gives the same figures each time, but for
// the one whose receivers fit their budget to this machine.
func Run(ctx context.Context, options Options) (_ []Figure, err error) {
	options.Neighbours, options.Effort = cmp.Or(options.Neighbours, Neighbours), cmp.Or(options.Effort, 1)
	s := &simulation{Options: options}
	if s.dir, err = os.MkdirTemp("", "aee-road-"); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(s.dir)) }()
	for i, scenario := range []struct {
		slot     time.Duration
		vehicles int
		run      func(context.Context, *fleet) error
	}{
		{10 * time.Minute, s.Neighbours, s.slotChangeWithSend},
		{shortSlot, s.Neighbours + 1, s.slotChangeWithLoop},
		{10 * time.Minute, 1 + residents, s.newcomer},
		{10 * time.Minute, s.trials(48), s.thinning},
		{10 * time.Minute, 1 + crowd, s.overhead},
	} {
		f, err := newFleet(s.dir, rand.New(rand.NewPCG(s.Seed, uint64(i))), scenario.slot, scenario.vehicles)
		if err == nil {
			err = scenario.run(ctx, f)
		}
		if err := errors.Join(err, f.close()); err != nil {
			return nil, err
		}
	}
	return s.figures, nil
}

func (s *simulation) trials(n int) int { return max(int(float64(n)*s.Effort), 1) }

func (s *simulation) report(f Figure) { s.figures = append(s.figures, f) }

// A tally counts cases, and those that went wrong.
type tally struct{ wrong, all int }

func (t tally) percent() float64 { return 100 * float64(t.wrong) / float64(t.all) }
