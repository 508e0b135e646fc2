package carrier

import (
	"bytes"
	"fmt"
	"math/bits"

	"github.com/aee-v2x/aee/internal/radio/pcap"
)

// Link types, by tcpdump.org's list.
const (
	linkNull       pcap.LinkType = 0
	linkRawOld     pcap.LinkType = 12
	linkRawOpenBSD pcap.LinkType = 14
	linkRaw        pcap.LinkType = 101
	linkWireless   pcap.LinkType = 105
	linkLoop       pcap.LinkType = 108
	linkCooked     pcap.LinkType = 113
	linkPrism      pcap.LinkType = 119
	linkRadiotap   pcap.LinkType = 127
	linkAVS        pcap.LinkType = 163
	linkPPI        pcap.LinkType = 192
	linkIPv4       pcap.LinkType = 228
	linkIPv6       pcap.LinkType = 229
	linkCooked2    pcap.LinkType = 276
)

func (c *cursor) link(link pcap.LinkType) ([]byte, Other) {
	switch link {
	case pcap.Ethernet:
		c.skip(12)
		return c.etherType(c.uint16())
	case linkNull, linkLoop:
		c.skip(4)
		return c.ip()
	case linkRaw, linkRawOld, linkRawOpenBSD, linkIPv4, linkIPv6:
		return c.ip()
	case linkCooked:
		c.skip(2)
		hardware := c.uint16()
		c.skip(10)
		return c.cooked(hardware, c.uint16())
	case linkCooked2:
		protocol := c.uint16()
		c.skip(6)
		hardware := c.uint16()
		c.skip(10)
		return c.cooked(hardware, protocol)
	case linkWireless:
		return c.wireless(false)
	case linkRadiotap:
		return c.radiotap()
	case linkPrism, linkAVS:
		c.skip(4)
		size := c.littleEndian(4) // of this header, in the recorder's byte order
		c.skip(int(min(size, bits.ReverseBytes32(size), pcap.MaxPacket)) - 8)
		return c.wireless(false)
	case linkPPI:
		c.skip(2)
		size, inner := c.littleEndian(2), pcap.LinkType(c.littleEndian(4))
		if c.skip(int(size) - 8); inner != linkPPI {
			return c.link(inner)
		}
	}
	return nil, Other(fmt.Sprintf("of link type %d, which is not read", link))
}

// cooked reads what follows Linux's own header, which an interface in monitor mode leaves whole.
func (c *cursor) cooked(hardware, protocol int) ([]byte, Other) {
	switch hardware {
	case 801:
		return c.link(linkWireless)
	case 802:
		return c.link(linkPrism)
	case 803:
		return c.link(linkRadiotap)
	}
	return c.etherType(protocol)
}

func (c *cursor) radiotap() ([]byte, Other) {
	const hasTimer, hasFlags, hasMore, padded = 1 << 0, 1 << 1, 1 << 31, 0x20
	header := *c
	header.skip(2)
	size := int(header.littleEndian(2))
	present := header.littleEndian(4)
	at := 8
	for word := present; word&hasMore != 0; at += 4 {
		word = header.littleEndian(4)
	}
	if present&hasTimer != 0 {
		header.skip(-at&7 + 8) // a field is aligned to its size
	}
	c.skip(size)
	return c.wireless(present&hasFlags != 0 && header.byte()&padded != 0)
}

// wireless reads IEEE 802.11. Some drivers pad its header to a multiple of four bytes.
func (c *cursor) wireless(padded bool) ([]byte, Other) {
	const (
		typeMask, data, empty, qos               = 0x0c, 0x08, 0x40, 0x80
		relayed, moreFragments, protected, hasHT = 0x03, 0x04, 0x40, 0x80
		fragmentNumber, aggregate                = 0x0f, 0x80
	)
	start := len(c.rest)
	kind, flags := c.byte(), c.byte()
	switch {
	case kind&typeMask != data || kind&empty != 0:
		return nil, wirelessOther
	case flags&protected != 0:
		return nil, wirelessSecret
	}
	c.skip(20) // duration and three addresses
	several := c.littleEndian(2)&fragmentNumber != 0 || flags&moreFragments != 0
	if flags&relayed == relayed {
		c.skip(6)
	}
	if kind&qos != 0 {
		several = c.littleEndian(2)&aggregate != 0 || several
		if flags&hasHT != 0 {
			c.skip(4)
		}
	}
	if several {
		return nil, wirelessMany
	}
	if padded {
		c.skip((len(c.rest) - start) & 3)
	}
	c.skipSNAP() // without it, as at 5.9 GHz since 2016, the EtherType comes first
	return c.etherType(c.uint16())
}

// skipSNAP takes an LLC header up to its EtherType, if one is there.
func (c *cursor) skipSNAP() bool {
	found := bytes.HasPrefix(c.rest, []byte{0xaa, 0xaa, 0x03})
	if found {
		c.skip(6)
	}
	return found
}

func (c *cursor) etherType(etherType int) ([]byte, Other) {
	const maxLength = 1500 // a value up to this is IEEE 802.3's length
	for {
		switch etherType {
		case etherWSMP:
			return c.wsmp()
		case etherGeoNetworking:
			return c.geoNetworking()
		case 0x0800, 0x86dd:
			return c.ip()
		case 0x0806:
			return nil, arp
		case 0x8100, 0x88a8, 0x9100: // VLAN tags
			c.skip(2)
		default:
			if etherType > maxLength || !c.skipSNAP() {
				return nil, otherEther
			}
		}
		etherType = c.uint16()
	}
}
