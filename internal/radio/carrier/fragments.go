package carrier

import (
	"bytes"
	"cmp"
	"slices"
	"time"
)

// Limits on the fragments that wait for the rest of their datagram.
const (
	maxWaiting   = 256              // datagrams
	maxFragments = 128              // of one
	maxDatagram  = 1<<16 - 1        // bytes
	maxWait      = 30 * time.Second // as in Linux; later, the ID may be another datagram's
)

// A fragment is a part of a UDP datagram.
type fragment struct {
	of     datagramID
	offset int
	last   bool
	data   []byte
}

type datagramID struct {
	receiver  int
	addresses string
	number    uint32
}

// A datagram is the fragments that have come, by offset. None overlaps another.
type datagram struct {
	id        datagramID
	began     time.Time
	fragments []fragment
}

// join returns the datagram that a fragment completes, or nil.
func (f *Finder) join(next fragment, heard time.Time) []byte {
	i := slices.IndexFunc(f.waiting, func(d *datagram) bool { return d.id == next.of })
	if i >= 0 && (heard.Sub(f.waiting[i].began).Abs() > maxWait || !f.waiting[i].add(next)) {
		f.giveUp(i)
		i = -1
	}
	if i < 0 {
		if len(f.waiting) == maxWaiting {
			f.giveUp(0)
		}
		i, f.waiting = len(f.waiting), append(f.waiting, &datagram{id: next.of, began: heard})
		f.waiting[i].add(next)
	}
	whole := f.waiting[i].whole()
	if whole != nil {
		f.waiting = slices.Delete(f.waiting, i, i+1)
	}
	return whole
}

func (f *Finder) giveUp(i int) {
	f.givenUp += len(f.waiting[i].fragments)
	f.waiting = slices.Delete(f.waiting, i, i+1)
}

// Unjoined returns the number of fragments so far that are in no whole datagram.
func (f *Finder) Unjoined() int {
	n := f.givenUp
	for _, d := range f.waiting {
		n += len(d.fragments)
	}
	return n
}

// add keeps a fragment, and reports false if it cannot be of this datagram.
func (d *datagram) add(next fragment) bool {
	i, found := slices.BinarySearchFunc(d.fragments, next.offset, func(f fragment, offset int) int { return cmp.Compare(f.offset, offset) })
	switch {
	case found:
		return bytes.Equal(d.fragments[i].data, next.data) // heard twice
	case len(d.fragments) == maxFragments, i > 0 && d.fragments[i-1].end() > next.offset, i < len(d.fragments) && next.end() > d.fragments[i].offset:
		return false
	}
	next.data = bytes.Clone(next.data)
	d.fragments = slices.Insert(d.fragments, i, next)
	return true
}

func (f fragment) end() int { return f.offset + len(f.data) }

func (d *datagram) whole() (data []byte) {
	size := 0
	for _, f := range d.fragments {
		size += len(f.data)
	}
	if end := d.fragments[len(d.fragments)-1]; !end.last || end.end() != size {
		return nil
	}
	for _, f := range d.fragments {
		data = append(data, f.data...)
	}
	return data
}
