// Package pcap reads pcap and pcapng files, and writes pcap.
//
// A recording is evidence, so the reader finds its place again after a damaged
// length, in a buffer of fixed size. gopacket's pcapgo cannot, so only the tests
// use it, as a second opinion.
package pcap

import (
	"bufio"
	"errors"
	"io"
	"time"
)

// MaxPacket is the size of the longest packet, as in tcpdump and Wireshark.
const MaxPacket = 256 << 10

// window holds a record, and the next two when its length is in doubt.
const window = 8 * MaxPacket

// Errors of [Reader.Read], after which reading goes on.
var (
	ErrDamaged  = errors.New("a packet's record is damaged")
	ErrCutShort = errors.New("the file ends inside a packet")
)

// A LinkType says which header a packet starts with, by tcpdump.org's list.
type LinkType uint16

// Ethernet is the link type that is written.
const Ethernet LinkType = 1

// A Packet is one record of a file.
type Packet struct {
	Time      time.Time // the start of 1970 if the file gives none that can be used
	Link      LinkType
	Interface int // numbered through all sections of the file
	Data      []byte
	Snapped   bool // the recorder kept only its start
}

// A section is what follows one file header. Files that were joined have several.
type section interface {
	// size returns the length of the record at an offset: 0 if none is there,
	// and with whole unset if the file ends inside it.
	size(r *Reader, at int) (n int, whole bool)
	// resumes reports whether a record is at an offset that nothing else vouches for.
	resumes(r *Reader, at int) bool
	// take consumes a record, which may hold no packet.
	take(r *Reader, size int) (p Packet, ok bool, err error)
}

// A Reader reads the packets of a file.
type Reader struct {
	in         *bufio.Reader
	err        error // of in, once it has ended
	section    section
	interfaces int
	passed     int64
}

// HeadSize is how much of a file [Is] needs.
const HeadSize = 12

// Is reports whether a file that starts with head is pcap or pcapng.
func Is(head []byte) bool { return newSection(head) != nil }

func newSection(head []byte) section {
	if len(head) < HeadSize {
		return nil
	}
	if s := newClassic(head); s != nil {
		return s
	}
	return newNG(head)
}

// NewReader returns a reader of pcap, pcapng, or such files joined end to end.
func NewReader(r io.Reader) *Reader { return &Reader{in: bufio.NewReaderSize(r, window)} }

// Read returns the next packet, whose data lasts until the next call, or io.EOF.
func (r *Reader) Read() (Packet, error) {
	for !r.endsAt(0) {
		if s := newSection(r.peek(0, HeadSize)); s != nil {
			r.section = s
		}
		if r.section == nil {
			return Packet{}, errors.New("the file is neither pcap nor pcapng")
		}
		size, whole := r.section.size(r, 0)
		if !whole {
			return Packet{}, r.skipDamage(size > 0)
		}
		if p, ok, err := r.section.take(r, size); ok || err != nil {
			return p, err
		}
	}
	return Packet{}, r.err
}

// skipDamage moves to the next sound record. A record that runs past the end of
// the file had a damaged length if a sound one follows, and was cut short if not.
func (r *Reader) skipDamage(pastEnd bool) error {
	before := r.passed
	for r.pass(1); !r.endsAt(0); r.pass(1) {
		if r.resumes(0) {
			return ErrDamaged
		}
	}
	if pastEnd {
		r.passed = before
		return ErrCutShort
	}
	return ErrDamaged
}

// Passed returns how many bytes have been passed over as damage, which may have
// been any number of packets.
func (r *Reader) Passed() int64 { return r.passed }

func (r *Reader) pass(n int) { r.passed += int64(len(r.consume(n))) }

func (r *Reader) resumes(at int) bool { return Is(r.peek(at, HeadSize)) || r.section.resumes(r, at) }

func (r *Reader) endsAt(at int) bool { return r.peek(at, 1) == nil }

// peek returns n bytes at an offset, or nil if the file ends before them. They
// last until the next peek.
func (r *Reader) peek(at, n int) []byte {
	if at+n > r.in.Buffered() && r.err != nil {
		return nil
	}
	data, err := r.in.Peek(at + n)
	if err != nil {
		r.err = err
		return nil
	}
	return data[at:]
}

// consume takes n bytes that have been peeked at.
func (r *Reader) consume(n int) []byte {
	data := r.peek(0, n)
	_, _ = r.in.Discard(n) // buffered, so it cannot fail
	return data
}
