package main

// #include "bridge.h"
import "C"

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

type unit struct {
	*obu.Unit
	callbacks gate
	awareness *obu.Sender
	ctx       context.Context // ends when the unit is closed
	cancel    context.CancelFunc
	renewing  atomic.Bool
}

//export aee_unit_open
func aee_unit_open(config *C.const_unit_config, out **C.aee_unit) C.aee_status {
	return call(func() error {
		if clearOut(out) || config == nil || config.store_dir == nil || config.trust_dir == nil {
			return errNull
		}
		key, err := view(config.store_key)
		if err != nil {
			return err
		}
		if config.store_key.data != nil && key == nil {
			return fmt.Errorf("%w: store_key has no len", errArgument)
		}
		trust, err := obu.OpenTrust(C.GoString(config.trust_dir))
		if err != nil {
			return err
		}
		u := new(unit)
		u.Unit, err = obu.Open(obu.Config{
			Dir: C.GoString(config.store_dir), Trust: trust, StoreKey: key,
			PrivacyLimit:  duration(config.privacy_limit_s, time.Second),
			HelloInterval: duration(config.hello_interval_ms, time.Millisecond),
			Tolerance:     duration(config.tolerance_ms, time.Millisecond),
			Now:           u.callbacks.clock(&config.clock),
		})
		if err != nil {
			return err
		}
		u.awareness = u.Awareness()
		u.ctx, u.cancel = context.WithCancel(context.Background())
		*out = newHandle[C.aee_unit](u)
		return nil
	})
}

//export aee_unit_close
func aee_unit_close(handle *C.aee_unit) {
	if u, ok := release[*unit](handle); ok {
		u.cancel()
		u.Close()
		u.callbacks.close()
	}
}

//export aee_unit_status
func aee_unit_status(handle *C.aee_unit, out *C.aee_unit_state) C.aee_status {
	return with(handle, out == nil, func(u *unit) error {
		s := u.Status()
		*out = C.aee_unit_state{until_ms: millis(s.Until), precomputed_ms: millis(s.Precomputed), renewed_ms: millis(s.Renewed)}
		return nil
	})
}

func (u *unit) client(issuer *C.const_char, id *C.const_identity) (*enrol.Client, error) {
	device, err := u.callbacks.identity(id)
	if err != nil {
		return nil, err
	}
	client, err := enrol.NewClient(u.Unit, enrol.Config{Issuer: C.GoString(issuer), Device: device})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errArgument, err)
	}
	return client, nil
}

//export aee_renew
func aee_renew(handle *C.aee_unit, issuer *C.const_char, id *C.const_identity) C.aee_status {
	return with(handle, issuer == nil || id == nil, func(u *unit) error {
		client, err := u.client(issuer, id)
		if err != nil {
			return err
		}
		return client.Renew(u.ctx)
	})
}

//export bridge_keep_renewed
func bridge_keep_renewed(handle *C.aee_unit, issuer *C.const_char, id *C.const_identity, report C.aee_report_fn, user C.uintptr_t) C.aee_status {
	return with(handle, issuer == nil || id == nil, func(u *unit) error {
		client, err := u.client(issuer, id)
		if err != nil {
			return err
		}
		if u.renewing.Swap(true) {
			return fmt.Errorf("%w: the unit is being kept renewed already", errArgument)
		}
		go client.Run(u.ctx, func(a enrol.Attempt) { //nolint:errcheck // it ends only when the unit is closed
			if report == nil {
				return
			}
			message := "renewed"
			if a.Err != nil {
				message = a.Err.Error()
			}
			text := C.CString(message)
			defer C.free(unsafe.Pointer(text))
			u.callbacks.pass(func() { C.bridge_report(report, user, statusOf(a.Err), text, millis(a.Next)) })
		})
		return nil
	})
}

//export aee_request
func aee_request(handle *C.aee_unit, id *C.const_identity, newKey C.bool, out *C.aee_buffer) C.aee_status {
	return with(handle, id == nil || out == nil, func(u *unit) error {
		device, err := u.callbacks.identity(id)
		if err != nil {
			return err
		}
		if newKey {
			if err := u.ReplaceKey(); err != nil {
				return err
			}
		}
		request, err := enrol.Request(u.Unit, device)
		if err != nil {
			return err
		}
		return fill(out, request)
	})
}

//export aee_import
func aee_import(handle *C.aee_unit, response C.aee_bytes) C.aee_status {
	return with(handle, false, func(u *unit) error {
		data, err := view(response)
		if err != nil {
			return err
		}
		return enrol.Import(u.Unit, data)
	})
}

//export aee_precompute
func aee_precompute(handle *C.aee_unit, ahead C.uint32_t) C.aee_status {
	return with(handle, false, func(u *unit) error {
		_, err := u.Precompute(u.ctx, duration(ahead, time.Second))
		return err
	})
}

//export bridge_send
func bridge_send(handle *C.aee_unit, compose C.aee_compose_fn, user C.uintptr_t, out *C.aee_frame) C.aee_status {
	return with(handle, compose == nil || out == nil, func(u *unit) error {
		return send(u.awareness.Send, compose, user, out)
	})
}

//export aee_early_hello
func aee_early_hello(handle *C.aee_unit, out *C.aee_frame, sendAt *C.int64_t) C.aee_status {
	return with(handle, out == nil || sendAt == nil, func(u *unit) error {
		frame, at, err := u.awareness.EarlyHello()
		if err != nil {
			return err
		}
		*sendAt = millis(at)
		return fillFrame(out, frame)
	})
}
