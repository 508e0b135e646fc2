package main

// #include "bridge.h"
import "C"

import (
	"crypto"
	"fmt"
	"io"
	"sync"
	"time"
	"unsafe"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

// A gate lets callbacks through until their handle is closed. Background work
// may outlast the handle, and by then the caller may have freed the user pointer.
type gate struct {
	mu     sync.Mutex
	closed bool
	inside sync.WaitGroup
}

func (g *gate) pass(callback func()) {
	g.mu.Lock()
	open := !g.closed
	if open {
		g.inside.Add(1)
		defer g.inside.Done()
	}
	g.mu.Unlock()
	if open {
		callback()
	}
}

func (g *gate) close() {
	g.mu.Lock()
	g.closed = true
	g.mu.Unlock()
	g.inside.Wait()
}

// A user is the caller's pointer, hidden from Go's collector: C programs pass
// small integers that way too.
type user = C.uintptr_t

func (g *gate) clock(clock *C.aee_clock) func() time.Time {
	if clock.now_ms == nil {
		return nil
	}
	read, user := clock.now_ms, userAt(&clock.user)
	return func() (now time.Time) {
		g.pass(func() { now = time.UnixMilli(int64(C.bridge_now(read, user))) })
		return now
	}
}

func userAt(field *unsafe.Pointer) user { return *(*user)(unsafe.Pointer(field)) }

// identity loads a certificate chain, with its key from a file or a callback.
func (g *gate) identity(id *C.const_identity) (enrol.Device, error) {
	if id.cert_file == nil || (id.key_file == nil) == (id.sign == nil) {
		return enrol.Device{}, fmt.Errorf("%w: an identity has cert_file, and either key_file or sign", errArgument)
	}
	if id.sign == nil {
		return enrol.LoadDevice(C.GoString(id.cert_file), C.GoString(id.key_file))
	}
	chain, err := keyfile.Certificates(C.GoString(id.cert_file))
	if err != nil {
		return enrol.Device{}, err
	}
	return enrol.Device{Key: &hardwareKey{g, chain[0].PublicKey, id.sign, userAt(&id.user)}, Chain: chain}, nil
}

type hardwareKey struct {
	gate   *gate
	public crypto.PublicKey
	sign   C.aee_sign_fn
	user   user
}

func (k *hardwareKey) Public() crypto.PublicKey { return k.public }

// Sign need not pass the options on. The key's type and the digest's length
// settle them, both in TLS 1.3 and in device signatures.
func (k *hardwareKey) Sign(_ io.Reader, input []byte, _ crypto.SignerOpts) ([]byte, error) {
	signature := make([]byte, 1024) // enough for RSA-8192
	size, result := C.size_t(len(signature)), C.int(-1)
	k.gate.pass(func() {
		result = C.bridge_sign(k.sign, k.user, (*C.uint8_t)(unsafe.SliceData(input)), C.size_t(len(input)), (*C.uint8_t)(&signature[0]), &size)
	})
	if result != 0 || size > C.size_t(len(signature)) {
		return nil, fmt.Errorf("the signing callback returned %d, with a length of %d", result, size)
	}
	return signature[:size], nil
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
		return fmt.Errorf("%w: the payload is longer than AEE_MAX_PAYLOAD", errArgument)
	case size > room:
		return reserve(buffer, int(size)+C.AEE_FRAME_OVERHEAD)
	case err != nil:
		return err
	}
	return fillFrame(out, frame)
}
