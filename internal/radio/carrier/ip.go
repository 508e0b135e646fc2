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

// ip reads UDP on any port: a roadside unit forwards to the one that it is told.
func (c *cursor) ip() ([]byte, Other) {
	var protocol byte
	switch c.peek() >> 4 {
	case 4:
		protocol = c.ipv4()
	case 6:
		protocol = c.ipv6()
	default:
		return nil, otherEther
	}
	switch protocol {
	case ipUDP:
		c.skip(8)
		return c.envelope(otherUDP)
	case ipFragment:
		return nil, fragment
	}
	return nil, otherIP
}

func (c *cursor) ipv4() (protocol byte) {
	const moreOrOffset = 0x3fff
	size := 4 * int(c.byte()&0x0f)
	c.skip(5)
	isFragment := c.uint16()&moreOrOffset != 0
	c.skip(1)
	protocol = c.byte()
	if c.skip(size - 10); isFragment {
		return ipFragment
	}
	return protocol
}

func (c *cursor) ipv6() (protocol byte) {
	const offsetOrMore = 0xfff9
	c.skip(6)
	protocol = c.byte()
	for c.skip(33); !c.short; {
		switch protocol {
		case ipHopByHop, ipRouting, ipDestination:
			protocol = c.byte()
			c.skip(8*int(c.byte()) + 6)
		case ipAuthentication:
			protocol = c.byte()
			c.skip(4*int(c.byte()) + 6)
		case ipFragment:
			protocol = c.byte()
			if c.skip(1); c.uint16()&offsetOrMore != 0 {
				return ipFragment
			}
			c.skip(4)
		default:
			return protocol
		}
	}
	return protocol
}
