package carrier

import (
	"encoding/binary"
	"math/bits"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/pcap"
)

// An Other is a kind of packet that holds no frame, in words for people.
type Other string

// The kinds of packet that hold no frame. Packets of a link type that is not
// read here are a kind of their own.
const (
	Damaged  Other = "damaged"
	Snapped  Other = "cut off by the recorder's snap length (record with tcpdump -s 0)"
	Unjoined Other = "IP fragments whose datagram is not whole"

	signed1609     Other = "IEEE 1609.2 signed"
	encrypted1609  Other = "IEEE 1609.2 encrypted"
	unsecured1609  Other = "IEEE 1609.2 unsecured, with no AEE frame inside"
	otherWSMP      Other = "WSMP with no envelope"
	otherGeo       Other = "GeoNetworking with no envelope"
	otherUDP       Other = "UDP with no envelope"
	otherIP        Other = "IP other than UDP"
	arp            Other = "ARP"
	otherEther     Other = "of other protocols"
	wirelessOther  Other = "802.11 management or control"
	wirelessSecret Other = "802.11 encrypted"
	wirelessMany   Other = "802.11 aggregates or fragments, which are not read"
)

// MayHideFrame reports whether such a packet may have had a frame that could not be got at.
func (o Other) MayHideFrame() bool {
	return o == Damaged || o == Snapped || o == Unjoined || o == wirelessMany
}

// A Finder finds the frames in the packets of one file. The zero value is ready.
type Finder struct {
	waiting []*datagram // the oldest first
	givenUp int         // fragments
}

// Find returns the frame in a packet, or else what the packet is. It returns
// neither for an IP fragment that waits for the rest of its datagram.
// No checksum is looked at: the frame's signature says whether it is whole.
func (f *Finder) Find(p pcap.Packet) ([]byte, Other) {
	c := cursor{rest: p.Data}
	frame, other := c.link(p.Link)
	if c.fragment != nil {
		c.fragment.of.receiver = p.Interface
		if c.rest = f.join(*c.fragment, p.Time); c.rest != nil {
			frame, other = c.udp()
		}
	}
	switch {
	case c.short && p.Snapped:
		return nil, Snapped
	case c.short:
		return nil, Damaged
	}
	return frame, other
}

// A cursor takes headers off the front of a packet. Past the end it gives zeros,
// and running short is sticky, so Find checks once.
type cursor struct {
	rest     []byte
	short    bool
	fragment *fragment // if that is what the packet turned out to be
}

func (c *cursor) skip(n int) {
	if n < 0 || n > len(c.rest) {
		c.rest, c.short = nil, true
		return
	}
	c.rest = c.rest[n:]
}

// take returns nil past the end.
func (c *cursor) take(n int) []byte {
	from := c.rest
	if c.skip(n); c.short {
		return nil
	}
	return from[:n]
}

func (c *cursor) peek() byte {
	if len(c.rest) == 0 {
		return 0
	}
	return c.rest[0]
}

func (c *cursor) byte() byte {
	b := c.peek()
	c.skip(1)
	return b
}

func (c *cursor) uint16() int { return int(c.byte())<<8 | int(c.byte()) }

func (c *cursor) littleEndian(size int) uint32 {
	var b [4]byte
	for i := range size {
		b[i] = c.byte()
	}
	return binary.LittleEndian.Uint32(b[:])
}

func (c *cursor) wsmp() ([]byte, Other) {
	const hasExtensions = 0x08
	switch first := c.byte(); first &^ hasExtensions { // no subtype but the null one
	case wsmpVersion:
		if first&hasExtensions != 0 {
			c.skipExtensions()
		}
		tpid := c.byte()
		switch tpid >> 1 {
		case 0:
			c.skipPSID()
		case 1:
			c.skip(4) // ports
		default:
			return nil, otherWSMP
		}
		if tpid&1 != 0 {
			c.skipExtensions()
		}
		c.waveNumber() // the length
	case 2: // of 2010: extensions run up to the ID of the message itself
		c.skipPSID()
		for c.byte() < 0x80 && !c.short {
			c.skip(int(c.byte()))
		}
		c.skip(2)
	default:
		return nil, otherWSMP
	}
	return c.envelope(otherWSMP)
}

func (c *cursor) skipPSID() { c.skip(1 + bits.LeadingZeros8(^c.peek())) }

func (c *cursor) skipExtensions() {
	for n := c.waveNumber(); n > 0 && !c.short; n-- {
		c.skip(1)
		c.skip(c.waveNumber())
	}
}

// waveNumber takes a count or a length of IEEE 1609.3, in one byte or two.
func (c *cursor) waveNumber() int {
	if c.peek() < 0x80 {
		return int(c.byte())
	}
	return c.uint16() & 0x7fff
}

func (c *cursor) geoNetworking() ([]byte, Other) {
	if c.byte()&0x0f != geoSecured {
		return nil, otherGeo
	}
	c.skip(3)
	return c.envelope(otherGeo)
}

// envelope opens what a carrier holds, which is the given kind if it is not IEEE 1609.2.
func (c *cursor) envelope(otherwise Other) ([]byte, Other) {
	if len(c.rest) < 2 || c.rest[0] != 3 {
		return nil, otherwise
	}
	switch c.rest[1] {
	case 0x80:
	case 0x81:
		return nil, signed1609
	case 0x82:
		return nil, encrypted1609
	default:
		return nil, otherwise
	}
	frame, err := air.Unwrap(c.rest)
	c.short = err != nil
	if len(frame) > 0 {
		switch air.Kind(frame[0]) {
		case air.Hello, air.Short, air.Full, air.KindAnnouncement, air.KindCommand, air.KindInvitation:
			return frame, ""
		}
	}
	return nil, unsecured1609
}
