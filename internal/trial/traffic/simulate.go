package traffic

import (
	"math"
	"time"

	"github.com/aee-v2x/aee/internal/radio/payload"
)

const interval = 100 * time.Millisecond

// A Route says where a simulated station is after so long.
type Route func(station int, elapsed time.Duration) payload.Claim

// Simulate has each station drive north in its own lane.
func Simulate(stations int, start time.Time, length time.Duration) *Recording {
	return Drive(Cruising, stations, start, length)
}

// Drive has each station send an SAE safety message ten times a second.
func Drive(route Route, stations int, start time.Time, length time.Duration) *Recording {
	r := &Recording{Stations: stations}
	for tick := range int(length / interval) {
		for station := range stations {
			elapsed := time.Duration(tick)*interval + time.Duration(station)*interval/time.Duration(stations)
			at, claim := start.Add(elapsed).Truncate(time.Millisecond), route(station, elapsed)
			claim.Station = payload.Known(payload.Station(station + 1))
			r.Messages = append(r.Messages, Message{at, station, claim.SafetyMessage(tick, at)})
		}
	}
	return r
}

// Cruising is the route north along an avenue at 50 km/h, each station in its own lane.
func Cruising(lane int, elapsed time.Duration) payload.Claim {
	const speed = 50 / 3.6
	return claimAt(laneWidth*float64(lane), speed*elapsed.Seconds(), speed, 0)
}

// Crossing returns where a car is that speeds up round a bend, and after five
// seconds crosses the avenue at 76 km/h, 180 m north of where its lanes start.
func Crossing(elapsed time.Duration) payload.Claim {
	const radius, startSpeed, acceleration, crosses = 110.0, 11.0, 2.0, 5.0
	travelled := func(t float64) float64 { return startSpeed*t + acceleration*t*t/2 }
	t := elapsed.Seconds()
	angle := (travelled(t) - travelled(crosses)) / radius // clockwise from the top of the bend
	return claimAt(radius*math.Sin(angle), 180+radius*(math.Cos(angle)-1), startSpeed+acceleration*t, 90+angle*180/math.Pi)
}

// claimAt takes metres from a made-up place, metres a second, and degrees.
func claimAt(east, north, speed, heading float64) payload.Claim {
	const latitude, longitude, metresPerDegree = 50, 8, 111_195
	coordinate := func(degrees float64) payload.Optional[payload.Coordinate] {
		return payload.Known(payload.Coordinate(math.Round(degrees * 1e7)))
	}
	return payload.Claim{
		Latitude:  coordinate(latitude + north/metresPerDegree),
		Longitude: coordinate(longitude + east/metresPerDegree/math.Cos(latitude*math.Pi/180)),
		Speed:     payload.Known(payload.Speed(math.Round(speed * 100))),
		Heading:   payload.Known(payload.Heading(math.Round(heading * 80))),
	}
}
