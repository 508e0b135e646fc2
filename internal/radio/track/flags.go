package track

import (
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/payload"
)

// What an honest vehicle can do. They are generous, since a flag accuses.
const (
	maxSpeed      = 100.0 // metres a second
	positionError = 10.0  // metres between two fixes of one place

	// A sender is in two places if it jumps back to one of the last few that it
	// jumped from, this soon after it left.
	returnTime = 2 * time.Second
	returnTo   = 64
)

// A FlagKind is a way in which a track cannot be one honest vehicle's. Its
// value is stable, for programs.
type FlagKind string

// The kinds of flag.
const (
	TwoPlaces       FlagKind = "two-places"
	SeveralStations FlagKind = "several-station-ids"
	ImpossibleMove  FlagKind = "impossible-movement"
)

// A Flag is the first sign of its kind in a track.
type Flag struct {
	Kind   FlagKind
	Time   time.Time
	Detail string // for people, such as "under 2 station IDs"
}

// Flags returns at most one flag of each kind. A faulty unit earns them as a
// cheat does.
func (t *Track) Flags() (flags []Flag) {
	fixes := t.fixes()
	twoPlaces := findTwoPlaces(fixes)
	move := t.findImpossibleSpeed()
	if move == nil && twoPlaces == nil { // two places explain the jumps between them
		move = findJump(fixes)
	}
	for _, f := range []*Flag{twoPlaces, t.findSeveralStations(), move} {
		if f != nil {
			flags = append(flags, *f)
		}
	}
	return flags
}

// A fix is a position at a time.
type fix struct {
	payload.Position
	time time.Time
}

func (t *Track) fixes() (fixes []fix) {
	for p, at := range t.Path() {
		fixes = append(fixes, fix{at, p.Time})
	}
	return fixes
}

func (f fix) since(earlier fix) time.Duration { return f.time.Sub(earlier.time) }

func (f fix) reaches(later fix) bool {
	return f.Distance(later.Position) <= positionError+maxSpeed*later.since(f).Seconds()
}

func findTwoPlaces(fixes []fix) *Flag {
	var left []fix
	for i := 1; i < len(fixes); i++ {
		from, to := fixes[i-1], fixes[i]
		if from.reaches(to) {
			continue
		}
		// A sender that keeps jumping onward is nearer to its last place than to any before.
		returns := func(f fix) bool {
			return to.since(f) <= returnTime && f.reaches(to) && f.Distance(to.Position) < from.Distance(to.Position)
		}
		if to.since(from) == 0 || slices.ContainsFunc(left, returns) {
			return &Flag{TwoPlaces, from.time, fmt.Sprintf("in two places at once, %.0f m apart", from.Distance(to.Position))}
		}
		left = append(left[max(0, len(left)-returnTo):], from)
	}
	return nil
}

// findJump compares each fix with the one before, and with one a second
// earlier: over a single step, the allowance for error would hide a high speed.
func findJump(fixes []fix) *Flag {
	earlier := 0
	for i := 1; i < len(fixes); i++ {
		to := fixes[i]
		for to.since(fixes[earlier+1]) >= time.Second {
			earlier++
		}
		for _, from := range []fix{fixes[i-1], fixes[earlier]} {
			if !from.reaches(to) {
				return &Flag{ImpossibleMove, to.time, fmt.Sprintf("moving %.0f m in %v", from.Distance(to.Position), to.since(from))}
			}
		}
	}
	return nil
}

func (t *Track) findImpossibleSpeed() *Flag {
	for _, p := range t.Points {
		if speed := p.Speed.Value; speed.MetresPerSecond() > maxSpeed {
			return &Flag{ImpossibleMove, p.Time, fmt.Sprintf("claiming %.0f km/h", speed.KilometresPerHour())}
		}
	}
	return nil
}

func (t *Track) findSeveralStations() *Flag {
	var first payload.Optional[payload.Station]
	for _, p := range t.Points {
		switch {
		case !first.Known:
			first = p.Station
		case p.Station.Known && p.Station != first:
			return &Flag{SeveralStations, p.Time, fmt.Sprintf("under %d station IDs", len(t.Stations()))}
		}
	}
	return nil
}
