// Package carrier puts frames into the packets of V2X stacks, and finds them in
// recorded packets. docs/formats.md gives the layouts.
package carrier

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/air"
)

const (
	etherWSMP          = 0x88dc
	etherGeoNetworking = 0x8947

	wsmpVersion = 3
	maxWSMP     = 1<<14 - 1 // bytes after the header
	geoSecured  = 2         // the basic header's "next header"
)

// An Address is a sender's link-layer ID.
type Address [6]byte

// A Carrier is the header between Ethernet's and the envelope.
type Carrier struct {
	etherType uint16
	header    []byte
}

// WSMP returns the carrier of IEEE 1609.3, with no extensions.
func WSMP(psid PSID) Carrier {
	const psidOnly = 0 // the TPID
	return Carrier{etherWSMP, psid.append([]byte{wsmpVersion, psidOnly})}
}

// GeoNetworking returns the carrier of ETSI EN 302 636-4-1, for a single hop.
func GeoNetworking() Carrier {
	const version, oneSecond, hops = 1, 1<<2 | 1, 1
	return Carrier{etherGeoNetworking, []byte{version<<4 | geoSecured, 0, oneSecond, hops}}
}

// Packet returns the Ethernet broadcast that carries a frame.
func (c Carrier) Packet(from Address, frame []byte) ([]byte, error) {
	envelope, err := air.AppendEnvelope(nil, frame)
	if err != nil {
		return nil, err
	}
	packet := append([]byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}, from[:]...)
	packet = append(binary.BigEndian.AppendUint16(packet, c.etherType), c.header...)
	switch n := len(envelope); {
	case c.etherType != etherWSMP:
	case n < 0x80:
		packet = append(packet, byte(n))
	case n <= maxWSMP:
		packet = binary.BigEndian.AppendUint16(packet, 0x8000|uint16(n))
	default:
		return nil, fmt.Errorf("the wrapped frame has %d bytes, and WSMP carries %d; send a shorter payload, or use GeoNetworking", n, maxWSMP)
	}
	return append(packet, envelope...), nil
}

// A PSID names an application under WSMP.
type PSID uint32

// TestPSID is the one kept for testing. Under that of safety messages, 0x20,
// other tools could take a payload from a frame without verifying it.
const TestPSID PSID = 0x7f

// psidStarts has the first PSID that takes one, two, three and four bytes, and
// the first that is out of range.
var psidStarts = [...]PSID{0, 0x80, 0x4080, 0x204080, 0x10204080}

// UnmarshalText reads a PSID in hex, as IEEE's register lists it.
func (p *PSID) UnmarshalText(b []byte) error {
	last := psidStarts[len(psidStarts)-1] - 1
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(string(b)), "0x"), 16, 32)
	if err != nil || PSID(n) > last {
		return fmt.Errorf("%s is not a PSID in hex, from 0 to %X", text.Quote(string(b)), last)
	}
	*p = PSID(n)
	return nil
}

// append adds the p-encoding, whose leading ones count the bytes after the first.
func (p PSID) append(dst []byte) []byte {
	more := 0
	for more < 3 && p >= psidStarts[more+1] {
		more++
	}
	encoding := binary.BigEndian.AppendUint32(nil, uint32(p-psidStarts[more]))[3-more:]
	encoding[0] |= ^byte(0xff >> more)
	return append(dst, encoding...)
}
