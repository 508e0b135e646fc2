package road

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
)

// A road this small has too few samples for the targets on rare events, which the
// SDK's tests of its schedule hold.
func TestASmallRoad(t *testing.T) {
	const neighbours = crowd
	figures := map[string]float64{}
	for _, f := range must.Get(Run(t.Context(), Options{Seed: 1, Neighbours: neighbours, Effort: 0.05})) {
		figures[f.Name] = f.Value
	}
	for name, bounds := range map[string][2]float64{
		"unheard_send":    {0, 10},
		"unheard_loop":    {0, 0},
		"channel_send":    {3.7 * neighbours / Neighbours, 4.2 * neighbours / Neighbours},
		"channel_loop":    {3.7 * neighbours / Neighbours, 4.2 * neighbours / Neighbours},
		"newcomer_median": {0.05, 0.3},
		"thinning":        {0, 0},
		"overhead":        {94, 97},
		"overhead_flood":  {97, 103},
	} {
		if got, ok := figures[name]; !ok || got < bounds[0] || got > bounds[1] {
			t.Errorf("%s is %v, and not within %v", name, got, bounds)
		}
	}
}

func TestASeedGivesTheSameTraffic(t *testing.T) {
	run := func(seed uint64) []time.Duration {
		f := must.Get(newFleet(t.TempDir(), rand.New(rand.NewPCG(seed, 0)), time.Minute, 1+residents))
		defer f.close()
		return must.Get(f.meet(t.Context(), f.slot(0), f.independentLoss))
	}
	if first := run(1); !reflect.DeepEqual(first, run(1)) || reflect.DeepEqual(first, run(2)) {
		t.Error("the traffic does not follow the seed")
	}
}

func TestLinksLoseWhatTheySay(t *testing.T) {
	f := &fleet{random: rand.New(rand.NewPCG(1, 0))}
	afterALoss := loss + (1-loss)*math.Exp(-period.Seconds()/meanBurst.Seconds()/(1-loss))
	for want, l := range map[float64]link{loss: f.independentLoss(), afterALoss: f.burstyLoss()} {
		var lost, again float64
		const frames = 100_000
		for i, last := 0, false; i < frames; i++ {
			now := l(time.Unix(0, 0).Add(time.Duration(i) * period))
			if now {
				lost++
			}
			if now && last {
				again++
			}
			last = now
		}
		if math.Abs(lost/frames-loss) > 0.02 || math.Abs(again/lost-want) > 0.02 {
			t.Errorf("%.3f are lost, and %.3f after a loss, not %.3f", lost/frames, again/lost, want)
		}
	}
}
