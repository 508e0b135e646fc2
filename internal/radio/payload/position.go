package payload

import "math"

// earthRadius is the mean radius in metres. On this sphere a distance is within
// 0.6% of that on the WGS 84 ellipsoid.
const earthRadius = 6_371_008.8

// A Position is a place in WGS 84.
type Position struct{ Latitude, Longitude Coordinate }

// String returns "LATITUDE,LONGITUDE" in degrees, as maps take it.
func (p Position) String() string { return p.Latitude.String() + "," + p.Longitude.String() }

// Distance returns the metres from p to q, by the haversine formula.
func (p Position) Distance(q Position) float64 {
	north, east := p.anglesTo(q)
	sinNorth, sinEast := math.Sin(north/2), math.Sin(east/2)
	h := sinNorth*sinNorth + math.Cos(p.Latitude.radians())*math.Cos(q.Latitude.radians())*sinEast*sinEast
	return 2 * earthRadius * math.Asin(math.Sqrt(min(h, 1)))
}

// Offset returns how many metres q lies east and north of p on a flat map
// around p. It is true to scale for some tens of kilometres, away from the poles.
func (p Position) Offset(q Position) (east, north float64) {
	north, east = p.anglesTo(q)
	return earthRadius * east * math.Cos(p.Latitude.radians()), earthRadius * north
}

// anglesTo takes the short way round, which may cross the date line.
func (p Position) anglesTo(q Position) (north, east float64) {
	return q.Latitude.radians() - p.Latitude.radians(), math.Remainder(q.Longitude.radians()-p.Longitude.radians(), 2*math.Pi)
}

func (c Coordinate) radians() float64 { return c.Degrees() * math.Pi / 180 }
