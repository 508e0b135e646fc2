package payload

import (
	"bytes"
	"fmt"
)

// Both standards pack a number as its distance from the bottom of its range
// (ASN.1 UPER), and keep the top of the range for "unavailable".
type field struct {
	bits             int
	min, unavailable int64
	unit             int64 // of the standard, in those of this package
}

var (
	latitude = field{31, -900_000_000, 900_000_001, 1}

	safetyLongitude = field{32, -1_799_999_999, 1_800_000_001, 1}
	safetySpeed     = field{13, 0, 8191, 2}
	safetyHeading   = field{15, 0, 28800, 1}

	camLongitude = field{32, -1_800_000_000, 1_800_000_001, 1}
	camSpeed     = field{14, 0, 16383, 1}
	camHeading   = field{12, 0, 3601, 8}
)

var (
	safetyStart = []byte{0x00, 0x14} // a MessageFrame with the ID 20
	camStart    = []byte{0x02, 0x02} // protocol version 2, message ID 2
)

// Decode returns what a payload says. A value outside its range is unavailable,
// and a payload that is cut short is opaque.
func Decode(payload []byte) Claim {
	if rest, ok := bytes.CutPrefix(payload, safetyStart); ok {
		return decodeSafetyMessage(rest)
	}
	if rest, ok := bytes.CutPrefix(withoutGeoNetworking(payload), camStart); ok {
		return decodeCAM(rest)
	}
	return Claim{}
}

func decodeSafetyMessage(data []byte) Claim {
	r := bitReader{data: data}
	lengthBits := 7
	if r.take(1) == 1 {
		lengthBits = 15
	}
	if end := int(r.take(lengthBits)) + r.at/8; end <= len(data) {
		r.data = data[:end]
	} else {
		return Claim{}
	}
	c := Claim{Kind: SafetyMessage}
	r.skip(3 + 7) // flags, count
	c.Station = Known(Station(r.take(32)))
	r.skip(16) // millisecond of the minute
	c.Latitude, c.Longitude = read[Coordinate](&r, latitude), read[Coordinate](&r, safetyLongitude)
	r.skip(51) // elevation, accuracy, transmission
	c.Speed, c.Heading = read[Speed](&r, safetySpeed), read[Heading](&r, safetyHeading)
	r.skip(71 + 10 + 12) // steering, acceleration and brakes; width; length
	return r.ifWhole(c)
}

func decodeCAM(data []byte) Claim {
	r := bitReader{data: data}
	c := Claim{Kind: CAM, Station: Known(Station(r.take(32)))}
	r.skip(16 + 3) // time, flags
	extended := r.take(1) == 1
	r.skip(8) // type of station
	c.Latitude, c.Longitude = read[Coordinate](&r, latitude), read[Coordinate](&r, camLongitude)
	r.skip(60) // confidence, altitude
	// A roadside unit has no speed, and an extension moves the fields below.
	if vehicle := r.take(2) == 0; vehicle && !extended {
		r.skip(7) // flags
		c.Heading = read[Heading](&r, camHeading)
		r.skip(7) // confidence
		c.Speed = read[Speed](&r, camSpeed)
		r.skip(9 + 10 + 3 + 6) // confidence and direction, length, its confidence, width
	}
	return r.ifWhole(c)
}

// withoutGeoNetworking takes off the headers that such a stack signs with a
// CAM: the common one, the single-hop one, and BTP-B to port 2001.
func withoutGeoNetworking(payload []byte) []byte {
	const btpB, singleHop, portAt, size = 2, 0x50, 8 + 28, 8 + 28 + 4
	if len(payload) > size && payload[0]>>4 == btpB && payload[1] == singleHop && int(payload[portAt])<<8|int(payload[portAt+1]) == 2001 {
		return payload[size:]
	}
	return payload
}

type quantity interface {
	~int32 | ~uint16
	fmt.Stringer
}

func read[T quantity](r *bitReader, f field) Optional[T] {
	n := r.take(f.bits) + f.min
	if n >= f.unavailable {
		return Optional[T]{}
	}
	return Known(T(n * f.unit))
}

// A bitReader gives zeros past its end, so a decoder checks once, at its own.
type bitReader struct {
	data []byte
	at   int // in bits
}

func (r *bitReader) skip(bits int) { r.at += bits }

// take reads up to 32 bits.
func (r *bitReader) take(bits int) (n int64) {
	start := r.at
	if r.skip(bits); r.at > 8*len(r.data) {
		return 0
	}
	for _, b := range r.data[start/8 : (r.at+7)/8] {
		n = n<<8 | int64(b)
	}
	return n >> (-r.at & 7) & (1<<bits - 1)
}

func (r *bitReader) ifWhole(c Claim) Claim {
	if r.at > 8*len(r.data) {
		return Claim{}
	}
	return c
}
