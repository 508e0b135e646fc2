package main

// #include "bridge.h"
import "C"

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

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

var errRenewing = fmt.Errorf("%w: the unit is being kept renewed already", errArgument)

//export bridge_unit_open
func bridge_unit_open(config *C.const_unit_config, out **C.aee_unit) C.aee_status {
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

//export bridge_unit_close
func bridge_unit_close(handle *C.aee_unit) {
	if u, ok := release[*unit](handle); ok {
		u.cancel()
		u.Close()
		u.callbacks.close()
	}
}

//export bridge_unit_status
func bridge_unit_status(handle *C.aee_unit, out *C.aee_unit_state) C.aee_status {
	return with(handle, out == nil, func(u *unit) error {
		s := u.Status()
		*out = C.aee_unit_state{until_ms: millis(s.Until), precomputed_ms: millis(s.Precomputed), renewed_ms: millis(s.Renewed)}
		return nil
	})
}

//export bridge_unit_warnings
func bridge_unit_warnings(handle *C.aee_unit, out *C.aee_buffer) C.aee_status {
	return with(handle, out == nil, func(u *unit) error {
		var text []byte
		for _, warning := range u.Warnings() {
			text = fmt.Appendln(text, warning)
		}
		return fill(out, text)
	})
}

//export bridge_slot_reused
func bridge_slot_reused(handle *C.aee_unit, out *C.bool) C.aee_status {
	return with(handle, out == nil, func(u *unit) error {
		*out = C.bool(u.SlotReused())
		return nil
	})
}

//export bridge_refuse_slot_reuse
func bridge_refuse_slot_reuse(handle *C.aee_unit, refuse C.bool) C.aee_status {
	return with(handle, false, func(u *unit) error {
		u.RefuseSlotReuse(bool(refuse))
		return nil
	})
}

func (u *unit) client(callbacks *gate, issuer *C.const_char, id *C.const_identity) (*enrol.Client, error) {
	device, err := callbacks.identity(id)
	if err != nil {
		return nil, err
	}
	client, err := enrol.NewClient(u.Unit, enrol.Config{Issuer: C.GoString(issuer), Device: device})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errArgument, err)
	}
	return client, nil
}

//export bridge_renew
func bridge_renew(handle *C.aee_unit, issuer *C.const_char, id *C.const_identity) C.aee_status {
	return with(handle, issuer == nil || id == nil, func(u *unit) error {
		client, err := u.client(&u.callbacks, issuer, id)
		if err != nil {
			return err
		}
		return client.Renew(u.ctx)
	})
}

//export bridge_keep_renewed
func bridge_keep_renewed(handle *C.aee_unit, issuer *C.const_char, id *C.const_identity, report C.aee_report_fn, user C.uintptr_t) C.aee_status {
	return with(handle, issuer == nil || id == nil, func(u *unit) error {
		client, err := u.client(&u.callbacks, issuer, id)
		if err != nil {
			return err
		}
		if u.renewing.Swap(true) {
			return errRenewing
		}
		go client.Run(u.ctx, func(a enrol.Attempt) { //nolint:errcheck // it ends only when the unit is closed
			if report != nil {
				u.callbacks.report(report, user, a.Err, a.Next)
			}
		})
		return nil
	})
}

//export bridge_request
func bridge_request(handle *C.aee_unit, id *C.const_identity, newKey C.bool, out *C.aee_buffer) C.aee_status {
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

//export bridge_import
func bridge_import(handle *C.aee_unit, response C.aee_bytes) C.aee_status {
	return with(handle, false, func(u *unit) error {
		data, err := view(response)
		if err != nil {
			return err
		}
		return enrol.Import(u.Unit, data)
	})
}

//export bridge_precompute
func bridge_precompute(handle *C.aee_unit, ahead C.uint32_t) C.aee_status {
	return with(handle, false, func(u *unit) error {
		_, err := u.Precompute(u.ctx, duration(ahead, time.Second))
		return err
	})
}
