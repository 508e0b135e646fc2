package pcap

import (
	"encoding/binary"
	"time"
)

const (
	magicMicroseconds = 0xa1b2c3d4
	magicNanoseconds  = 0xa1b23c4d
	magicKuznetzov    = 0xa1b2cd34 // of some embedded Linux, with longer record headers

	fileHeaderSize = 24
)

var byteOrders = []binary.ByteOrder{binary.LittleEndian, binary.BigEndian}

// A classic section is a pcap file.
type classic struct {
	order      binary.ByteOrder
	unit       time.Duration // of a time's fraction
	headerSize int           // of a record

	begun bool // the file's header has been taken, and gave these:
	link  LinkType
	index int

	latest uint32 // the seconds of the last record
}

func newClassic(head []byte) section {
	for _, order := range byteOrders {
		if order.Uint16(head[4:]) != 2 { // the major version
			continue
		}
		switch order.Uint32(head) {
		case magicMicroseconds:
			return &classic{order: order, unit: time.Microsecond, headerSize: 16}
		case magicNanoseconds:
			return &classic{order: order, unit: time.Nanosecond, headerSize: 16}
		case magicKuznetzov:
			return &classic{order: order, unit: time.Microsecond, headerSize: 24}
		}
	}
	return nil
}

type recordHeader struct{ seconds, fraction, kept, original uint32 }

func (c *classic) header(data []byte) recordHeader {
	return recordHeader{c.order.Uint32(data), c.order.Uint32(data[4:]), c.order.Uint32(data[8:]), c.order.Uint32(data[12:])}
}

// plausible tells a record's header from other bytes.
func (c *classic) plausible(h recordHeader) bool {
	const maxOriginal, minute = 64 * MaxPacket, 60
	switch {
	case h.kept > MaxPacket || h.original > maxOriginal:
		return false
	case h.kept == 0: // zeros are common, so the time must vouch for it
		return h.seconds != 0 && h.seconds-c.latest <= minute
	}
	// A faulty clock may give any fraction, and then the lengths must agree.
	return time.Duration(h.fraction)*c.unit <= time.Second || h.kept == h.original
}

func (c *classic) size(r *Reader, at int) (n int, whole bool) {
	n = c.headerSize
	if !c.begun {
		n = fileHeaderSize
	} else if data := r.peek(at, n); data != nil {
		h := c.header(data)
		if !c.plausible(h) {
			return 0, false
		}
		n += int(h.kept)
	}
	return n, r.peek(at, n) != nil
}

// resumes asks for two records in a row, since nothing marks a record's start.
func (c *classic) resumes(r *Reader, at int) bool {
	n, whole := c.size(r, at)
	if !whole || !c.begun {
		return false
	}
	h := c.header(r.peek(at, n))
	return 0 < h.kept && h.kept <= h.original && c.follows(r, at+n)
}

// follows reports whether what is at an offset can come after a record.
func (c *classic) follows(r *Reader, at int) bool {
	n, _ := c.size(r, at)
	return n > 0 || Is(r.peek(at, HeadSize))
}

func (c *classic) take(r *Reader, size int) (Packet, bool, error) {
	if !c.begun {
		// The upper half of the link type's word is about checksums, which an envelope ends before.
		c.begun, c.link, c.index = true, LinkType(c.order.Uint32(r.consume(size)[20:])), r.interfaces
		r.interfaces++
		return Packet{}, false, nil
	}
	h := c.header(r.peek(0, size))
	if c.latest = h.seconds; !c.follows(r, size) {
		// If this record's length is what is damaged, it must not swallow sound ones.
		for at := c.headerSize; at < size; at++ {
			if r.resumes(at) {
				r.pass(at)
				return Packet{}, false, ErrDamaged
			}
		}
	}
	record := r.consume(size)
	return Packet{
		Time: time.Unix(int64(h.seconds), int64(h.fraction)*int64(c.unit)).UTC(),
		Link: c.link, Interface: c.index, Data: record[c.headerSize:], Snapped: h.kept < h.original,
	}, true, nil
}
