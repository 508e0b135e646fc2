package main

// #include "bridge.h"
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/aee-v2x/aee/pkg/aee/obu"
)

var errLongPayload = fmt.Errorf("%w: the payload is longer than AEE_MAX_PAYLOAD", errArgument)

//export bridge_send
func bridge_send(handle *C.aee_unit, compose C.aee_compose_fn, user C.uintptr_t, out *C.aee_frame) C.aee_status {
	return with(handle, compose == nil || out == nil, func(u *unit) error { return send(u.awareness.Send, compose, user, out) })
}

//export bridge_send_full
func bridge_send_full(handle *C.aee_unit, compose C.aee_compose_fn, user C.uintptr_t, out *C.aee_frame) C.aee_status {
	return with(handle, compose == nil || out == nil, func(u *unit) error { return send(u.awareness.SendFull, compose, user, out) })
}

// send lends the frame's own buffer to compose. A payload that does not fit is
// refused before the sender counts the frame, so no change of token is missed.
func send(to func(func(obu.Pseudonym) []byte) (obu.Frame, error), compose C.aee_compose_fn, user user, out *C.aee_frame) error {
	buffer := &out.buffer
	if err := reserve(buffer, C.AEE_FRAME_OVERHEAD); err != nil {
		return err
	}
	buffer.len = 0
	room := min(buffer.capacity-C.AEE_FRAME_OVERHEAD, obu.MaxPayload)
	var size C.size_t
	frame, err := to(func(p obu.Pseudonym) []byte {
		if size = C.bridge_compose(compose, user, cPseudonym(p), buffer.data, room); size > room {
			return make([]byte, obu.MaxPayload+1)
		}
		return unsafe.Slice((*byte)(buffer.data), size)
	})
	switch {
	case size > obu.MaxPayload:
		return errLongPayload
	case size > room:
		return reserve(buffer, int(size)+C.AEE_FRAME_OVERHEAD)
	case err != nil:
		return err
	}
	return fillFrame(out, frame)
}

//export bridge_current_pseudonym
func bridge_current_pseudonym(handle *C.aee_unit, out *C.aee_pseudonym) C.aee_status {
	return with(handle, out == nil, func(u *unit) error {
		p, err := u.awareness.Pseudonym()
		*out = cPseudonym(p)
		return err
	})
}

//export bridge_send_as
func bridge_send_as(handle *C.aee_unit, from *C.const_pseudonym, payload C.aee_bytes, out *C.aee_frame) C.aee_status {
	return with(handle, from == nil || out == nil, func(u *unit) error { return sendAs(u.awareness.SendAs, from, payload, out) })
}

//export bridge_send_full_as
func bridge_send_full_as(handle *C.aee_unit, from *C.const_pseudonym, payload C.aee_bytes, out *C.aee_frame) C.aee_status {
	return with(handle, from == nil || out == nil, func(u *unit) error { return sendAs(u.awareness.SendFullAs, from, payload, out) })
}

// sendAs, like send, refuses a short buffer before the sender counts the frame.
func sendAs(to func(obu.Pseudonym, []byte) (obu.Frame, error), from *C.const_pseudonym, payload C.aee_bytes, out *C.aee_frame) error {
	data, err := view(payload)
	if err != nil {
		return err
	}
	if len(data) > obu.MaxPayload {
		return errLongPayload
	}
	if err := reserve(&out.buffer, len(data)+C.AEE_FRAME_OVERHEAD); err != nil {
		return err
	}
	out.buffer.len = 0
	frame, err := to(goPseudonym(from), data)
	if err != nil {
		return err
	}
	return fillFrame(out, frame)
}

//export bridge_early_hello
func bridge_early_hello(handle *C.aee_unit, out *C.aee_frame, sendAt *C.int64_t) C.aee_status {
	return with(handle, out == nil || sendAt == nil, func(u *unit) error {
		frame, at, err := u.awareness.EarlyHello()
		if err != nil {
			return err
		}
		*sendAt = millis(at)
		return fillFrame(out, frame)
	})
}
