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

// report tells the caller how a renewal or other background work went.
func (g *gate) report(report C.aee_report_fn, user user, err error, next time.Time) {
	message := "renewed"
	if err != nil {
		message = err.Error()
	}
	text := C.CString(message)
	defer C.free(unsafe.Pointer(text))
	g.pass(func() { C.bridge_report(report, user, statusOf(err), text, millis(next)) })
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
