package traffic

import (
	"math"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/radio/payload"
)

// The stations of [Crossroads]: first those that have green, then nine that stop.
const (
	flowing = 20
	// RedLightRunner is the last. The three before it stand one behind the other.
	RedLightRunner = flowing + 9
)

const laneWidth = 3.5

// Crossroads is what is heard within 80 m of a junction at which north and south
// have green. One car from the west does not stop, and crosses after six seconds.
func Crossroads(start time.Time) *Recording {
	r := Drive(crossroads, RedLightRunner+1, start, 12*time.Second)
	middle, _ := claimAt(0, 0, 0, 0).Position()
	r.Messages = slices.DeleteFunc(r.Messages, func(m Message) bool {
		at, _ := payload.Decode(m.Payload).Position()
		return middle.Distance(at) > 80
	})
	return r
}

func crossroads(station int, elapsed time.Duration) payload.Claim {
	t := elapsed.Seconds()
	switch {
	case station < flowing:
		lane, rank := station%2, station/4
		speed := 10 + 2.5*float64(1-lane) + 0.15*float64(rank)
		along := -135 + 34*float64(rank) + 15*float64(lane) + speed*t
		if lane == 1 && rank%2 == 1 {
			return turningRight(station/2%2*180, along, speed)
		}
		return onArm(station/2%2*180, lane, along, speed)
	case station < RedLightRunner:
		arm, lane, rank := 90, 1, station-flowing
		if rank >= 3 {
			arm, lane, rank = 270, (rank-3)/3, rank%3
		}
		const braking = 1.6
		left := max(0, 5+1.3*float64(rank)+0.7*float64(lane)-t) // seconds until it stands
		return onArm(arm, lane, -14-7*float64(rank)-braking*left*left/2, braking*left)
	}
	const startSpeed, acceleration = 14.0, 0.9
	return onArm(90, 0, -100+startSpeed*t+acceleration*t*t/2, startSpeed+acceleration*t)
}

// onArm is a car that heads this way in a lane, so many metres past the middle.
func onArm(heading, lane int, along, speed float64) payload.Claim {
	return turned(heading, laneWidth*(0.5+float64(lane)), along, speed, 0)
}

// turningRight leaves the outer lane on a quarter circle.
func turningRight(heading int, along, speed float64) payload.Claim {
	const radius, corner = 9.0, 1.5*laneWidth + 9
	past := along + corner
	if past < 0 {
		return onArm(heading, 1, along, speed)
	}
	angle := min(past/radius, math.Pi/2)
	return turned(heading, corner-radius*math.Cos(angle)+past-angle*radius, -corner+radius*math.Sin(angle), speed, angle*180/math.Pi)
}

// turned takes a car as if it came from the south, and turns it about the middle.
func turned(degrees int, east, north, speed, heading float64) payload.Claim {
	sin, cos := math.Sincos(float64(degrees) * math.Pi / 180)
	return claimAt(east*cos+north*sin, north*cos-east*sin, speed, math.Mod(heading+float64(degrees), 360))
}
