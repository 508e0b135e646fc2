package main

// #include "bridge.h"
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/aee-v2x/aee/pkg/aee/obu"
)

//export bridge_kind_of
func bridge_kind_of(frame C.aee_bytes) C.aee_kind {
	data, _ := view(frame)
	return C.aee_kind(obu.KindOf(data)) // the header gives them the same numbers
}

//export bridge_wrap
func bridge_wrap(frame C.aee_bytes, out *C.aee_buffer) C.aee_status {
	return call(func() error {
		if out == nil {
			return errNull
		}
		return fillWith(frame, out, func(data []byte) ([]byte, error) {
			envelope, err := obu.Wrap(data)
			if err != nil {
				return nil, fmt.Errorf("%w: %w", errArgument, err)
			}
			return envelope, nil
		})
	})
}

//export bridge_unwrap
func bridge_unwrap(envelope C.aee_bytes, out *C.aee_bytes) C.aee_status {
	return call(func() error {
		if out == nil {
			return errNull
		}
		wipe(out)
		data, err := view(envelope)
		if err != nil {
			return err
		}
		frame, err := obu.Unwrap(data)
		if len(frame) > 0 {
			*out = C.aee_bytes{data: (*C.uint8_t)(unsafe.SliceData(frame)), len: C.size_t(len(frame))}
		}
		return err
	})
}

//export bridge_pseudonym_of
func bridge_pseudonym_of(token *C.const_token, out *C.aee_pseudonym) C.aee_status {
	return call(func() error {
		if token == nil || out == nil {
			return errNull
		}
		*out = cPseudonym(obu.PseudonymOf(goToken(token)))
		return nil
	})
}

//export bridge_is_own
func bridge_is_own(handle *C.aee_unit, message *C.const_message, out *C.bool) C.aee_status {
	return with(handle, message == nil || out == nil, func(u *unit) error {
		e, err := goEvent(&message.event)
		*out = C.bool(err == nil && u.IsOwn(obu.Message{Event: e, Token: goToken(&message.token)}))
		return err
	})
}
