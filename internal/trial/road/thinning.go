package road

import (
	"context"
	"errors"
	"time"
)

// thinning has a roadside unit forward one in n of each sender's frames, for a
// minute in the middle of a slot. It reports the worst n.
func (s *simulation) thinning(ctx context.Context, f *fleet) error {
	var vehicles []*vehicle
	for _, unit := range f.units {
		vehicles = append(vehicles, f.sending(unit, f.slot(0), period))
	}
	from := f.slot(0).Add(2 * time.Second)
	to := from.Add(time.Minute)
	sent, err := f.drive(ctx, vehicles, to, nil)
	if err != nil {
		return err
	}
	var worst tally
	for n := 2; n <= 10; n++ {
		phases, counts := make([][]transmission, n), map[int]int{}
		for _, t := range during(sent, from, to) {
			phase := counts[t.sender] % n
			phases[phase] = append(phases[phase], t)
			counts[t.sender]++
		}
		var hidden tally
		for _, forwarded := range phases {
			heard, err := f.observe(forwarded, ampleRate)
			if err := errors.Join(err, ctx.Err()); err != nil {
				return err
			}
			hidden = tally{hidden.wrong + len(vehicles) - heard, hidden.all + len(vehicles)}
		}
		if worst.all == 0 || hidden.percent() >= worst.percent() {
			worst = hidden
		}
	}
	s.report(Figure{"thinning", "unheard after 60 s, one frame in 2 to 10 forwarded: the worst", worst.percent(), "%", 1, worst.all})
	return nil
}
