package vartime

import "github.com/aee-v2x/aee/internal/curve/lanes"

// A Path is one implementation of the arithmetic. All give the same results.
type Path uint8

const (
	// Reference runs on gnark-crypto's field and pairing.
	Reference Path = iota
	// Lanes runs on package lanes, which the processor must support.
	Lanes
)

var fastest = func() Path {
	if lanes.Faster() {
		return Lanes
	}
	return Reference
}()

// Fastest returns the path that suits this processor, build and environment.
func Fastest() Path { return fastest }

func (path Path) String() string {
	if path == Lanes {
		return lanes.Assembly
	}
	return "gnark-crypto"
}

// inLanes returns how many of n decodings or pairings should go to the lanes.
// Eight lanes take the time of two on their own, so a last one is better left out.
func (path Path) inLanes(n int) int {
	switch {
	case path != Lanes:
		return 0
	case n%lanes.Width == 1:
		return n - 1
	}
	return n
}
