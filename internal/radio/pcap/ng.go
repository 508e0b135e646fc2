package pcap

import (
	"encoding/binary"
	"math/bits"
	"time"
)

// The types of block that matter here.
const (
	blockSection   = 0x0a0d0d0a
	blockInterface = 1
	blockOldPacket = 2
	blockSimple    = 3
	blockPacket    = 6
)

const (
	byteOrderMagic = 0x1a2b3c4d
	blockFraming   = 12           // a type and a length before the body, and the length again
	maxBlock       = window / 2   // any more, and each look at a false length would shift the whole buffer
	maxInterfaces  = 1 << 16      // of a section
	maxSeconds     = 253402300799 // the end of the year 9999
)

// An ng section is a section of a pcapng file.
type ng struct {
	order      binary.ByteOrder
	interfaces []ngInterface
}

type ngInterface struct {
	index     int
	link      LinkType
	perSecond uint64 // ticks of its clock; 0 if that is past 64 bits
	offset    int64  // seconds
}

func newNG(head []byte) section {
	for _, order := range byteOrders {
		if order.Uint32(head) == blockSection && order.Uint32(head[8:]) == byteOrderMagic {
			return &ng{order: order}
		}
	}
	return nil
}

func (s *ng) size(r *Reader, at int) (n int, whole bool) {
	head := r.peek(at, blockFraming)
	if head == nil {
		return blockFraming, false
	}
	length := s.order.Uint32(head[4:])
	if length < blockFraming || length > maxBlock || length%4 != 0 {
		return 0, false
	}
	n = int(length)
	block := r.peek(at, n)
	if block != nil && s.order.Uint32(block[n-4:]) != length {
		return 0, false
	}
	return n, block != nil
}

func (s *ng) resumes(r *Reader, at int) bool {
	head := r.peek(at, 4)
	if head == nil || s.order.Uint32(head) < blockInterface || s.order.Uint32(head) > blockPacket {
		return false
	}
	_, whole := s.size(r, at)
	return whole
}

func (s *ng) take(r *Reader, size int) (Packet, bool, error) {
	block := r.consume(size)
	body := block[8 : size-4]
	var id, kept, original uint32
	var ticks uint64
	switch kind := s.order.Uint32(block); {
	case kind == blockInterface && len(body) >= 8 && len(s.interfaces) < maxInterfaces:
		s.interfaces = append(s.interfaces, s.describe(body, r.interfaces))
		r.interfaces++
		return Packet{}, false, nil
	case (kind == blockPacket || kind == blockOldPacket) && len(body) >= 20:
		if id = s.order.Uint32(body); kind == blockOldPacket {
			id = uint32(s.order.Uint16(body))
		}
		ticks = uint64(s.order.Uint32(body[4:]))<<32 | uint64(s.order.Uint32(body[8:]))
		kept, original, body = s.order.Uint32(body[12:]), s.order.Uint32(body[16:]), body[20:]
	case kind == blockSimple && len(body) >= 4:
		original, body = s.order.Uint32(body), body[4:]
		kept = min(original, uint32(len(body)))
	case kind == blockInterface || kind == blockPacket || kind == blockOldPacket || kind == blockSimple:
		return Packet{}, false, ErrDamaged
	default: // names, statistics and the like
		return Packet{}, false, nil
	}
	if id >= uint32(len(s.interfaces)) || kept > uint32(len(body)) {
		return Packet{}, false, ErrDamaged
	}
	i := s.interfaces[id]
	return Packet{Time: i.time(ticks), Link: i.link, Interface: i.index, Data: body[:kept], Snapped: kept < original}, true, nil
}

func (s *ng) describe(body []byte, index int) ngInterface {
	const resolution, offset = 9, 14 // if_tsresol, if_tsoffset
	i := ngInterface{index: index, link: LinkType(s.order.Uint16(body)), perSecond: 1e6}
	for options := body[8:]; len(options) >= 4; {
		code, size := s.order.Uint16(options), int(s.order.Uint16(options[2:]))
		end := 4 + (size+3)&^3
		switch {
		case end > len(options):
			return i
		case code == resolution && size == 1:
			i.perSecond = ticksPerSecond(options[4])
		case code == offset && size == 8:
			i.offset = int64(s.order.Uint64(options[4:]))
		}
		options = options[end:]
	}
	return i
}

// ticksPerSecond reads if_tsresol: a power of ten, or of two if its top bit is set.
func ticksPerSecond(resolution byte) uint64 {
	if resolution >= 0x80 {
		return 1 << (resolution - 0x80)
	}
	if resolution > 19 {
		return 0
	}
	ticks := uint64(1)
	for range resolution {
		ticks *= 10
	}
	return ticks
}

func (i ngInterface) time(ticks uint64) time.Time {
	if i.perSecond == 0 {
		return time.Unix(0, 0).UTC()
	}
	seconds := int64(ticks/i.perSecond) + i.offset
	if seconds < 0 || seconds > maxSeconds {
		return time.Unix(0, 0).UTC()
	}
	high, low := bits.Mul64(ticks%i.perSecond, uint64(time.Second))
	nanoseconds, _ := bits.Div64(high, low, i.perSecond)
	return time.Unix(seconds, int64(nanoseconds)).UTC()
}
