package main

// #include "bridge.h"
import "C"

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"time"
	"unsafe"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// view returns the caller's bytes without copying them.
func view(b C.aee_bytes) ([]byte, error) {
	switch {
	case b.len == 0:
		return nil, nil
	case b.data == nil:
		return nil, errNull
	case b.len > math.MaxInt32:
		return nil, fmt.Errorf("%w: a length of %d", errArgument, b.len)
	}
	return unsafe.Slice((*byte)(b.data), b.len), nil
}

// reserve checks that a buffer can take size bytes. One with no data and no
// capacity is a way to ask for the size.
func reserve(b *C.aee_buffer, size int) error {
	if b.data == nil && b.capacity != 0 {
		return errNull
	}
	if b.len = C.size_t(size); b.len > b.capacity {
		return fmt.Errorf("%w: it needs %d bytes", errShortBuffer, size)
	}
	return nil
}

func fill(b *C.aee_buffer, data []byte) error {
	if err := reserve(b, len(data)); err != nil {
		return err
	}
	copy(unsafe.Slice((*byte)(b.data), len(data)), data)
	return nil
}

// fillWith fills out with what encode makes of the caller's bytes.
func fillWith(in C.aee_bytes, out *C.aee_buffer, encode func([]byte) ([]byte, error)) error {
	data, err := view(in)
	if err != nil {
		return err
	}
	encoded, err := encode(data)
	if err != nil {
		return err
	}
	return fill(out, encoded)
}

func fillFrame(out *C.aee_frame, f obu.Frame) error {
	out.from, out.changed = cPseudonym(f.From), C.bool(f.Changed)
	return fill(&out.buffer, f.Data)
}

func cPseudonym(p obu.Pseudonym) C.aee_pseudonym {
	out := C.aee_pseudonym{token: cToken(p.Token), station_id: C.uint32_t(p.StationID)}
	for i, b := range p.LinkID {
		out.link_id[i] = C.uint8_t(b)
	}
	return out
}

func goPseudonym(p *C.const_pseudonym) obu.Pseudonym {
	return obu.Pseudonym{Token: goToken(&p.token), LinkID: *(*[6]byte)(unsafe.Pointer(&p.link_id)), StationID: uint32(p.station_id)}
}

func cToken(t aee.Token) C.aee_token { return *(*C.aee_token)(unsafe.Pointer(&t)) }

func goToken(t *C.const_token) aee.Token { return *(*aee.Token)(unsafe.Pointer(t)) }

func placeOf(e *C.aee_event) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&e.place)), len(e.place))
}

func cEvent(e obu.Event) C.aee_event {
	out := C.aee_event{start_s: C.int64_t(e.Start().Unix()), seconds: C.uint32_t(e.End().Sub(e.Start()) / time.Second)}
	copy(placeOf(&out), e.Place())
	return out
}

// goEvent goes by way of the event's name, since slots are events too.
func goEvent(e *C.const_event) (obu.Event, error) {
	place, _, _ := bytes.Cut(placeOf(e), []byte{0})
	event, err := obu.ParseEvent(air.Event{Start: uint64(e.start_s), Seconds: uint32(e.seconds), Place: string(place)}.Name())
	if err != nil {
		return event, fmt.Errorf("%w: %w", errArgument, err)
	}
	return event, nil
}

// cMessage relies on the payload being the end of its frame.
func cMessage(m obu.Message, frame C.aee_bytes) C.aee_message {
	out := C.aee_message{token: cToken(m.Token), event: cEvent(m.Event), time_ms: millis(m.Time)}
	if size := C.size_t(len(m.Payload)); size > 0 {
		out.payload = C.aee_bytes{data: (*C.uint8_t)(unsafe.Add(unsafe.Pointer(frame.data), frame.len-size)), len: size}
	}
	return out
}

// deliver passes a frame to receive, and fills out from what that returns.
func deliver(frame C.aee_bytes, out *C.aee_message, receive func([]byte) (obu.Message, error)) error {
	wipe(out)
	data, err := view(frame)
	if err != nil {
		return err
	}
	m, err := receive(data)
	if strings.Contains(m.Event.Place(), "\x00") {
		return obu.ErrMalformed // as a C string it would pass for another place
	}
	*out = cMessage(m, frame)
	return err
}

func millis(t time.Time) C.int64_t {
	if t.IsZero() {
		return 0
	}
	return C.int64_t(t.UnixMilli())
}

func duration(n C.uint32_t, unit time.Duration) time.Duration { return time.Duration(n) * unit }

// wipe zeroes C memory as bytes. Assigning a pointer there would first show Go's
// collector the junk that it replaces.
func wipe[T any](p *T) { clear(unsafe.Slice((*byte)(unsafe.Pointer(p)), unsafe.Sizeof(*p))) }
