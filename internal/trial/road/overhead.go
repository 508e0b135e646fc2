package road

import (
	"context"
	"time"

	"github.com/aee-v2x/aee/internal/radio/air"
)

// overhead follows one vehicle's loop through whole slots. A crowd arrives for the
// last minute of each, so that it sends early hellos, and until then it answers
// each stranger in full.
func (s *simulation) overhead(ctx context.Context, f *fleet) error {
	for slot, c := range []struct {
		name, what string
		flooded    bool
	}{
		{"overhead", "added to a message, with envelope and hellos", false},
		{"overhead_flood", "the same, under a flood of forged strangers", true},
	} {
		receiver, err := f.receiver(&f.clock, ampleRate)
		if err != nil {
			return err
		}
		measured, err := looping(f.units[0], receiver, f.slot(slot))
		if err != nil {
			return err
		}
		vehicles, end := []*vehicle{measured}, f.slot(slot+1)
		for _, unit := range f.units[1:] {
			vehicles = append(vehicles, f.sending(unit, end.Add(-time.Minute), 1500*time.Millisecond))
		}
		bytes, messages := 0, 0
		_, err = f.drive(ctx, vehicles, end, func(t transmission) error {
			if t.sender != 0 {
				measured.loop.Receive([][]byte{t.frame})
				return nil
			}
			if bytes += t.size(); t.kind() != air.Hello {
				messages++
			}
			if c.flooded {
				measured.loop.Receive(f.forgedStranger())
			}
			return nil
		})
		if stop(vehicles); err != nil {
			return err
		}
		s.report(Figure{c.name, c.what, float64(bytes)/float64(messages) - PayloadSize, "bytes", 103, messages})
	}
	return nil
}
