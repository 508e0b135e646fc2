// Package payload reads position, speed and heading from SAE J2735 safety
// messages and ETSI CAMs. A value is only what its sender claimed: a signature
// shows who said it, not that it is true.
package payload

import "fmt"

// A Kind is the standard that a payload follows.
type Kind uint8

// The kinds of payload.
const (
	Opaque        Kind = iota // none that is read here; show it as bytes
	SafetyMessage             // SAE J2735
	CAM                       // ETSI EN 302 637-2, version 2
)

func (k Kind) String() string { return [...]string{"opaque", "bsm", "cam"}[k] }

// A Claim is what a payload says. That of an opaque payload is the zero value.
type Claim struct {
	Kind                Kind
	Station             Optional[Station]
	Latitude, Longitude Optional[Coordinate]
	Speed               Optional[Speed]
	Heading             Optional[Heading]
}

// Position returns where the sender claims to be, if it gives both coordinates.
func (c Claim) Position() (Position, bool) {
	return Position{c.Latitude.Value, c.Longitude.Value}, c.Latitude.Known && c.Longitude.Known
}

// An Optional is a value that a sender may mark as unavailable.
type Optional[T fmt.Stringer] struct {
	Value T
	Known bool
}

// Known returns an available value.
func Known[T fmt.Stringer](value T) Optional[T] { return Optional[T]{value, true} }

// String returns nothing for an unavailable value.
func (o Optional[T]) String() string {
	if !o.Known {
		return ""
	}
	return o.Value.String()
}

// A Station is the ID that a sender gives itself.
type Station uint32

// String returns the ID as eight hex digits.
func (s Station) String() string { return fmt.Sprintf("%08x", uint32(s)) }

// A Coordinate is a latitude or a longitude, in 10⁻⁷ degrees.
type Coordinate int32

// Degrees returns c in degrees north or east.
func (c Coordinate) Degrees() float64 { return float64(c) / 1e7 }

// String returns degrees, with all seven decimals.
func (c Coordinate) String() string { return fmt.Sprintf("%.7f", c.Degrees()) }

// A Speed is in centimetres a second.
type Speed uint16

// MetresPerSecond returns s in m/s.
func (s Speed) MetresPerSecond() float64 { return float64(s) / 100 }

// KilometresPerHour returns s in km/h.
func (s Speed) KilometresPerHour() float64 { return s.MetresPerSecond() * 3.6 }

// String returns metres a second, with both decimals.
func (s Speed) String() string { return fmt.Sprintf("%.2f", s.MetresPerSecond()) }

// A Heading is in eightieths of a degree, clockwise from north.
type Heading uint16

// Degrees returns h in degrees.
func (h Heading) Degrees() float64 { return float64(h) / 80 }

// String returns degrees, with all four decimals.
func (h Heading) String() string { return fmt.Sprintf("%.4f", h.Degrees()) }
