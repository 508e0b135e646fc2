package main

// #include "bridge.h"
import "C"

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"unsafe"

	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

var (
	errArgument    = errors.New("bad argument")
	errShortBuffer = errors.New("the buffer is too short")

	errNull   = fmt.Errorf("%w: a pointer is null", errArgument)
	errHandle = fmt.Errorf("%w: the handle is null, closed or of another type", errArgument)
)

var statuses = []struct {
	err    error
	status C.aee_status
}{
	{errArgument, C.AEE_ERR_ARGUMENT},
	{fs.ErrClosed, C.AEE_ERR_ARGUMENT},
	{errShortBuffer, C.AEE_ERR_SHORT_BUFFER},
	{obu.ErrStoreInUse, C.AEE_ERR_STORE_IN_USE},
	{obu.ErrStoreKey, C.AEE_ERR_STORE_KEY},
	{enrol.ErrUnreachable, C.AEE_ERR_UNREACHABLE}, // first, as an issuer's expired certificate may be no fault of the clock
	{obu.ErrClock, C.AEE_ERR_CLOCK},
	{obu.ErrNoCredential, C.AEE_ERR_NO_CREDENTIAL},
	{obu.ErrPrivacyLimit, C.AEE_ERR_PRIVACY_LIMIT},
	{obu.ErrPseudonymChanged, C.AEE_ERR_PSEUDONYM_CHANGED},
	{obu.ErrSlotReused, C.AEE_ERR_SLOT_REUSED},
	{enrol.ErrNotApproved, C.AEE_ERR_NOT_APPROVED},
	{enrol.ErrRevoked, C.AEE_ERR_REVOKED},
	{enrol.ErrRefused, C.AEE_ERR_REFUSED},
}

func statusOf(err error) C.aee_status {
	if err == nil {
		return C.AEE_OK
	}
	if refusal, ok := errors.AsType[obu.Refusal](err); ok {
		return C.aee_status(refusal) // the header gives them the same numbers
	}
	for _, s := range statuses {
		if errors.Is(err, s.err) {
			return s.status
		}
	}
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return C.AEE_ERR_IO
	}
	return C.AEE_ERR_FAILED
}

// call runs the body of an export, and keeps a panic from ending the host
// program. An export stays on its caller's thread, which gets the error's text.
func call(body func() error) (status C.aee_status) {
	var err error
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
		if status = statusOf(err); err != nil {
			text := err.Error()
			C.bridge_set_error((*C.char)(unsafe.Pointer(unsafe.StringData(text))), C.size_t(len(text)))
		}
	}()
	err = body()
	return status
}

// handles maps the pointers that C holds to Go values. A handle is only ever
// looked up, never read, so a closed one is an error and not a crash.
var handles sync.Map

func newHandle[H, T any](value T) *H {
	handle := (*H)(C.malloc(1))
	handles.Store(handle, value)
	return handle
}

// with runs body on the value behind a handle, if no other pointer is null.
func with[T, H any](handle *H, null bool, body func(T) error) C.aee_status {
	return call(func() error {
		value, ok := lookup[T](handle)
		switch {
		case !ok:
			return errHandle
		case null:
			return errNull
		}
		return body(value)
	})
}

func lookup[T, H any](handle *H) (T, bool) {
	stored, _ := handles.Load(handle)
	value, ok := stored.(T)
	return value, ok
}

func release[T, H any](handle *H) (T, bool) {
	stored, found := handles.LoadAndDelete(handle)
	if found {
		C.free(unsafe.Pointer(handle))
	}
	value, ok := stored.(T)
	return value, ok
}

// clearOut nulls the place for a new handle, and reports whether it is missing.
func clearOut[H any](out **H) (null bool) {
	if out != nil {
		wipe(out)
	}
	return out == nil
}
