package carrier

// IP's numbers for what follows a header.
const (
	ipHopByHop       = 0
	ipUDP            = 17
	ipRouting        = 43
	ipFragment       = 44
	ipAuthentication = 51
	ipDestination    = 60
)

func (c *cursor) ip() ([]byte, Other) {
	switch c.peek() >> 4 {
	case 4:
		return c.ipv4()
	case 6:
		return c.ipv6()
	}
	return nil, otherEther
}

func (c *cursor) ipv4() ([]byte, Other) {
	const more, offset = 0x2000, 0x1fff
	header := 4 * int(c.byte()&0x0f)
	c.skip(1)
	size, number, place := c.uint16(), c.uint16(), c.uint16()
	c.skip(1)
	protocol := c.byte()
	c.skip(2)
	addresses := c.take(8)
	switch c.skip(header - 20); {
	case protocol != ipUDP:
		return nil, otherIP
	case place&(more|offset) == 0:
		return c.udp()
	}
	return c.keep(fragment{datagramID{0, string(addresses), uint32(number)}, 8 * (place & offset), place&more == 0, c.take(size - header)})
}

func (c *cursor) ipv6() ([]byte, Other) {
	const more, offset = 0x0001, 0xfff8
	c.skip(4)
	size, protocol := c.uint16(), c.byte()
	c.skip(1)
	addresses := c.take(32)
	for trailer := len(c.rest) - size; !c.short; {
		switch protocol {
		case ipUDP:
			return c.udp()
		case ipHopByHop, ipRouting, ipDestination:
			protocol = c.byte()
			c.skip(8*int(c.byte()) + 6)
		case ipAuthentication:
			protocol = c.byte()
			c.skip(4*int(c.byte()) + 6)
		case ipFragment:
			protocol = c.byte()
			c.skip(1)
			place, number := c.uint16(), c.littleEndian(4)
			if place&(more|offset) == 0 {
				continue
			}
			if protocol != ipUDP {
				return nil, otherIP
			}
			return c.keep(fragment{datagramID{0, string(addresses), number}, place & offset, place&more == 0, c.take(len(c.rest) - trailer)})
		default:
			return nil, otherIP
		}
	}
	return nil, Damaged
}

// udp reads any port: a roadside unit forwards to the one that it is told.
func (c *cursor) udp() ([]byte, Other) {
	c.skip(8)
	return c.envelope(otherUDP)
}

// keep leaves a fragment for the [Finder].
func (c *cursor) keep(f fragment) ([]byte, Other) {
	if len(f.data) == 0 || f.end() > maxDatagram {
		return nil, Damaged
	}
	c.fragment = &f
	return nil, ""
}
